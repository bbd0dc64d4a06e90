"""Models from python-control, SymPy and CasADi, against each library's own evaluation."""

import math

import casadi
import control
import numpy as np
import pytest
import sga
import sympy
from conftest import squares, swing
from tracing import compiled, source

POINTS = np.random.default_rng(4).uniform(-1, 1, (20, 4))


def agree(sources, functions, folder):
    expected = [[np.ravel(function(point[:3], point[3:])) for point in POINTS] for function in functions]
    return compiled(sources, POINTS, folder) == pytest.approx(np.array(expected, dtype=float), rel=1e-10)


def test_joined_systems(tmp_path):
    def rates(t, x, u, p):
        rates = np.zeros(2)
        rates[0], rates[1] = x[1], p["g"] * np.sin(x[0]) + u[0]
        return rates

    arm = control.nlsys(
        rates,
        lambda t, x, u, p: x[0],
        states=2,
        inputs="torque",
        outputs="angle",
        params={"g": 9.81},
        name="arm",
    )
    motor = control.tf([2], [1, 2], inputs="drive", outputs="torque", name="motor")
    soft = control.nlsys(None, lambda t, x, u, p: np.tanh(u), inputs="error", outputs="drive", name="soft")
    error = control.summing_junction(["command", "-angle"], "error")
    lag = control.nlsys(
        lambda t, x, u, p: u - x**3, lambda t, x, u, p: x + 1 / (2 + u), states=1, inputs=1, outputs=1
    )
    systems = [
        control.interconnect([arm, motor, soft, error], inputs="command", outputs="angle", params={"g": 3}),
        arm * control.ss(motor),
        arm * lag * soft,
        control.series(soft, lag, arm),
        control.feedback(arm, lag),
        2 * arm + lag,
        -(arm * lag),
    ]
    functions = [lambda x, u, system=system: system.dynamics(0, x, u) for system in systems]
    assert agree([source(system, noise=[0.1]) for system in systems], functions, tmp_path)
    assert "p.g * " in source(systems[2], params={"g": sga.Param(9, (8, 10))})
    with pytest.raises(sga.Refusal, match="algebraic loop"):
        source(arm * control.feedback(lag, soft))


def test_sympys_containers(tmp_path):
    *x, u = a, b, c, u = sympy.symbols("a b c u")
    rates = [
        b * sympy.sec(a),
        sympy.Piecewise((a, sympy.Ne(b, 0)), (1, True)) + u,
        sympy.sign(c) + sympy.cot(a),
    ]
    matrix = sympy.Matrix(rates)
    models = [
        sympy.simplify(matrix),
        sympy.ImmutableMatrix(rates).T,
        sympy.Array(rates),
        sympy.SparseMatrix(rates),
        sympy.MatMul(sympy.eye(3), matrix),
        [sympy.Matrix(rates[:1]).as_immutable()[0], matrix[1:, 0].as_immutable()],
    ]
    function = sympy.lambdify([x, [u]], rates)
    assert agree(
        [source(model, states=x, inputs=[u]) for model in models], [function] * len(models), tmp_path
    )


def casadi_rates(x, u):
    return casadi.vertcat(
        casadi.if_else(x[0] > 0.2, casadi.sin(x[1]), x[2] ** 2) + (x[0] < 0) + (x[1] <= 0) + 2 * u[0],
        casadi.fmin(x[0], 0.3) / (2 + casadi.fabs(x[1])) ** 1.5 - casadi.atan2(x[2], 2) * casadi.sign(x[0]),
        casadi.dot(x, casadi.mtimes(np.arange(9.0).reshape(3, 3), x)) + 1 / casadi.exp(u[0]),
    )


def test_casadis_functions(tmp_path):
    models = []
    for kind in (casadi.SX, casadi.MX):
        x, u = kind.sym("x", 3), kind.sym("u")
        models.append(casadi.Function("rates", [x, u], [casadi_rates(x, u)]))

    def unpacking(x, u):
        a, b, c = x
        return casadi_rates(casadi.vertcat(a, b, c), u)

    models += [casadi_rates, unpacking, lambda x, u: models[1](x, u)]
    assert agree(map(source, models), [lambda x, u: models[0](x, u).full()] * len(models), tmp_path)


def test_casadi_gives_the_same_controller():
    x, u, p = casadi.SX.sym("x", 2), casadi.SX.sym("u"), casadi.SX.sym("p")
    rates = casadi.Function("rates", [x, u, p], [casadi.vertcat(x[1], p * casadi.sin(x[0]) - 0.1 * x[1] + u)])
    cost = casadi.Function("cost", [x, u], [casadi.sumsqr(x) + u**2])
    options = {"region": [0.5, 0.5], "degree": 4, "scale": [0.3, 0.3]}
    ours = sga.design(rates, cost, params={"g": sga.Param(9.81, (9, 10))}, **options)
    states = POINTS[:, :2] / 2
    assert ours.control(states) == pytest.approx(sga.design(swing, squares, **options).control(states))
    measure = casadi.Function("measure", [x], [casadi.sin(x[0])])
    assert "x0.sin(),\n" in source(lambda x, u: x + u, measure=measure, noise=[0.1], region=[1, 1])


def test_what_casadi_cannot_give_is_refused():
    x, u = casadi.MX.sym("x"), casadi.MX.sym("u")
    spline = casadi.interpolant("table", "bspline", [range(6)], [0, 1, 4, 9, 16, 25])
    for model, words in [
        (lambda x, u: casadi.sin(u[0]) + math.sin(x[0]), "casadi.sin"),
        (x + u, "need their symbols"),
        (casadi.Function("f", [x, u], [casadi.floor(x) + u]), "`floor`"),
        (casadi.Function("f", [x, u], [spline(x) + u]), "splines"),
        (casadi.Function("f", [x, u, casadi.MX.sym("p", 2)], [x + u]), r"sizes \[1, 1, 2\]"),
    ]:
        with pytest.raises(sga.Refusal, match=words):
            source(model, region=[1])
