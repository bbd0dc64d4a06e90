"""Uses every name that the package exports, with every option."""

import numpy as np
import sga


def dynamics(x, u, p):
    return [x[1], 9.81 / p.length * np.sin(x[0]) - 0.1 * x[1] + u[0] + p.load]


def run(folder):
    steps = []
    controller = sga.design(
        dynamics=dynamics,
        cost=lambda x, u, p: 100 * x[0] ** 2 + x[1] ** 2 + 0.1 * u[0] ** 2,
        measure=lambda x: [x[0]],
        states=["angle", "rate"],
        inputs=["torque"],
        params={
            "target": sga.Param(0, (-1, 1), live=True),
            "load": sga.Param(default=0, range=(-2, 2), estimated=True),
            "length": sga.Param(1, range=(0.9, 1.2)),
        },
        setpoint=lambda p: [p.target, 0],
        region=[0.5, (-1, 1)],
        input_limits=[(-20, 20)],
        state_limits=[(-2.5, 2.5), None],
        tolerance=[0.01, 0.1],
        sample_time=0.02,
        delay=0.02,
        noise=[0.002],
        process_noise=[0.001, 0.1, 1],
        degree=3,
        basis="hermite",
        operations=500,
        float="f32",
        name="crane",
        progress=steps.append,
    )
    assert isinstance(controller, sga.Controller) and "mod crane" in controller.source
    assert controller.summary["check"]["passed"] and "Margins" in repr(controller)
    assert controller.control([[0.2, 0], [0, 0]]).shape == (2, 1)
    law = controller.at(target=0.3, length=1.2)
    assert isinstance(law, sga.Law) and np.allclose(law.setpoint, [0.3, 0])
    assert np.allclose([law.trim, law.control([0.3, 0])], -9.81 / 1.2 * np.sin(0.3), atol=1e-4)

    regulator = controller.regulator(guess=[0.1, 0])
    assert isinstance(regulator, sga.Regulator) and regulator.step([0.1], target=0.5)[0] > 0
    assert regulator.status == frozenset() and regulator.params["target"] == 0.5
    assert abs(regulator.state[0] - 0.1) < 1e-3
    regulator.step([np.nan])
    assert regulator.status == {"missing"}

    run = controller.simulate([0.1, 0], 8, params={"target": 0.2}, steps=[(1, {"target": 0.6})], true={"load": 1})
    assert isinstance(run, sga.Trajectory) and run.fate == "settled" and abs(run.state[-1, 0] - 0.6) < 0.01
    assert len(run.time) == len(run.input) == len(run.cost)
    assert controller.simulate([0.1, 0], lqr=True).fate == "settled"
    controller.report(folder / "report.html")
    for lang in ["c", "library", "rust"]:
        controller.generate(lang, folder / lang)
        controller.generate(lang, folder / lang, check=True)

    # x' = u with the cost x^2 + u^2 has the law u = -x.
    assert np.allclose(sga.design([[0]], [[1]], [[1]], [[1]], region=[1], progress=False).control([0.5]), -0.5)
    tank = sga.design(
        next_state=lambda x, u: [0.9 * x[0] + u[0], 0.8 * x[1] + 0.1 * x[0]],
        cost=lambda x, u: x @ x + u @ u,
        setpoint=[sga.about(1), 2],
        region=[1, 1],
        scale=[0.5, 0.5],
    )
    assert np.allclose(tank.setpoint, [4, 2])
    try:
        sga.design(lambda x, u: [x[0] + 0 * u[0]], lambda x, u: x @ x + u @ u, region=[1], wrap=[])
    except sga.Refusal as refusal:
        assert isinstance(refusal, ValueError) and refusal.cause and refusal.help and refusal.lineno
    else:
        raise AssertionError("a plant without an input has no controller")
