"""The values of traced expressions. It reads their forms as Rust does, and shares nothing with the tracer."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sga._expr import Expr, operands_first

_CONSTANTS = {"PI": np.pi, "-PI": -np.pi, "true": np.True_, "false": np.False_}
# These round nothing.
_EXACT: dict[str, Callable[..., Any]] = {
    "{} < {}": np.less,
    "{} <= {}": np.less_equal,
    "{} > {}": np.greater,
    "{} >= {}": np.greater_equal,
    "{} == {}": np.equal,
    "{} != {}": np.not_equal,
    "{} && {}": np.logical_and,
    "{} || {}": np.logical_or,
    "!{}": np.logical_not,
    "-{}": np.negative,
    "if {} {{ {} }} else {{ {} }}": np.where,
    "abs": np.abs,
    "min": np.fmin,
    "max": np.fmax,
    "copysign": np.copysign,
    "signum": lambda value: np.where(np.isnan(value), value, np.copysign(1.0, value)),
}
_ROUNDED: dict[str, Callable[..., Any]] = {
    "{} + {}": np.add,
    "{} - {}": np.subtract,
    "{} * {}": np.multiply,
    "{} / {}": np.divide,
    "powf": np.power,
    "recip": np.reciprocal,
    "ln": np.log,
    "ln_1p": np.log1p,
    "exp_m1": np.expm1,
    "to_radians": np.radians,
    "to_degrees": np.degrees,
    **{name: getattr(np, name) for name in ["exp", "exp2", "log2", "log10", "sqrt", "cbrt", "hypot"]},
    **{name: getattr(np, name) for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
    },
}


def _interpolate(points: Sequence[float], at: Any, *values: Any) -> Any:
    total = np.where(np.isnan(at), np.nan, values[0])
    for left, right, low, high in zip(points, points[1:], values, values[1:], strict=False):
        share = (at - left) / (right - left)
        total = np.where(at >= right, high, np.where(at > left, (1 - share) * low + share * high, total))
    return total


@functools.lru_cache(maxsize=256)
def _operation(form: str) -> tuple[Callable[..., Any], bool]:
    """What computes a form, and whether it rounds."""
    if table := re.match(r"sga_runtime::interpolate\(\{\}, &\[(.*?)\]", form):
        return functools.partial(_interpolate, [float(point) for point in table[1].split(",")]), True
    if power := re.fullmatch(r"\{\}\.powi\((.*)\)", form):
        return lambda base: np.power(base, float(power[1])), True
    name = method[1] if (method := re.match(r"(?:\{\}\.|f64::)(\w+)", form)) else form
    return (_EXACT[name], False) if name in _EXACT else (_ROUNDED[name], True)


def each_value(
    roots: Sequence[Expr], variables: Mapping[str, Any], rounded: Callable[[Any], Any] = lambda value: value
) -> Iterator[tuple[Expr, Any]]:
    """Every node with its value. `rounded` is applied to each leaf, and to each result that is not exact."""

    @functools.lru_cache(maxsize=256)
    def leaf(form: str) -> Any:
        value = variables[form] if form in variables else _CONSTANTS.get(form)
        return value if isinstance(value, np.bool_) else rounded(np.float64(form) if value is None else value)

    nodes = list(operands_first(roots))
    uses = Counter(id(operand) for node in nodes for operand, _ in node.operands)
    values: dict[int, Any] = {}
    for node in nodes:
        with np.errstate(all="ignore"):
            if node.operands:
                operation, rounds = _operation(node.form)
                value = operation(*(values[id(operand)] for operand, _ in node.operands))
                values[id(node)] = rounded(value) if rounds else value
            else:
                values[id(node)] = leaf(node.form)
        yield node, values[id(node)]
        # A long trace would otherwise keep an array for each of its operations.
        for operand, _ in node.operands:
            uses[id(operand)] -= 1
            if not uses[id(operand)]:
                del values[id(operand)]


def evaluate(
    roots: Sequence[Expr],
    variables: Mapping[str, Any],
    shape: tuple[int, ...],
    rounded: Callable[[Any], Any] = lambda value: value,
) -> Any:
    """An array of that shape with one more axis, along which the roots lie."""
    wanted = set(map(id, roots))
    found = {id(node): value for node, value in each_value(roots, variables, rounded) if id(node) in wanted}
    values = np.empty((*shape, len(roots)))
    for at, root in enumerate(roots):
        values[..., at] = found[id(root)]
    return values
