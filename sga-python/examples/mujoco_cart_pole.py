"""Swings up a cart-pole in MuJoCo, whose pole is 10% heavier than the one that the controller knows."""

from typing import Any

import mujoco
import numpy as np
import sga

CART, POLE, LENGTH, PERIOD, RAIL = 1.0, 0.2, 0.6, 0.03, 1.5

MECHANISM = f"""
<mujoco>
  <option timestep="0.001" integrator="implicitfast"/>
  <worldbody>
    <body>
      <joint name="rail" type="slide" axis="1 0 0"/>
      <geom type="box" size="0.1 0.05 0.05" mass="{CART}" contype="0" conaffinity="0"/>
      <body>
        <joint type="hinge" axis="0 1 0"/>
        <geom type="cylinder" fromto="0 0 0 0 0 {LENGTH}" size="0.01" mass="{1.1 * POLE}"
              contype="0" conaffinity="0"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="rail"/></actuator>
</mujoco>
"""


def dynamics(x: Any, u: Any) -> Any:
    """A uniform pole on a cart, by Lagrange's equations."""
    _place, angle, speed, rate = x
    moment = POLE * LENGTH / 2
    mass = np.array([[CART + POLE, moment * np.cos(angle)], [moment * np.cos(angle), POLE * LENGTH**2 / 3]])
    forces = np.array([u[0] + moment * np.sin(angle) * rate**2, moment * 9.81 * np.sin(angle)])
    return [speed, rate, *np.linalg.solve(mass, forces)]


def swing_up() -> tuple[Any, float]:
    """The state after ten seconds from hanging at rest, and the furthest that the cart went."""
    controller = sga.design(
        dynamics,
        (np.diag([10.0, 10.0, 0.1, 0.1]), 0.01),
        region=[0.3, np.pi, 0.3, 0.5],
        wrap=["angle"],
        input_limits=[(-20, 20)],
        state_limits=[(-0.9 * RAIL, 0.9 * RAIL), None, None, None],
        sample_time=PERIOD,
    )
    model = mujoco.MjModel.from_xml_string(MECHANISM)
    data, furthest = mujoco.MjData(model), 0.0
    data.qpos[1] = np.pi
    while data.time < 10:
        data.ctrl[:] = controller.control([*data.qpos, *data.qvel])
        mujoco.mj_step(model, data, nstep=round(PERIOD / model.opt.timestep))
        furthest = max(furthest, abs(data.qpos[0]))
    return np.array([data.qpos[0], np.angle(np.exp(1j * data.qpos[1])), *data.qvel]), furthest


if __name__ == "__main__":
    state, furthest = swing_up()
    print(f"ends at {state.round(6)}; the cart went {furthest:.2f} m out on a rail of {RAIL} m")
