"""The problem that is written, compiled by rustc, against the same Python function run on numbers."""

import math

import numpy as np
import pytest
import scipy
import sga
from conftest import squares
from numpy import array, zeros
from tracing import compiled, source

M = np.array([[2.0, -1.0, 0.0], [0.5, 3.0, 1.0], [0.0, 1.0, -2.0]])


def operators(x, u):
    a, b, c = x
    return [
        a - (b - c) / (2 + a * a) * -u[0],
        -(a**2) + 2**b + (2 + c) ** 0.3 - (-a) ** 3,
        1 / (3 + a) ** 2 + np.pi * abs(c),
    ]


def functions(x, u):
    first = np.sin(x) * np.exp(-x) + np.tanh(u) - np.arctan2(x, 2) + np.hypot(1, x) + np.log1p(x**2)
    return first + np.sign(x) * np.sqrt(np.square(x) + 1) + np.deg2rad(x) + np.heaviside(x, 0.5)


def branches(x, u):
    a = np.where((x > 0.2) & ~(x[0] > 0.7) | (u[0] < -0.5), 1.0, 2.0) ** 2 + (x < 0) * x
    b = (
        np.clip(x, -0.3, None)
        + np.maximum(0, x[1])
        + x.clip(-0.1, 0.4)
        + np.max(x)
        + np.clip(u[0], -0.2, 0.2)
    )
    return a + b + np.interp(x, [-1, 0, 0.5], [0.0, 1.0, -1.0]) + np.interp(u[0], [0, 1], [x[0], x[1]])


def matrices(x, u):
    mass = array([[0, 3 + np.cos(x[0]), 1], [3 + x[1], 0, 0], [x[2], 1, 5]])
    rates = (
        np.linalg.solve(mass, M @ x + np.cross(x, [0, 1, 2])) + np.linalg.solve(M, x) + np.linalg.inv(mass)[0]
    )
    return rates * np.linalg.det(mass) + np.linalg.norm(x) + np.dot(x, M.T) + np.outer(x, x).sum(axis=0)


def stores(x, u):
    rates, more = zeros(3), np.zeros_like(x)
    rates[0] = x[1]
    rates[1:] += np.concatenate([x[:1], u])
    more[2] = np.sum(np.sin(np.array([x[0], 1.0], dtype=float)))
    more *= 2
    return (rates + more + np.hstack([x[0], 2.0, u]) + np.eye(3) @ x + np.mean(x)).reshape(3, 1)


def updates(x, u):
    def push(force):
        force += x

    force, matrix = np.array([1.0, 2.0, 3.0]), np.zeros((3, 3))
    push(force)
    np.fill_diagonal(matrix, 2.0)
    steps = (x > 0).astype(float) + (x > 0.1).astype(float) + np.select([x < -0.5, x < 0], [x, u], 3)
    return force + matrix @ x + steps + np.tanh(M.dot(x))


def spellings(x, u):
    first, second, third = np.diag([1.0, 2.0, 3.0]), 2 * np.eye(3), np.full((3, 3), 0.5).T
    first[0, 1], second[2, 0], third[1] = x[2], np.cos(x[0]), x
    np.add.at(second, ([1, 1], [0, 0]), u[0])
    listed = np.sin([x[0], 1, u[0]]) + np.linalg.solve([[2, x[0], 0], [0, 3, 0], [0, 0, 1]], [1, u[0], 0])
    rates = M @ x + [0, u[0], 0]
    return rates + (first + second + third) @ x + listed + np.sign(np.maximum(x, 0))


def constants(x, u):
    return scipy.linalg.expm(0.1 * np.array([[0, 1.0, 0], [0, 0, 1], [1, 0, 0]])) @ x + u


def both(x, u):
    rates = np.zeros(3)
    rates[0] = u[0]
    return rates + scipy.linalg.expm(np.diag([0.1, 0.2, 0.3])) @ x


def chain(x, u):
    total = x[0]
    for _ in range(1500):
        total = 0.5 * total + x[1]
    return [total, total * total, 1]


CASES = [operators, functions, branches, matrices, stores, updates, spellings, constants, both, chain]


def test_rustc_agrees_with_numpy(tmp_path):
    points = np.random.default_rng(2).uniform(-1, 1, (20, 4))
    expected = [[np.ravel(case(point[:3], point[3:])) for point in points] for case in CASES]
    assert compiled(map(source, CASES), points, tmp_path) == pytest.approx(np.array(expected), rel=1e-11)
    assert np.zeros is zeros and zeros(1).dtype == float


@pytest.mark.parametrize(
    ("rate", "advice"),
    [
        (lambda x: math.sin(x), "np.sin"),
        (lambda x: 1 if x > 0 else 2, "np.where"),
        (lambda x: max(x, 0), "np.maximum"),
        (lambda x: M.copy().__setitem__((0, 0), x), "`np.array.A.` for"),
        (lambda x: scipy.special.erf(x), "erf"),
        (lambda x: scipy.linalg.expm(M * x)[0, 0], "runs on numbers, but not on traced values"),
        (lambda x: x * {}["mass"], "fails on numbers: KeyError: 'mass'"),
        (lambda x: x * np.sine(1), "fails on numbers: AttributeError"),
        (lambda x: x % 2, "wrap"),
        (lambda x: [1, 2][x], "np.interp"),
        (lambda x: np.floor(x), "np.floor"),
        (lambda x: x * np.nan, "finite"),
        (lambda x: np.array([x], dtype=int)[0], "rounded"),
        (lambda x: (x > 0) + (x > 1), "ambiguous"),
        (lambda x: np.add(x, 1, out=M[0, :1])[0], "cannot hold"),
    ],
)
def test_what_cannot_be_traced_is_told_at_its_line(rate, advice):
    with pytest.raises(sga.Refusal, match=advice) as raised:
        sga.design(lambda x, u: [rate(x[0]) + u[0]], squares, region=[1])
    assert (raised.value.filename, raised.value.lineno) == (__file__, rate.__code__.co_firstlineno)
    assert np.array is array


def test_a_sign_is_zero_wherever_its_argument_can_stay_at_zero():
    def is_exact(argument, **options):
        text = source(lambda x, u, p: [np.sign(argument(x[0], u[0], p))], region=[1], **options)
        return "== 0.0 { 0.0 }" in text

    gain = {"k": sga.Param(1, (-1, 2))}
    assert is_exact(lambda x, u, p: np.where(abs(x) < 1e-9, 0, x))
    assert is_exact(lambda x, u, p: x + np.sqrt(x * x))
    assert is_exact(lambda x, u, p: u, input_limits=[(0, 1)])
    assert is_exact(lambda x, u, p: p.k * x, params=gain)
    assert not is_exact(lambda x, u, p: x - p.k, params=gain)
    assert not is_exact(lambda x, u, p: u, input_limits=[(-1, 1)])


def test_a_sign_keeps_the_slope_of_a_saturation():
    def saturating(x, u):
        return np.sign(u) * np.minimum(abs(u), 5)

    assert sga.design(saturating, squares, region=[1]).control([0.5]) == pytest.approx([-0.5])


def test_a_sign_passes_the_comparison_about_a_solved_trim():
    def loaded(x, u):
        return u - 1 - 0.1 * np.sign(x) * x**2 + 0.1 * np.sign(abs(x)) * x**3

    assert sga.design(loaded, squares, region=[0.1], degree=2).trim == pytest.approx([1])
