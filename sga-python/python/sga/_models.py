"""Matrices, python-control's systems and SymPy's expressions, each as an ordinary function."""

import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sga._errors import refuse
from sga._expr import ATOM, Expr
from sga._trace import Values

# What a system is given for the time, which no result may hold.
TIME = "<time>"


@dataclass
class Plant:
    """A model's function, and what else the model tells of itself."""

    function: Any
    states: int | Sequence[str] | None = None
    inputs: int | Sequence[str] | None = None
    # `None` if the model does not tell.
    discrete: bool | None = None
    sample_time: float | None = None
    measure: Any = None


def _is_from(value: Any, package: str) -> bool:
    return any(str(kind.__module__).partition(".")[0] == package for kind in type(value).__mro__)


def _is_symbolic(value: Any) -> bool:
    return _is_from(value, "sympy") or (isinstance(value, list | tuple) and any(map(_is_symbolic, value)))


def _are_matrices(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple) and len(value) in (2, 3)
    return is_sequence and (not _is_symbolic(value) or getattr(value[0], "is_Matrix", False))


def _matrix(name: str, value: Any, rows: int | None = None, columns: int | None = None) -> Any:
    try:
        matrix = np.asarray(value, dtype=float)
        matrix = matrix.reshape(rows, -1) if rows and matrix.ndim < 2 else np.atleast_2d(matrix)
    except (TypeError, ValueError) as error:
        raise refuse(
            f"`{name}` is no matrix of the right size: {error}", "give an array of numbers"
        ) from None
    wanted = (rows or len(matrix), columns or matrix.shape[1] if rows else len(matrix))
    if matrix.shape != wanted:
        raise refuse(
            f"`{name}` has the shape {matrix.shape}, where {wanted} belongs", "check the matrices' order"
        )
    return matrix


def plant(model: Any, symbols: Sequence[Any]) -> Plant:
    """`symbols` are the states and the inputs, for SymPy."""
    if _is_from(model, "control"):
        return _system(model)
    if _are_matrices(model) and len(model) == 2:
        a = _matrix("A", model[0])
        b = _matrix("B", model[1], len(a))
        return Plant(lambda x, u: a @ x + b @ u, *b.shape)
    return Plant(function(model, symbols))


def cost(model: Any, symbols: Sequence[Any]) -> Any:
    if not _are_matrices(model):
        return function(model, symbols)

    def quadratic(x: Any, u: Any) -> Any:
        n, m = len(x), len(u)
        cross = 2 * x @ _matrix("N", model[2], n, m) @ u if len(model) == 3 else 0.0
        return x @ _matrix("Q", model[0], n, n) @ x + u @ _matrix("R", model[1], m, m) @ u + cross

    return quadratic


def measure(model: Any, symbols: Sequence[Any]) -> Any:
    if callable(model) or model is None or _is_symbolic(model):
        return function(model, symbols)
    return lambda x: _matrix("measure", np.transpose(model), len(x)).T @ x


def _system(system: Any) -> Plant:
    control = sys.modules["control"]
    if isinstance(system, control.TransferFunction):
        system = control.ss(system)
    if not isinstance(system, control.NonlinearIOSystem):
        raise refuse(f"a {type(system).__name__} has no states", "give a state-space or a nonlinear system")
    is_linear = isinstance(system, control.StateSpace)

    def update(x: Any, u: Any, p: Mapping[str, Any]) -> Any:
        return (
            system.A @ x + system.B @ u
            if is_linear
            else system.updfcn(Expr(TIME, ATOM), x, u, {**system.params, **p})
        )

    def outputs(x: Any, u: Any, p: Mapping[str, Any]) -> Any:
        if is_linear or system.outfcn is None:
            return system.C @ x + system.D @ u if is_linear else x
        return system.outfcn(Expr(TIME, ATOM), x, u, {**system.params, **p})

    period = None if system.dt is True else system.dt or None
    return Plant(
        update,
        system.state_labels,
        system.input_labels,
        None if system.dt is None else system.isdtime(strict=True),
        period,
        outputs,
    )


def function(model: Any, symbols: Sequence[Any]) -> Any:
    """SymPy's expressions as a function of these lists of symbols. Anything else is left alone."""
    if not _is_symbolic(model):
        return model
    sympy = sys.modules["sympy"]
    expressions = sympy.flatten([model])
    if not all(isinstance(group, list) and all(map(_is_symbolic, group)) for group in symbols):
        raise refuse("SymPy's expressions need their symbols", "list them in `states` and `inputs`")

    def evaluate(x: Any, u: Any, params: Values) -> Any:
        known = dict(zip([*symbols[0], *symbols[1]], [*x, *u], strict=True))
        return [_evaluate(sympy.sympify(expression), known, params) for expression in expressions]

    return evaluate


def _piecewise(*pairs: Any) -> Any:
    if pairs[-1][1] is not True:
        raise refuse("a `Piecewise` has no value where no condition holds", "end it with `(value, True)`")
    return functools.reduce(lambda rest, pair: np.where(pair[1], pair[0], rest), pairs[-2::-1], pairs[-1][0])


_FOLDED = {"Add": np.add, "Mul": np.multiply, "Min": np.minimum, "Max": np.maximum}
_FOLDED |= {"And": np.logical_and, "Or": np.logical_or}
_CALLED: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sign"]
    },
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
    },
    "Pow": np.power,
    "Abs": np.abs,
    "Not": np.logical_not,
    "Heaviside": np.heaviside,
    "LessThan": np.less_equal,
    "StrictLessThan": np.less,
    "GreaterThan": np.greater_equal,
    "StrictGreaterThan": np.greater,
    "Piecewise": _piecewise,
    "ExprCondPair": lambda *pair: pair,
    "BooleanTrue": lambda: True,
}


def _evaluate(expression: Any, known: dict[Any, Any], params: Mapping[str, Any]) -> Any:
    kind = type(expression).__name__
    if expression in known:
        return known[expression]
    if getattr(expression, "is_Symbol", False):
        return params[expression.name]
    if getattr(expression, "is_number", False) and expression.is_real:
        return float(expression)
    if kind not in _FOLDED and kind not in _CALLED:
        raise refuse(f"SymPy's `{kind}` is not in the problem language", "write it with elementary functions")
    operands = [_evaluate(operand, known, params) for operand in expression.args]
    known[expression] = (
        functools.reduce(_FOLDED[kind], operands) if kind in _FOLDED else _CALLED[kind](*operands)
    )
    return known[expression]
