"""NumPy's elementwise functions, on scalars of which at least one is traced."""

import math
from collections.abc import Callable
from functools import partial, partialmethod
from typing import Any

import numpy as np

from sga._errors import refuse
from sga._expr import (
    AND,
    ATOM,
    COMPARISON,
    OR,
    PRODUCT,
    SIGN,
    SUM,
    Expr,
    binary,
    choose,
    condition,
    method,
    number,
)


def _is(value: Any, constant: float) -> bool:
    return not isinstance(value, Expr) and bool(value == constant)


def _negative(value: Any) -> Expr:
    return Expr("-{}", SIGN, (number(value), ATOM))


# Zeros and ones are dropped, since matrices are full of them.
def _add(left: Any, right: Any) -> Any:
    if getattr(left, "condition", False) and getattr(right, "condition", False):
        raise refuse("the sum of two conditions is ambiguous", "write `a | b`, or `1.0 * a + 1.0 * b`")
    if _is(left, 0) or _is(right, 0):
        return number(right if _is(left, 0) else left)
    return binary("+", SUM, left, right)


def _subtract(left: Any, right: Any) -> Any:
    if _is(right, 0):
        return number(left)
    return _negative(right) if _is(left, 0) else binary("-", SUM, left, right)


def _multiply(left: Any, right: Any) -> Any:
    if _is(left, 0) or _is(right, 0):
        return 0.0
    if _is(left, 1) or _is(right, 1):
        return number(right if _is(left, 1) else left)
    return binary("*", PRODUCT, left, right)


def _power(base: Any, exponent: Any) -> Expr:
    if isinstance(exponent, Expr) or not abs(exponent) < 2**31 or exponent != int(exponent):
        return method("sqrt", base) if _is(exponent, 0.5) else method("powf", base, exponent)
    return Expr(f"{{}}.powi({int(exponent)})", ATOM, (number(base), ATOM))


def _bound(name: str, beyond: float, left: Any, right: Any) -> Any:
    if _is(left, beyond) or _is(right, beyond):
        return right if _is(left, beyond) else left
    return method(name, left, right)


def _not(value: Any) -> Expr:
    return Expr("!{}", SIGN, (condition(value), ATOM), condition=True)


_SAME = ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "exp2", "log2", "log10", "sqrt", "cbrt", "hypot"]
_RENAMED = {
    "absolute": "abs",
    "fabs": "abs",
    "copysign": "copysign",
    "log": "ln",
    "log1p": "ln_1p",
    "expm1": "exp_m1",
    "reciprocal": "recip",
    "deg2rad": "to_radians",
    "radians": "to_radians",
    "rad2deg": "to_degrees",
    "degrees": "to_degrees",
    **{f"arc{name}": f"a{name}" for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]},
}
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}

# By the name of the ufunc.
RULES: dict[str, Callable[..., Any]] = {
    **{name: partial(method, name) for name in _SAME},
    **{name: partial(method, rust) for name, rust in _RENAMED.items()},
    **{name: partial(binary, symbol, COMPARISON) for name, symbol in _COMPARISONS.items()},
    **dict.fromkeys(["logical_and", "bitwise_and"], partial(binary, "&&", AND)),
    **dict.fromkeys(["logical_or", "bitwise_or"], partial(binary, "||", OR)),
    **dict.fromkeys(["logical_not", "invert"], _not),
    **dict.fromkeys(["minimum", "fmin"], partial(_bound, "min", math.inf)),
    **dict.fromkeys(["maximum", "fmax"], partial(_bound, "max", -math.inf)),
    **dict.fromkeys(["power", "float_power"], _power),
    **dict.fromkeys(["positive", "conjugate"], number),
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "divide": partial(binary, "/", PRODUCT),
    "negative": _negative,
    "square": lambda value: _power(value, 2),
    "sign": lambda value: choose(value == 0, 0.0, method("signum", value)),
    "heaviside": lambda value, middle: choose(value > 0, 1.0, choose(value < 0, 0.0, middle)),
    "clip": lambda value, low, high: _bound("min", math.inf, _bound("max", -math.inf, value, low), high),
}

# NumPy looks for these methods on the entries of a plain array of objects.
for _name in [*_SAME, *_RENAMED, "conjugate"]:
    setattr(Expr, _name, partialmethod(lambda self, ufunc, *others: ufunc(self, *others), getattr(np, _name)))
