"""The problem that is written, compiled by rustc, against the same Python function run on numbers."""

import math
import subprocess

import numpy as np
import pytest
import sga
from conftest import squares
from numpy import array, zeros
from sga._problem import problem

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


def chain(x, u):
    total = x[0]
    for _ in range(1500):
        total = 0.5 * total + x[1]
    return [total, total * total, 1]


CASES = [operators, functions, branches, matrices, stores, updates, chain]
RUNTIME = """mod sga_runtime {
    pub fn interpolate(x: f64, xs: &[f64], ys: &[f64]) -> f64 {
        let x = x.clamp(xs[0], xs[xs.len() - 1]);
        let at = (1..xs.len()).find(|&at| x <= xs[at]).unwrap();
        ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])
    }
}"""


def module(function):
    parts = {"dynamics": function, "next_state": None, "cost": squares, "measure": None}
    options = {"region": [1, 1, 1], "input_limits": None, "sample_time": None, "noise": None}
    text = str(problem(function.__name__, parts, None, None, None, options).source)
    return text[text.index("pub mod") :].replace("sga_runtime", "crate::sga_runtime")


def test_rustc_agrees_with_numpy(tmp_path):
    points = np.random.default_rng(2).uniform(-1, 1, (20, 4))
    calls = [
        f'println!("{{:?}}", {case.__name__}::dynamics({point[:3].tolist()}, {point[3:].tolist()}));'
        for case in CASES
        for point in points
    ]
    (tmp_path / "main.rs").write_text(
        RUNTIME + "".join(map(module, CASES)) + f"fn main() {{ {''.join(calls)} }}"
    )
    subprocess.run(
        ["rustc", "--edition=2024", "-Dwarnings", "-Adead_code", "main.rs"], cwd=tmp_path, check=True
    )
    lines = subprocess.run(
        [tmp_path / "main"], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    expected = [np.ravel(case(point[:3], point[3:])) for case in CASES for point in points]
    assert np.array([eval(line) for line in lines]) == pytest.approx(np.array(expected), rel=1e-11)
    assert np.zeros is zeros and zeros(1).dtype == float


@pytest.mark.parametrize(
    ("rate", "advice"),
    [
        (lambda x: math.sin(x), "np.sin"),
        (lambda x: 1 if x > 0 else 2, "np.where"),
        (lambda x: max(x, 0), "np.maximum"),
        (lambda x: x % 2, "wrap"),
        (lambda x: [1, 2][x], "np.interp"),
        (lambda x: np.floor(x), "np.floor"),
        (lambda x: x * np.nan, "finite"),
        (lambda x: np.array([x], dtype=int)[0], "rounded"),
        (lambda x: (x > 0) + (x > 1), "ambiguous"),
        (lambda x: np.add(x, 1, out=np.full(1, 0.0))[0], "cannot hold"),
    ],
)
def test_what_cannot_be_traced_is_told_at_its_line(rate, advice):
    with pytest.raises(sga.Refusal, match=advice) as raised:
        sga.design(lambda x, u: [rate(x[0]) + u[0]], squares, region=[1])
    assert (raised.value.filename, raised.value.lineno) == (__file__, rate.__code__.co_firstlineno)
    assert np.array is array
