"""Traced values: each remembers the operation that made it, as a piece of the problem language."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

import numpy as np

from sga._errors import refuse, users_line

# How tightly a form binds.
CHOICE, OR, AND, COMPARISON, SUM, PRODUCT, SIGN, ATOM = range(8)


class Expr:
    """A number or a condition that depends on the states, the inputs or the parameters.

    `form` has a `{}` for each operand, and each operand comes with how tightly it must bind there.
    """

    def __init__(self, form: str, binding: int, *operands: tuple[Expr, int], condition: bool = False) -> None:
        self.form = form
        self.binding = binding
        self.operands = operands
        self.condition = condition
        self.place = users_line() if operands else None

    def __repr__(self) -> str:
        return "<traced value>" if self.operands else self.form

    def __bool__(self) -> NoReturn:
        raise refuse(
            "a traced value is neither true nor false, so `if`, `and`, `or`, `min` and `max` cannot use it",
            "write `np.where(x > 0, a, b)`, with `&`, `|` and `~` between conditions; "
            "or `np.minimum`, `np.maximum` or `np.clip`",
        )

    def __float__(self) -> NoReturn:
        raise refuse(
            "a traced value has no number yet, so `math`, `float` and arrays of floats cannot take it",
            "write NumPy's function, such as `np.sin(x)` for `math.sin(x)`; and store only into an array "
            "that NumPy makes in the function, such as `np.array(A)` for `A.copy()`",
        )

    def _whole(self, *_: object) -> NoReturn:
        raise refuse(
            "a traced value cannot be rounded, divided with a remainder, or used as an index",
            "give an angle in `wrap`, write a table with `np.interp`, and a jump with `np.where`",
        )

    __int__ = __index__ = __round__ = __floor__ = __ceil__ = __trunc__ = rint = _whole
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __divmod__ = _whole

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from sga._arrays import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        from sga._arrays import apply_function

        return apply_function(function, arguments, options)

    def __neg__(self) -> Any:
        return np.negative(self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Any:
        return np.absolute(self)

    def __invert__(self) -> Any:
        return np.logical_not(self)

    def item(self) -> Expr:
        return self

    def astype(self, dtype: Any) -> Any:
        from sga._arrays import cast

        return cast(self, dtype)

    __hash__ = object.__hash__


def _add_operator(name: str, ufunc: np.ufunc, reflects: bool) -> None:
    setattr(Expr, f"__{name}__", lambda self, other: ufunc(self, other))
    if reflects:
        setattr(Expr, f"__r{name}__", lambda self, other: ufunc(other, self))


for _name, _ufunc in {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "pow": np.power,
    "and": np.logical_and,
    "or": np.logical_or,
}.items():
    _add_operator(_name, _ufunc, reflects=True)
for _name, _ufunc in {
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
}.items():
    _add_operator(_name, _ufunc, reflects=False)


def _is_constant(value: Any) -> bool:
    """As SymPy's `pi` is."""
    return bool(getattr(value, "is_number", False) and value.is_real)


def literal(value: Any) -> str:
    """A finite number, as the problem language writes it."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    is_real: bool = isinstance(value, numbers.Real | np.bool_) or _is_constant(value)
    if not (is_real and abs(value.item() if isinstance(value, np.generic) else value) <= sys.float_info.max):
        raise refuse(f"{value!r:.60} is not a finite real number", "use floats, or values traced from them")
    return repr(float(value))


def number(value: Any) -> Expr:
    """Any scalar as a traced number. A condition counts as 1 or 0."""
    if isinstance(value, Expr):
        return choose(value, 1.0, 0.0) if value.condition else value
    text = {repr(math.pi): "PI", repr(-math.pi): "-PI"}.get(literal(value), literal(value))
    return Expr(text, SIGN if text.startswith("-") else ATOM)


def condition(value: Any) -> Expr:
    if not isinstance(value, Expr):
        return Expr("true" if value else "false", ATOM, condition=True)
    return value if value.condition else binary("!=", COMPARISON, value, 0.0)


def binary(symbol: str, binding: int, left: Any, right: Any) -> Expr:
    read = condition if binding in (OR, AND) else number
    operands = (read(left), binding + (binding == COMPARISON)), (read(right), binding + 1)
    return Expr(f"{{}} {symbol} {{}}", binding, *operands, condition=binding <= COMPARISON)


def method(name: str, first: Any, *others: Any) -> Expr:
    rest = [(number(other), CHOICE) for other in others]
    if isinstance(first, Expr):
        return Expr(f"{{}}.{name}({', '.join(['{}'] * len(rest))})", ATOM, (number(first), ATOM), *rest)
    # A bare literal has no type to look a method up in.
    return Expr(f"f64::{name}({', '.join(['{}'] * (len(rest) + 1))})", ATOM, (number(first), CHOICE), *rest)


def choose(test: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(test, Expr):
        return then if test else otherwise
    sides = [(number(side), OR) for side in (then, otherwise)]
    return Expr("if {} {{ {} }} else {{ {} }}", CHOICE, (condition(test), OR), *sides)


def leaves(roots: Iterable[Expr]) -> set[str]:
    return {node.form for node in operands_first(roots) if not node.operands}


def operands_first(roots: Iterable[Expr]) -> Iterator[Expr]:
    seen: set[int] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            pending += [(node, True), *((operand, False) for operand, _ in reversed(node.operands))]
