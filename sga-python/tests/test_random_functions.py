"""Random NumPy functions are traced right or refused. rustc runs what was traced, at points of its own."""

import math
import random
import re

import numpy as np
import pytest
import sga
from tracing import compiled, source

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::PendingDeprecationWarning")

# In a form, S, V, M and C stand for a scalar, a vector, a matrix and a condition; K for a constant, and I
# for an index. In a statement, s, v and m are the function's variables.
LEAVES = {
    "S": ["x[I]", "x[I]", "u[0]", "s", "v[I]", "m[I, I]", "K"],
    "V": ["x", "x", "v", "B", "m[I]"],
    "M": ["A", "m"],
    "C": ["(x[I] > K)", "(u[0] <= x[I])"],
}
FORMS = {
    "S": """(S + S); (S - S); (S * S); (S / (2 + S**2)); (-S); abs(S); (S)**2; (S)**3; (1 + abs(S))**K;
        2**np.sin(S); np.sin(S); np.cos(S); np.tan(np.sin(S)); np.tanh(S); np.arctan(S); np.arcsinh(S);
        np.arcsin(np.tanh(S) / 2); np.arctan2(S, 1 + abs(S)); np.exp(np.cos(S)); np.log(S); np.sqrt(S);
        np.log1p(abs(S)); np.expm1(np.sin(S)); np.hypot(S, S); np.sign(S); np.sign(np.maximum(S, 0));
        np.heaviside(S, 0.5); np.minimum(S, S); np.maximum(S, K); np.where(C, S, S); np.clip(S, -0.4, 0.6);
        np.interp(S, [-1, 0, 0.5], [K, S, K]); (C * 1.0); (V @ V); np.dot(V, V); np.sum(V); V.sum();
        np.mean(V); np.max(V); np.prod(V); np.linalg.norm(V); np.linalg.norm([S, S]); np.linalg.det(M);
        np.trace(M); np.max([S, S]); V[I]; M[I, I]""",
    "V": """(V + V); (V * V); (S * V); (V - S); (V + [S, 0, S]); ([S, S, 1] - V); (M @ V); (V @ M);
        (M @ [S, 0, S]); np.dot(M, V); np.array([S, S, S * 1.0]); np.sin(V); np.tanh([S, 1, S]); np.abs(V);
        np.sign(V); np.cross(V, V); np.where(V > S, V, K); np.clip(V, -0.5, 0.5); np.maximum(V, V); V[::-1];
        np.roll(V, 1); np.cumsum(V); np.hstack([S, V[:2]]); np.concatenate([V[1:], u]); np.append(V[:2], S);
        np.diag(M); M.sum(axis=0); np.linalg.solve(4 * np.eye(3) + np.tanh(M), V); np.zeros(3); np.ones(3);
        np.full(3, K); np.zeros_like(V); np.linspace(0, 1, 3)""",
    "M": """(M + M); (M @ M); (S * M); M.T; np.outer(V, V); np.diag(V); np.diag([S, K, S]); np.eye(3);
        (2 * np.eye(3)); np.array([V, V, V]); np.vstack([V, V, V]); np.column_stack([V, V, V]);
        np.zeros((3, 3)); np.linalg.inv(4 * np.eye(3) + np.sin(M))""",
    "C": "(np.sin(S) > S); (np.abs(S) <= K); (C & C); (C | C); (~C); np.any(V > K)",
}
STATEMENTS = """s = S; v = np.array(V); v = 2 * v; m = np.array(M); m = 2 * np.eye(3);
    m = np.diag([1.0, 2, 3]); v[I] = S; v[I] += S; v[1:] = V[:2]; v += V; v *= S; m[I, I] = S; m[I] = V;
    m[:, I] -= V; v[:] = [1, 2, 3]; np.fill_diagonal(m, S); np.add.at(v, [1, 1], S)"""
NEAR_MISSES = """s = math.sin(S); s = max(S, S); s = S if C else S; s = S % 2; s = round(S, 1); s = float(S);
    s = attempt(lambda: math.sqrt(S)); s = attempt(lambda: S.real); s = attempt(lambda: S.clip(0, 1));
    s = S if isinstance(x[I], float) else K; s = S if np.isscalar(x[I]) else K; s = 1.0 * (C + C);
    s = S if x.dtype == float else K; s = 1.0 * np.sum(V > 0); s = np.median(V); s = np.std(V);
    s = np.linalg.norm(V, np.inf); s = np.copysign(S, S); s = np.sinc(S); s = np.real(np.exp(1j * S));
    s = np.interp(S, [0, 1], [K, K], left=K); s = np.sum(V, where=[True, False, True]);
    s = np.polyval(B, S); s = np.piecewise(x[I], [C], [1.0, 2.0]) * 1.0; s = np.nan_to_num(np.sqrt(S));
    m = np.array(np.matrix(A) * S * np.matrix(A)); m = np.array((np.matrix(A) + S) ** 2);
    v = np.ravel(np.matrix(A) * V.reshape(3, 1)); v = np.sort(V); v = 1.0 * V.astype(int);
    v = np.array([1, 2, 3]); v = np.arange(3); v = np.zeros_like(V, dtype=int); v = np.full_like(V, 1);
    v = np.where(V > 0, 1, 2); v = 2 * B; v = np.array(V, dtype=np.float32); v = np.zeros(3, np.float32);
    v = np.array(V > 0); v = np.einsum('ij,j', M, V); v = np.gradient(V); v[v > 0] = K; np.ravel(m)[I] = S;
    np.transpose(m)[0, 1] = S; np.reshape(v, (3, 1))[I] = K; np.asarray(v, dtype=float)[I] = S;
    np.multiply(V, V, out=v, where=[True, False, True]); np.clip(V, 0, 1, out=v); np.cumsum(V, out=v);
    np.put(v, [0], S); v.sort(); v[I] = C; s = S + 0.01 * NOISE.normal()"""


def split(forms):
    return [form.strip() for form in forms.split(";")]


def expanded(form, depth, choose):
    def part(match):
        kind = match[0]
        if kind in "KI":
            return choose(["0.3", "(-0.7)", "1.0", "0.0", "2.0"] if kind == "K" else "012")
        is_leaf = depth <= 0 or choose([True, False, False])
        return expanded(choose(LEAVES[kind] if is_leaf else split(FORMS[kind])), depth - 1, choose)

    return re.sub(r"\b[SVMCKI]\b", part, form)


def random_text(seed, near_misses):
    chance = random.Random(seed)
    forms = chance.choices(split(STATEMENTS), k=4)
    for miss in near_misses:
        forms.insert(chance.randrange(len(forms) + 1), miss)
    lines = ["s, v, m = x[0], np.ones(3), np.eye(3)", *forms, "return V + s + v + m @ B"]
    return "def dynamics(x, u):" + "".join(f"\n    {expanded(line, 2, chance.choice)}" for line in lines)


def attempt(function):
    try:
        return function()
    except Exception:
        return 0.0


def defined(text):
    a, b = np.array([[2.0, -1, 0], [0.5, 3, 1], [0, 1, -2]]), np.array([0.4, -1.0, 1.5])
    space = {"np": np, "math": math, "attempt": attempt, "A": a, "B": b, "NOISE": np.random.default_rng(0)}
    exec(text, space)
    return space["dynamics"]


def on_numbers(text, point):
    try:
        return defined(text)(point[:3].copy(), point[3:].copy())
    except (ValueError, TypeError):
        return np.full(3, np.nan)


def outcomes(texts, folder):
    """The functions that are traced right, those that are traced wrong, and the refusals of the rest."""
    sources, refused = {}, {}
    for text in texts:
        try:
            sources[text] = source(defined(text))
        except sga.Refusal as refusal:
            refused[text] = refusal.cause
    points = np.random.default_rng(5).uniform(-1, 1, (30, 4))
    right, wrong = [], []
    for text, values in zip(sources, compiled(sources.values(), points, folder), strict=True):
        expected = np.array([on_numbers(text, point) for point in points])
        is_number, error = np.isfinite(expected), 1e-4 if "float32" in text else 1e-8
        agrees = values[is_number] == pytest.approx(expected[is_number], rel=error, abs=error)
        (right if agrees else wrong).append(text)
    return right, wrong, refused


def test_the_documented_forms_are_traced_right(tmp_path):
    right, wrong, refused = outcomes([random_text(seed, []) for seed in range(70)], tmp_path)
    assert not wrong
    # The root or the logarithm of a constant may be no number.
    assert not {text: cause for text, cause in refused.items() if "not a finite" not in cause}
    assert len(right) >= 65


def test_near_misses_are_traced_right_or_refused(tmp_path):
    texts = [random_text(seed, [miss]) for seed, miss in enumerate(split(NEAR_MISSES) * 2)]
    right, wrong, refused = outcomes(texts, tmp_path)
    assert not wrong
    assert len(right) >= 30 and sum("other than what it computes" in c for c in refused.values()) >= 5
