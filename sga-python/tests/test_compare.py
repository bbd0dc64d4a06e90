"""A trace is compared with its function: what differs is refused, and what only rounds is not."""

import ast
import contextlib
import functools
import math
import re
import sys
import warnings

import numpy as np
import pytest
import scipy
import sga
from conftest import squares
from tracing import compiled, source


def off_by(number, value):
    """Zero in the trace, and `number` on numbers."""
    return number if isinstance(value, float) else 0.0


def differs_where(test, value):
    """A difference that the trace has no branch for."""
    return float(isinstance(value, float) and test())


def emptied(x, u):
    try:
        outflow = math.sqrt(1 + x[0])
    except ValueError:
        outflow = 0.0
    return [u[0] - outflow]


def defaulted(x, u, p={"g": 9.81}):  # noqa: B006
    return [x[1], p.get("g", 1.0) * np.sin(x[0]) + u[0]]


def multiplied(x, u):
    a, change = np.matrix([[0.0, 1], [2, 0]]), np.matrix([[0.0, 0], [0.1, 0]])
    return np.ravel((a + x[0] * change) * np.matrix([[1.0, 1], [3, 1]]) @ x) + np.array([0, u[0]])


def assembled(x, u):
    k = np.zeros(2)
    np.add.at(k, [1, 1], 2.0)
    return [x[1], k[1] * x[0] + u[0]]


def truncated(x, u):
    masses = np.zeros(2)
    masses[:] = [1, 2]
    m = np.diag(masses)
    m[1, 0] = 0.9
    return [x[1], 5 * (m @ x)[1] + u[0]]


def touching(x, u):
    return [x[1], u[0] + 0.5 * np.sign(np.maximum(x[0] - 0.8, 0))]


@pytest.mark.parametrize(
    ("model", "stiffness", "damping"),
    [(defaulted, 9.81, 0), (assembled, 4, 0), (truncated, 4.5, 10), (touching, 0, 0)],
)
def test_a_model_is_designed_for_what_it_computes(model, stiffness, damping):
    controller = sga.design(model, squares, region=[0.1, 0.1], degree=2)
    a, b = np.array([[0, 1], [stiffness, damping]]), np.array([[0], [1]])
    gain = scipy.linalg.solve_continuous_are(a, b, np.eye(2), 1)[1]
    assert controller.trim == pytest.approx([0], abs=1e-9)
    assert controller.control(1e-3 * np.eye(2)).ravel() == pytest.approx(-1e-3 * gain, rel=0.01)


def test_a_caught_refusal_is_raised_again():
    with pytest.raises(sga.Refusal, match="`math`") as raised:
        sga.design(emptied, squares, region=[0.5])
    assert raised.value.lineno == emptied.__code__.co_firstlineno + 2


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_difference_is_shown_with_its_point_and_both_values():
    with pytest.raises(sga.Refusal, match="other than what it computes") as raised:
        sga.design(multiplied, squares, region=[1, 1])
    x, u, real, traced = (np.array(ast.literal_eval(s)) for s in re.findall(r"\[.*?\]", raised.value.cause))
    assert real == pytest.approx(multiplied(x, u))
    assert traced == pytest.approx([x[1], 3 * (2 + 0.1 * x[0]) * x[0] + u[0]])
    assert raised.value.lineno == multiplied.__code__.co_firstlineno


MASS = {"mass": sga.Param(1, (0.5, 4))}


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (lambda x, u, p: x[0] == x[1] == u[0] == 0, {}),
        (lambda x, u, p: x[0] == 0 and x[1] != 0, {}),
        (lambda x, u, p: x[0] == 1 and x[1] == -1, {}),
        (lambda x, u, p: x[0] > 3, {}),
        (lambda x, u, p: 0 < np.abs(x).max() < 0.01, {}),
        (lambda x, u, p: x[0] > 100.9, {"setpoint": [100, 0]}),
        (lambda x, u, p: x[0] > 100.9, {"setpoint": [sga.about(100), 0]}),
        (lambda x, u, p: x[0] > 390, {"region": [(0, 400), 1], "setpoint": [1, 0]}),
        (lambda x, u, p: x[0] > 390, {"setpoint": lambda p: [100 * p.mass, 0], "params": MASS}),
        (lambda x, u, p: x[0] < -np.pi, {"region": [0.1, 1], "wrap": [0]}),
        (lambda x, u, p: u[0] < -1000, {}),
        (lambda x, u, p: u[0] == 1e6, {"input_limits": [(0, 1e6)]}),
        (lambda x, u, p: p.mass == 4, {"params": MASS}),
        (lambda x, u, p: 2 < p.mass < 2.5, {"params": MASS}),
    ],
)
def test_a_difference_is_found_wherever_the_function_is_used(test, options):
    def plant(x, u, p):
        return [x[1], u[0] + differs_where(lambda: test(x, u, p), x[0])]

    with pytest.raises(sga.Refusal, match="other than what it computes"):
        source(plant, **{"region": [1, 1], **options})


def test_a_difference_is_found_in_a_narrow_branch():
    def plant(x, u):
        return [u[0] + np.where(abs(x[0] - 0.5) < 5e-4, off_by(1.0, x[0]), 0.0)]

    with pytest.raises(sga.Refusal, match=r"at x = \[0\.(499|500)"):
        source(plant, region=[1])


def test_a_difference_is_found_about_a_solved_set_point():
    def plant(x, u):
        return [x[1] - 900, u[0] + differs_where(lambda: 899 < x[1] < 901, x[0])]

    options = {"region": [1, 1], "setpoint": [0, sga.about(500)], "degree": 2}
    source(plant, **options)
    with pytest.raises(sga.Refusal, match=r"at x = \[0\.0, 900\.0\]"):
        sga.design(plant, squares, **options)


def test_nothing_is_compared_beyond_the_limits():
    def plant(x, u):
        return [u[0] + differs_where(lambda: not (-1 <= u[0] <= 2 and x[0] <= 1.5), x[0])]

    assert "[\n            u0,\n" in source(
        plant, region=[1], input_limits=[(-1, 2)], state_limits=[(None, 1.5)]
    )


@pytest.mark.parametrize(
    ("role", "options"),
    [
        ("cost", {"cost": lambda x, u: x @ x + (1 + off_by(1e-4, x[0])) * u @ u}),
        # The cost takes deviations.
        ("cost", {"cost": lambda x, u: differs_where(lambda: x[0] < 0, x[0]), "setpoint": [50]}),
        ("measure", {"measure": lambda x: x + off_by(0.1, x[0]), "noise": [0.1]}),
        ("setpoint", {"setpoint": lambda p: [off_by(1.0, p.mass)], "params": MASS}),
    ],
)
def test_every_function_is_compared(role, options):
    with pytest.raises(sga.Refusal, match=f"`{role}` is traced as something other"):
        source(lambda x, u: u, region=[1], **options)


def test_a_step_is_compared():
    with pytest.raises(sga.Refusal, match="`next_state` is traced as something other"):
        sga.design(next_state=lambda x, u: x + u + off_by(0.1, x[0]), cost=squares, region=[1])


def test_a_function_that_does_not_repeat_itself_is_refused():
    noise, calls, memory = np.random.default_rng(0), [], [0.0]

    def filtered(x, u):
        memory[0] = 0.9 * memory[0] + x[0]
        return [memory[0] + u[0]]

    def counting(x, u):
        calls.append(x)
        return x * (len(calls) > 2) + u

    for plant in (
        filtered,
        counting,
        lambda x, u: u + noise.normal(),
        lambda x, u: u + (noise.random() < 0.02),
    ):
        with pytest.raises(sga.Refusal, match="does not repeat itself"):
            source(plant, region=[1])


def test_a_function_must_give_numbers_somewhere():
    with pytest.raises(sga.Refusal, match="fails on numbers: TypeError"):
        source(lambda x, u: (x & u) + u, region=[1])
    with pytest.raises(sga.Refusal, match=r"it gives \[nan\]"):
        source(lambda x, u: u + 0 * np.sqrt(-1 - x * x), region=[1])


HILBERT = scipy.linalg.hilbert(8)


def strict(x, u):
    with np.errstate(all="raise"):
        return np.log(x + 1) + u


def single(x, u):
    rates = np.zeros(3, dtype=np.float32)
    rates[:] = (x + 300) * 1.1
    return np.sin(rates - 330) + np.array([x[0], x[1], u[0]], dtype=np.float32)


def overwriting(x, u):
    x *= 2
    u[0] = np.clip(u[0], -1, 1)
    return x + u


@functools.cache
def cached():
    return np.array([1.0, 2.0, 3.0])


def caching(x, u):
    rates = np.zeros(3)
    rates[0] = u[0]
    return rates + cached() * x


def optional(x, u, p):
    with contextlib.suppress(ValueError):
        return x * p.gain
    return x + u


ROUNDING = [
    lambda x, u: (x + 1e9) @ np.ones((3, 3)) - 3e9 + u,
    lambda x, u: np.linalg.solve(HILBERT, HILBERT[:, :3] @ x)[:3] + u,
    lambda x, u: np.linalg.solve(HILBERT[:4, :4] * (2 + np.sin(x[0])), [*x, u[0]])[:3],
    lambda x, u: np.linalg.solve(np.diag(x) + 0.1 * np.outer(x, x), x + u),
    lambda x, u: np.sign(np.array([[0.1, -0.1, 0], [0.3, 0.7, -1], [0.1, 0.2, -0.3]]) @ x) + u,
    lambda x, u: x + np.interp(x[0], [0, 0.5, 1], [0, np.sqrt(u[0]), 2]),
    lambda x, u: np.arctan2(0 - x, -1) + u,
    lambda x, u: np.sqrt(1 - np.sin(x) ** 2 - np.cos(x) ** 2 + x * x * u * u),
    lambda x, u: np.sqrt(x) + np.arcsin(x) / x + u,
    lambda x, u: np.maximum(np.sqrt(x), 0.5) + np.exp(u),
    lambda x, u: np.sin(x.astype(np.float32) * 1000) + np.sin(u.astype("float32")),
    lambda x, u, p=None: x * (2 if p is None else 3) + u,
    lambda x, u, p=None: x * p.get("gain", 2) + u,
    lambda *given: given[0] + given[1] * len(given),
    strict,
    single,
    overwriting,
    caching,
]


def test_rounding_and_domains_are_no_difference(tmp_path):
    points = np.random.default_rng(3).uniform(0.1, 0.9, (10, 4))
    for case, values in zip(ROUNDING, compiled(map(source, ROUNDING), points, tmp_path), strict=True):
        extra = [{}] if "get" in case.__code__.co_names else []
        expected = [case(point[:3].copy(), point[3:].copy(), *extra) for point in points]
        assert values == pytest.approx(np.array(expected), rel=1e-3, abs=1e-3)
    assert cached().dtype == float
    assert source(optional) == source(lambda x, u: x + u)


def test_defaults_are_kept_beside_the_parameters():
    text = source(defaulted, region=[1, 1], params=MASS, measure=lambda x, gain=2.0: gain * x[0], noise=[0.1])
    assert "9.81 * x0.sin()" in text and "2.0 * x0" in text
    assert "2.0 * x0" in source(
        defaulted, region=[1, 1], measure=lambda x, gain=2.0: gain * x[0], noise=[0.1]
    )


def test_an_array_for_a_number_is_traced_with_a_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = source(lambda x, u: np.array([x[1], u - x[0]]), region=[1, 1])
    assert text == source(lambda x, u: [x[1], u[0] - x[0]], region=[1, 1])
    assert ["not compared" in str(warning.message) for warning in caught] == [True]


def test_a_module_that_is_imported_in_a_trace_gets_numpy_as_it_is(tmp_path, monkeypatch):
    (tmp_path / "late.py").write_text(
        "from numpy import *\nGAINS = 2 * array([1.0, 2.0])\ndef blank(make=zeros):\n    return make(2)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def plant(x, u):
        rates = 2 * np.ones(2)
        rates[0] = u[0]
        if x.dtype == object:
            import late  # noqa: F401
        return rates

    source(plant, region=[1, 1])
    late = sys.modules.pop("late")
    assert late.zeros is np.zeros and late.sin is np.sin and isinstance(np.sin, np.ufunc)
    assert late.GAINS.dtype == late.blank().dtype == float
