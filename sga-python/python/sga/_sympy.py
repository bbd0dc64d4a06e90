"""SymPy's expressions, as a function of the states, the inputs and the parameters."""

import functools
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sga._errors import refuse


def _entries(model: Any) -> Iterator[Any]:
    sympy = sys.modules["sympy"]
    model = model.as_explicit() if isinstance(model, sympy.MatrixExpr) else model
    if isinstance(model, list | tuple | sympy.Tuple | sympy.MatrixBase | sympy.NDimArray | np.ndarray):
        for entry in model:
            yield from _entries(entry)
    else:
        yield sympy.sympify(model)


def function(model: Any, states: Sequence[Any], inputs: Sequence[Any]) -> Callable[..., Any]:
    expressions = list(_entries(model))

    def evaluate(x: Any, u: Any, params: Mapping[str, Any]) -> Any:
        known = dict(zip([*states, *inputs], [*x, *u], strict=True))
        return [_evaluate(expression, known, params) for expression in expressions]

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
    "cot": lambda angle: np.cos(angle) / np.sin(angle),
    "sec": lambda angle: 1 / np.cos(angle),
    "csc": lambda angle: 1 / np.sin(angle),
    "Pow": np.power,
    "Abs": np.abs,
    "Not": np.logical_not,
    "Heaviside": np.heaviside,
    "Equality": np.equal,
    "Unequality": np.not_equal,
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
