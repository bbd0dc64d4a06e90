"""Arrays of traced values, and NumPy's functions on them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import array, asarray

from sga._attempt import Holders, current
from sga._errors import refuse
from sga._expr import ATOM, CHOICE, Expr, choose, condition, literal, number
from sga._ufuncs import RULES

# Cramer's rule divides only by the determinant, but its work doubles with each row.
_MOST_ROWS = 8


class Traced(np.ndarray[Any, np.dtype[Any]]):
    """An array of objects, any of which may be traced."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return apply_function(function, arguments, options)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        return cast(self, dtype) if is_traced(self) else _computed(_bare(self).astype(dtype))


def is_traced(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(entry, Expr) for entry in value.flat)
    return isinstance(value, Expr) or (isinstance(value, list | tuple) and any(map(is_traced, value)))


def traced(value: Any) -> Any:
    """Marks the arrays of objects in a result, so that NumPy hands them back to us."""
    if isinstance(value, list | tuple):
        return type(value)(map(traced, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.item() if value.ndim == 0 else value.view(Traced)
    return value


def _note_precision(dtype: Any) -> None:
    attempt = current.get()
    if attempt and dtype is not None and np.dtype(dtype) == np.float32:
        attempt.uses_float32 = True


def cast(values: Any, dtype: Any) -> Any:
    def entry(value: Any) -> Any:
        if np.dtype(dtype).kind == "b":
            return condition(value) if isinstance(value, Expr) else np.bool_(value)
        if np.dtype(dtype).kind not in "fO" and not getattr(value, "condition", False):
            return np.dtype(dtype).type(int(value))
        return number(value) if isinstance(value, Expr) else value

    _note_precision(dtype)
    return traced(np.frompyfunc(entry, 1, 1)(asarray(values)))


def holding(value: Any) -> Any:
    """An array of floats as one of objects, since the user may go on to store traced values in it."""
    if type(value) is np.ndarray and value.ndim and value.dtype.kind == "f":
        _note_precision(value.dtype)
        # Python's own floats would raise errors where NumPy's give infinity.
        return traced(np.frompyfunc(np.float64, 1, 1)(value))
    return traced(value) if type(value) is np.ndarray and value.dtype == object else value


def _computed(value: Any) -> Any:
    """A result that was computed from numbers alone."""
    attempt = current.get()
    return holding(value) if attempt and attempt.holders is Holders.ALL else value


def _bare(value: Any) -> Any:
    """The reverse of `traced`. What holds only numbers becomes numbers again."""
    if isinstance(value, list | tuple):
        return type(value)(map(_bare, value))
    if not isinstance(value, Traced):
        return value
    if is_traced(value):
        return asarray(value)
    numbers = array(asarray(value).tolist()).reshape(value.shape)
    # A whole number that was stored among floats is a float.
    return numbers.astype(float) if numbers.dtype.kind == "i" else numbers


def _operand(value: Any) -> Any:
    """As NumPy converts an argument, but to an array that it does not hand back to us."""
    _note_precision(getattr(value, "dtype", None) if isinstance(value, np.ndarray | np.generic) else None)
    return asarray(value, dtype=object) if is_traced(value) else _bare(value)


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    target = options.pop("out", None)
    target = target[0] if isinstance(target, tuple) else target
    where = True if target is None else _bare(options.pop("where", True))
    if method == "at":
        target, inputs = inputs[0], (array(inputs[0]).view(type(inputs[0])), *inputs[1:])
    operands = [_operand(value) for value in inputs]
    if not is_traced(operands):
        result = _computed(getattr(ufunc, method)(*operands, **options))
    elif ufunc.__name__ == "matmul":
        result = ufunc(*(asarray(value, dtype=object) for value in operands))
    elif ufunc.__name__ in RULES:

        def entry(*values: Any) -> Any:
            return RULES[ufunc.__name__](*values) if is_traced(values) else ufunc(*values)

        _note_precision(options.pop("dtype", None))
        if method == "reduce" and options.get("axis", 0) is None:
            operands, options = [operands[0].ravel()], {**options, "axis": 0}
        if method == "at":
            operands[0] = operands[0].astype(object)
        result = getattr(np.frompyfunc(entry, ufunc.nin, 1), method)(*operands, **options)
    else:
        raise refuse(
            f"`np.{ufunc.__name__}` cannot take a traced value",
            "give an angle in `wrap`, write a table with `np.interp`, and a jump with `np.where`",
        )
    if target is None:
        return traced(result)
    result = operands[0] if method == "at" else result
    if target.dtype != object and is_traced(result):
        raise refuse("this array of floats cannot hold traced values", "write `a = a + b` for `a += b`")
    np.copyto(asarray(target), asarray(result), casting="unsafe", where=where)
    return None if method == "at" else target


def apply_function(function: Any, arguments: Any, options: dict[str, Any]) -> Any:
    name = function.__name__
    # Without its dispatch, which would hand a traced scalar straight back to us.
    implementation = getattr(function, "_implementation", function)
    if name in ("zeros_like", "ones_like", "empty_like"):
        return holding(np.full(asarray(arguments[0]).shape, float(name == "ones_like")))
    if name in ("fill_diagonal", "put", "copyto", "place", "putmask") and isinstance(arguments[0], Traced):
        return implementation(asarray(arguments[0]), *_bare(arguments[1:]), **options)
    arguments, options = _bare(arguments), {key: _bare(value) for key, value in options.items()}
    if not is_traced([*arguments, *options.values()]):
        return _computed(function(*arguments, **options))
    if name in _FUNCTIONS:
        return traced(_FUNCTIONS[name](*traced(arguments), **{key: traced(v) for key, v in options.items()}))
    if "linalg" in function.__module__ and name not in ("multi_dot", "matrix_power"):
        raise refuse(f"`np.linalg.{name}` cannot take traced values", "use `solve`, `inv`, `det` or `norm`")
    arguments = [asarray(value) if isinstance(value, Expr) else value for value in arguments]
    return traced(implementation(*arguments, **options))


def _det(matrix: Any) -> Any:
    rows = asarray(matrix, dtype=object)
    if rows.ndim != 2 or rows.shape[0] != rows.shape[1] or len(rows) > _MOST_ROWS:
        raise refuse(
            f"a traced matrix must be square, with at most {_MOST_ROWS} rows, but its shape is {rows.shape}",
            "solve its blocks one by one",
        )

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Any:
        total = 0.0 if columns else 1.0
        for at, column in enumerate(columns):
            term = rows[-len(columns), column] * minor(columns[:at] + columns[at + 1 :])
            total = total - term if at % 2 else total + term
        return total

    return minor(tuple(range(len(rows))))


def _solve(a: Any, b: Any) -> Any:
    if not is_traced(a):
        return np.linalg.inv(a) @ traced(asarray(b, dtype=object))
    a, determinant = asarray(a, dtype=object), _det(a)
    adjugate = np.full(a.shape, 0.0, dtype=object)
    for row, column in np.ndindex(a.shape):
        cofactor = _det(np.delete(np.delete(a, row, 0), column, 1))
        adjugate[column, row] = -cofactor if (row + column) % 2 else cofactor
    return traced(adjugate @ asarray(b, dtype=object)) / determinant


def _norm(x: Any, ord: Any = None, axis: Any = None) -> Any:
    x = traced(_operand(x))
    if ord is not None and (np.ndim(x) != 1 or ord not in (1, 2)):
        raise refuse("only the 1-norm and the 2-norm of a traced vector are known", "write it with `np.abs`")
    return np.sum(np.abs(x)) if ord == 1 else np.sqrt(np.sum(x * x, axis=axis))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, ufunc in ((a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum)):
        a = a if bound is None else ufunc(a, bound)
    return a


def _interp(x: Any, xp: Any, fp: Any, **options: Any) -> Any:
    if is_traced(xp) or options:
        raise refuse("`np.interp` needs constant points and no options here", "use `np.where` at its ends")
    points, values = ", ".join(map(literal, xp)), [(number(value), CHOICE) for value in fp]
    form = f"sga_runtime::interpolate({{}}, &[{points}], &[{', '.join(['{}'] * len(values))}])"
    return np.frompyfunc(lambda at: Expr(form, ATOM, (number(at), CHOICE), *values), 1, 1)(_operand(x))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(test, choice, default)
    return default


def _reduction(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda a, axis=None, **options: ufunc.reduce(
        traced(np.atleast_1d(asarray(a))), axis=axis, **options
    )


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "det": _det,
    "solve": _solve,
    "inv": lambda a: _solve(a, np.identity(len(a))),
    "norm": _norm,
    "clip": _clip,
    "interp": _interp,
    "select": _select,
    "where": lambda *parts: np.frompyfunc(choose, 3, 1)(*map(_operand, parts)),
    **dict.fromkeys(["min", "amin"], _reduction(np.minimum)),
    **dict.fromkeys(["max", "amax"], _reduction(np.maximum)),
    "all": _reduction(np.logical_and),
    "any": _reduction(np.logical_or),
}
