"""The generated C against Python's `control` and `step`, with bad readings and under careless flags."""

import ctypes
import itertools
import math
import subprocess

import numpy as np
import pytest
import sga
from conftest import squares

FLAGS = {"missing": 1, "unexplained": 2, "clamped": 4, "restarted": 8}
BAD = [math.nan, math.inf, -math.inf]
# Where the processor has fused multiply-adds, both compilers would use them but for the code's pragmas.
EXACT = ["gcc -O2 -march=native", "clang -O2 -march=native"]
CARELESS = ["clang -O2 -ffast-math", "clang -O2 -ffinite-math-only", "gcc -Ofast"]


def rubbing(x, u, p):
    """Its regulator needs the sine and its kin."""
    angle, rate = x
    return [rate, 9.81 * np.sin(angle) - 0.2 * np.tanh(rate) + (1 + 0.1 * np.arctan(angle**2 - rate)) * u[0]]


def wrapped(x, u):
    return [x[1], 9.81 * np.sin(x[0]) + np.exp(0.1 * np.tanh(x[1])) * u[0]]


def filtered():
    options = {"region": [0.5, 0.5], "input_limits": [(-20, 25)], "sample_time": 0.02, "delay": 0.03}
    options |= {"params": {"target": sga.Param(0, (-0.5, 0.5), live=True)}, "setpoint": ["target", 0]}
    cost = lambda x, u, p: squares(x, u)  # noqa: E731
    return sga.design(rubbing, cost, noise=[0.01, 0.05], degree=4, float="f32", name="plant", **options)


def unfiltered():
    options = {"region": [(-1, 0.7), 1], "wrap": [0], "sample_time": 0.02, "delay": 0.02, "degree": 4}
    return sga.design(wrapped, squares, float="f32", name="plant", **options)


@pytest.fixture(scope="module", params=[filtered, unfiltered])
def generated(request, tmp_path_factory):
    controller, folder = request.param(), tmp_path_factory.mktemp("c")
    controller.generate("c", folder)
    return controller, folder


@pytest.fixture(params=EXACT + CARELESS)
def compiled(request, generated):
    controller, folder = generated
    name = request.param.replace(" ", "")
    strict = ["-std=gnu99", "-Wall", "-Wextra", "-Werror"]
    subprocess.run([*request.param.split(), *strict, "-fPIC", "-c", "plant.c"], cwd=folder, check=True)
    # Linking with -ffast-math would change the rounding of this whole process.
    subprocess.run(["gcc", "-shared", "plant.o", "-lm", "-o", f"{name}.so"], cwd=folder, check=True)
    return controller, ctypes.CDLL(str(folder / f"{name}.so")), 0 if request.param in EXACT else 2e-3


def floats(values):
    return (ctypes.c_float * len(values))(*values)


def test_control_treats_any_state_as_python_does(compiled):
    controller, library, error = compiled
    u = floats([0])
    for state in itertools.product([*BAD, 0, 0.3, -0.6, 7, -40], repeat=2):
        library.plant_control(floats(state), u)
        assert math.isfinite(u[0])
        assert u[0] == pytest.approx(controller.control(state)[0], rel=error, abs=error), state
        assert not library.plant_is_inside(floats(state)) or all(map(math.isfinite, state))


def test_a_regulator_treats_bad_readings_and_parameters_as_python_does(compiled):
    controller, library, error = compiled
    is_live = bool(controller.summary["interpolation_error"] is not None)
    regulator, memory, u = controller.regulator([0, 0]), floats([0] * 200), floats([0])
    library.plant_regulator_init(memory, floats([0, 0]))
    seen = set()
    for tick in range(120):
        readings, target = [0.2 * math.sin(0.05 * tick), 0.3 * math.cos(0.05 * tick)], 0.1
        if tick % 7 == 0:
            readings[tick % 2] = BAD[tick % 3]
        if tick % 11 == 0:
            target = BAD[tick % 3]
        params = [floats([target])] * is_live
        status = library.plant_regulator_step(memory, floats(readings), *params, u)
        expected = regulator.step(readings, **({"target": target} if is_live else {}))
        assert status == sum(FLAGS[flag] for flag in regulator.status), tick
        assert u[0] == pytest.approx(expected[0], rel=error, abs=error), tick
        seen |= regulator.status
    assert "missing" in seen and ("clamped" in seen) == is_live
