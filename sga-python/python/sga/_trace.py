"""Runs a user's function on traced values."""

import ast
import contextlib
import inspect
import sys
import textwrap
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy import asarray

from sga._arrays import is_traced, traced
from sga._errors import Place, Refusal, refuse
from sga._expr import ATOM, Expr, number

_CONVERTERS = ("array", "asarray", "asanyarray")
_MAKERS = ("zeros", "ones", "empty", "eye", "identity")
_ONE_AT_A_TIME = threading.RLock()


class Values(dict[str, Expr]):
    """The parameters, as `p.length` or `p["length"]`."""

    def __missing__(self, name: str) -> Expr:
        raise refuse(
            f"there is no parameter {name!r}", f"`params` has {', '.join(map(repr, self)) or 'none'}"
        )

    def __getattribute__(self, name: str) -> Any:
        return (
            self[name]
            if name in self or (not hasattr(dict, name) and name[:1] != "_")
            else super().__getattribute__(name)
        )


def variables(names: Sequence[str]) -> Any:
    return traced(asarray([Expr(name, ATOM) for name in names], dtype=object))


def _for_tracing(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    thread = threading.get_ident()

    def make(*arguments: Any, **options: Any) -> Any:
        if name in _CONVERTERS and arguments and is_traced(arguments[0]):
            converted = traced(original(arguments[0], **{**options, "dtype": object}))
            kind = [*arguments[1:], options.get("dtype")][0]
            return (
                converted
                if kind is None
                else np.atleast_1d(converted).astype(kind).reshape(np.shape(converted))
            )
        made = original(*arguments, **options)
        package = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
        is_users = threading.get_ident() == thread and package not in ("numpy", "scipy", "sga")
        # The user may go on to store traced values in it.
        return (
            traced(made.astype(object))
            if is_users and name in (*_MAKERS, "array") and made.dtype.kind == "f"
            else made
        )

    return make


@contextlib.contextmanager
def _tracing(function: Any) -> Iterator[None]:
    """NumPy lets no other type take over the making of arrays, so those functions are replaced meanwhile."""
    with _ONE_AT_A_TIME:
        originals = {id(getattr(np, name)): name for name in _CONVERTERS + _MAKERS}
        spaces = [vars(np), getattr(function, "__globals__", {})]
        found = [
            (space, key, value) for space in spaces for key, value in space.items() if id(value) in originals
        ]
        try:
            for space, key, value in found:
                if space.get("__package__") != "sga":
                    space[key] = _for_tracing(originals[id(value)], value)
            yield
        finally:
            for space, key, value in found:
                space[key] = value


def definition(function: Any) -> Place | None:
    code = getattr(function, "__code__", None)
    is_ours = str(getattr(function, "__module__", "")).startswith("sga.")
    return Place(code.co_filename, code.co_firstlineno) if code and not is_ours else None


def _extra(function: Any, after: int) -> inspect.Parameter | None:
    """The positional argument that follows so many."""
    arguments = list(inspect.signature(function).parameters.values())[after:]
    return arguments[0] if arguments and arguments[0].kind <= arguments[0].VAR_POSITIONAL else None


def takes_inputs(measure: Any, has_params: bool) -> bool:
    second = _extra(measure, 1) if callable(measure) else None
    return second is not None and (second.name == "u" or not has_params or _extra(measure, 2) is not None)


def trace(role: str, function: Any, arguments: Sequence[Any], params: Mapping[str, Expr]) -> list[Expr]:
    """The function's results. It is given the parameters last, if it has room for them."""
    if not callable(function):
        raise refuse(f"`{role}` is {function!r:.60}, which is no function", "give a function of arrays")
    extra = _extra(function, len(arguments))
    takes_params = extra and (extra.default is extra.empty or isinstance(extra.default, Mapping | None))
    given = [*arguments, Values(params)] if takes_params else arguments
    try:
        inspect.signature(function).bind(*given)
    except TypeError:
        wanted = ", ".join(["x", "u"][: len(arguments)])
        help = f"write `def {role}({wanted})`, with a last argument for any `params`"
        raise Refusal(
            f"`{role}` takes other arguments than it is given", help, definition(function)
        ) from None
    try:
        with _tracing(function):
            results = function(*given)
    except Refusal:
        raise
    except (IndexError, TypeError, ValueError) as error:
        sizes = " and ".join(str(len(argument)) for argument in arguments)
        help = (
            f"it was given arrays of {sizes}, as `region` and `inputs` say, and no time. "
            "Write a mask with `np.where`, put lists in `np.array`, and use NumPy in place of SciPy"
        )
        raise Refusal(f"`{role}` fails: {error}", help, definition(function)) from error
    try:
        return [number(result) for result in _flat(results)]
    except Refusal as refusal:
        raise Refusal(
            f"in the result of `{role}`, {refusal.cause}", refusal.help, definition(function)
        ) from None


def _flat(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        for entry in value.flat if isinstance(value, np.ndarray) else value:
            yield from _flat(entry)
    else:
        yield value


def unpacked_names(function: Any, position: int, count: int) -> list[str] | None:
    """The names in a line such as `angle, rate = x`, where `x` is the argument at that position."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
        argument = list(inspect.signature(function).parameters)[position]
    except (OSError, TypeError, SyntaxError, IndexError):
        return None
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple(parts) | ast.List(parts)], ast.Name(name)) if name == argument:
                names = [part.id for part in parts if isinstance(part, ast.Name)]
                return names if len(names) == len(parts) == count else None
    return None
