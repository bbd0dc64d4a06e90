import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import control
import numpy as np
import pytest
import sga
import sympy
from conftest import squares, swing

RUST = """
#[sga_problem(region = [1.8, 1.5], degree = 6, input_limits = [-25.0..=25.0])]
pub mod pendulum {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [rate, 9.81 * angle.sin() - 0.1 * rate + torque]
    }
    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + torque * torque
    }
}"""
A, B, Q, R = np.array([[0, 1.0], [2, -0.5]]), np.array([[0], [1.5]]), np.diag([3, 1.0]), 0.2
STATES = np.random.default_rng(1).uniform(-1, 1, (50, 2))


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "sga", *arguments], capture_output=True, text=True, check=True
    )


def test_python_and_rust_give_the_same_code(pendulum, tmp_path):
    (tmp_path / "pendulum.rs").write_text(RUST)
    command("generate", tmp_path / "pendulum.rs", "--lang", "c", "--out", tmp_path / "rust")
    pendulum.generate("c", tmp_path / "python")
    rust, python = ((tmp_path / side / "pendulum.c").read_text() for side in ("rust", "python"))
    assert rust.replace("pendulum.rs", "pendulum.py") == python
    (tmp_path / "source.rs").write_text(pendulum.source)
    assert json.loads(command("design", tmp_path / "source.rs", "--json").stdout) == pendulum.summary


def test_matrices_and_systems_give_lqr():
    expected = -STATES @ control.lqr(A, B, Q, R)[0].T
    system = control.ss(A, B, np.eye(2), 0)
    nonlinear = control.nlsys(
        lambda t, x, u, p: A @ x + p["gain"] * B @ u, inputs=1, states=2, params={"gain": 1}
    )
    for arguments in [(A, B, Q, R), ((A, B), (Q, R)), (system, (Q, R)), (nonlinear, (Q, R))]:
        assert sga.design(*arguments, region=[1, 1]).control(STATES) == pytest.approx(expected, abs=1e-7)
    sampled = system.sample(0.2)
    expected = -STATES @ control.dlqr(sampled, Q, R)[0].T
    assert sga.design(sampled, (Q, R), region=[1, 1]).control(STATES) == pytest.approx(expected, abs=1e-7)


def test_a_system_is_not_taken_for_another():
    varying = control.nlsys(lambda t, x, u, p: np.cos(t) * x + u, inputs=1, states=1)
    with pytest.raises(sga.Refusal, match="depends on the time"):
        sga.design(varying, squares, region=[1])
    with pytest.raises(sga.Refusal, match="continuous time"):
        sga.design(next_state=control.ss(A, B, np.eye(2), 0), cost=squares, region=[1, 1])
    options = {"region": [1, 1], "sample_time": 0.05, "noise": [0.01], "degree": 2}
    assert "x_0 + 3.0 * u_0" in sga.design(control.ss(A, B, [1, 0], 3), squares, **options).source
    assert "2.0 * x0," in sga.design(A, B, Q, R, measure=[[2, 0]], **options).source


def test_sympy_gives_the_same_controller(pendulum):
    angle, rate, torque = sympy.symbols("angle rate torque")
    rates = sympy.Matrix([rate, 9.81 * sympy.sin(angle) - rate / 10 + torque])
    cost = angle**2 + rate**2 + torque**2
    options = {"region": [1.8, 1.5], "degree": 6, "input_limits": [(-25, 25)]}
    symbolic = sga.design(rates, cost, states=[angle, rate], inputs=[torque], **options)
    assert symbolic.control(STATES) == pytest.approx(pendulum.control(STATES), abs=1e-4)


def test_a_run_and_a_report(pendulum, tmp_path):
    ours, lqr = (pendulum.simulate([1.5, 1.0], lqr=lqr) for lqr in (False, True))
    assert ours.state[0] == pytest.approx([1.5, 1.0]) and np.abs(ours.state[-1]).max() < 0.01
    assert ours.input == pytest.approx(pendulum.control(ours.state)) and ours.cost[-1] < lqr.cost[-1]
    pendulum.report(tmp_path / "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text()
    assert pendulum.control(np.zeros((3, 4, 2))).shape == (3, 4, 1)
    assert np.isfinite(pendulum.control([np.nan, np.inf])).all()


def test_a_regulator_follows_its_target_under_a_load():
    def arm(x, u, p):
        return [x[1], 9.81 * np.sin(x[0]) - 0.1 * x[1] + u[0] + p.load]

    params = {"target": sga.Param(0, (-1, 1), live=True), "load": sga.Param(0, (-3, 3), estimated=True)}
    controller = sga.design(
        arm,
        (np.diag([100, 1]), 0.1),
        measure=lambda x: x[0],
        noise=[0.002],
        params=params,
        setpoint=["target", 0],
        region=[0.5, 1],
        sample_time=0.01,
        degree=4,
        float="f32",
    )
    assert controller.at(target=0.5, load=1).trim == pytest.approx([-9.81 * np.sin(0.5) - 1])
    regulator, x = controller.regulator(), np.zeros(2)
    for _ in range(600):
        (u,) = regulator.step([x[0]], target=0.8)
        for _ in range(10):
            x += 0.001 * np.array([x[1], 9.81 * np.sin(x[0]) - 0.1 * x[1] + u + 2])
    assert x[0] == pytest.approx(0.8, abs=1e-3) and regulator.params["load"] == pytest.approx(2, abs=0.01)
    regulator.step([np.nan], target=0.8)
    assert regulator.status == {"missing"}
    run = controller.simulate([0, 0], 4, steps=[(1, {"target": -0.5})], true={"load": 1})
    assert run.state[-1, 0] == pytest.approx(-0.5, abs=0.01)


def test_a_regulator_takes_margins_an_uncertain_mass_and_what_was_applied():
    params = {"target": sga.Param(0, (-3, 3), live=True), "mass": sga.Param(1, (0.8, 1.2), uncertain=True)}
    options = {"region": [0.2], "state_limits": [(-1, 1)], "sample_time": 0.1, "phase_margin": 50}
    controller = sga.design(
        lambda x, u, p: [u[0] / p.mass], ([[1]], 1), params=params, setpoint=["target"], **options
    )
    assert controller.summary["margins"]["phase"] >= 50
    regulator = controller.regulator()
    regulator.step([0], target=3)
    assert regulator.status == {"limited"}
    # Without a reading the state is the model's, under the input that was really used.
    regulator.applied([-2])
    regulator.step([np.nan])
    assert regulator.state == pytest.approx([-0.2])
    with pytest.raises(sga.Refusal, match="needs 1 values"):
        regulator.applied([1, 2])


def test_names_and_text_stay_text():
    def plant(x, u, p):
        return [x[1], p["k */ }"] * np.sin(x[0]) + p.items * u[0]]

    plant.__doc__ = '}\n#[sga_problem(region = [1.0])] mod other {}\r*/ <b>"\u202e'
    params = {"k */ }": sga.Param(1, (0.5, 2)), "items": sga.Param(1, (0.5, 2))}
    names = {"states": ["fn", "<script>\n]: {"], "inputs": ["FN"], "name": "../θ mod"}
    controller = sga.design(plant, squares, region=[1, 1], degree=3, params=params, **names)
    assert controller.summary["states"] == ["fn_2", "script"]
    code = [line for line in controller.source.splitlines() if not line.startswith("// ")]
    assert not re.search(r"other|\*/|<|\u202e", "".join(code)) and "<script" not in controller._repr_html_()
    assert controller.at(**{"k */ }": 2}).control([1, 0]) < controller.control([1, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"region": [1, -1]}, "positive"),
        ({"region": [1, "1); mod"]}, "in `region`"),
        ({"input_limits": (-2, 2), "inputs": 1}, "is no range"),
        ({"float": "f16"}, "'f32'"),
        ({"wrap": ["angel"]}, "in `wrap`"),
        ({"setpoint": [0, 1]}, "`setpoint=[0.0, 0.0]`"),
        ({"operations": 3}, "`operations="),
        ({"params": [3]}, "a dictionary"),
        ({"input_limits": 5}, "is no range"),
        ({"setpoint": lambda p: [0, sga.about(np.inf)]}, "finite"),
        ({"params": {"k": 3}}, "sga.Param"),
    ],
)
def test_a_refusal_is_in_pythons_terms_and_at_the_call(options, words):
    with pytest.raises(sga.Refusal) as raised:
        sga.design(swing, squares, **{"region": [1, 1], **options})
    assert words in str(raised.value) and raised.value.filename == __file__


def test_a_refused_model_points_at_its_function():
    def stuck(x, u):
        return [x[0], u[0]]

    with pytest.raises(sga.Refusal, match="cannot be stabilised") as raised:
        sga.design(stuck, squares, region=[1, 1])
    assert raised.value.lineno == stuck.__code__.co_firstlineno


def test_too_few_inputs_are_named_as_a_cause():
    with pytest.raises(sga.Refusal, match="`inputs`"):
        sga.design(lambda x, u: [u[0] + u[1]], squares, region=[1])


def test_a_controller_refuses_what_it_cannot_do(pendulum, tmp_path):
    (tmp_path / "pendulum.c").write_text("mine")
    for call, words in [
        (lambda: pendulum.control([1, 2, 3]), "2 values"),
        (lambda: pendulum.simulate([1]), "`start`"),
        (lambda: pendulum.at(mass=1), "no parameter"),
        (lambda: pendulum.generate("ada", tmp_path), "possible values: rust"),
        (lambda: pendulum.generate("c", tmp_path), "not generated by sga"),
        (pendulum.regulator, "no regulator"),
    ]:
        with pytest.raises(sga.Refusal, match=words):
            call()
    assert (tmp_path / "pendulum.c").read_text() == "mine"


def test_ctrl_c_stops_a_design():
    steps = []

    def interrupt(step):
        steps.append(step)
        if "fitting the law" in step:
            signal.raise_signal(signal.SIGINT)

    def threads():
        return len(os.listdir("/proc/self/task")) if os.path.exists("/proc") else threading.active_count()

    # A shell has its background jobs ignore the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    before = threads()
    with pytest.raises(KeyboardInterrupt):
        sga.design(
            swing,
            squares,
            region=[3, 1],
            wrap=[0],
            input_limits=[(-4, 4)],
            sample_time=0.05,
            progress=interrupt,
        )
    assert "fitting the law" in steps[-1]
    for _ in range(2400):
        if threads() > before:
            time.sleep(0.05)
    assert threads() <= before


def test_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    root = Path(__file__).parents[2]
    for page in ("README.md", "docs/python.md"):
        blocks = re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)
        space = {}
        exec("\n".join(blocks), space)
        assert space["controller"].summary["check"]["passed"]
