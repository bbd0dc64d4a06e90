"""Designs a controller for Gymnasium's Pendulum-v1, and scores it there from a grid of starts."""

from typing import Any

import gymnasium
import numpy as np
import sga

GRID = 50


def next_state(x: Any, u: Any) -> Any:
    """The environment's own step."""
    angle, rate = x
    (torque,) = u
    rate = np.clip(rate + (15.0 * np.sin(angle) + 3.0 * torque) * 0.05, -8.0, 8.0)
    return [angle + rate * 0.05, rate]


def cost(x: Any, u: Any) -> Any:
    return x[0] ** 2 + 0.1 * x[1] ** 2 + 0.001 * u[0] ** 2


def episode(environment: Any, controller: sga.Controller, start: tuple[float, float]) -> float:
    environment.reset(seed=0)
    environment.unwrapped.state = np.array(start)
    observation, total, ended = [np.cos(start[0]), np.sin(start[0]), start[1]], 0.0, False
    while not ended:
        cosine, sine, rate = observation
        torque = controller.control([np.arctan2(sine, cosine), rate])
        observation, reward, _, ended, _ = environment.step(torque.astype(np.float32))
        total += reward
    return total


def mean_return() -> float:
    controller = sga.design(
        next_state=next_state,
        cost=cost,
        region=[np.pi, 1.0],
        wrap=[0],
        input_limits=[(-2, 2)],
        sample_time=0.05,
    )
    environment = gymnasium.make("Pendulum-v1")
    starts = [
        (angle, rate) for angle in np.linspace(-np.pi, np.pi, GRID) for rate in np.linspace(-1, 1, GRID)
    ]
    return float(np.mean([episode(environment, controller, start) for start in starts]))


if __name__ == "__main__":
    print(f"mean return {mean_return():.2f}")
