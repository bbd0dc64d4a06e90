"""A user's function, and how it is called."""

import ast
import inspect
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sga._attempt import ONE_AT_A_TIME
from sga._errors import Place, Refusal, refuse, users_line
from sga._expr import Expr, literal
from sga._points import Array, Points


class Values(dict[str, Any]):
    """The parameters, as `p.length` or `p["length"]`."""

    def __missing__(self, name: str) -> Any:
        # Not by `refuse`: it is raised on numbers too, so the user's code is free to catch it.
        help = f"`params` has {', '.join(map(repr, self)) or 'none'}"
        raise Refusal(f"there is no parameter {name!r}", help, users_line())

    def __getattribute__(self, name: str) -> Any:
        return (
            self[name]
            if name in self or (not hasattr(dict, name) and name[:1] != "_")
            else super().__getattribute__(name)
        )


def definition(function: Any) -> Place | None:
    code = getattr(function, "__code__", None)
    is_ours = str(getattr(function, "__module__", "")).startswith("sga.")
    return Place(code.co_filename, code.co_firstlineno) if code and not is_ours else None


def _signature(function: Any) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        # A compiled function may not tell.
        return inspect.signature(lambda *arguments: None)


def _extra(function: Any, after: int) -> inspect.Parameter | None:
    """The positional argument that follows so many."""
    arguments = [a for a in _signature(function).parameters.values() if a.kind <= a.VAR_POSITIONAL]
    if len(arguments) > after:
        return arguments[after]
    return arguments[-1] if arguments and arguments[-1].kind == arguments[-1].VAR_POSITIONAL else None


def takes_inputs(measure: Any, has_params: bool) -> bool:
    second = _extra(measure, 1) if callable(measure) else None
    if second is None or second.name == "u":
        return second is not None
    is_setting = second.default is not second.empty and second.default is not None
    return not is_setting and (not has_params or _extra(measure, 2) is not None)


def _flat(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        for entry in value.flat if isinstance(value, np.ndarray) else value:
            yield from _flat(entry)
    elif type(value).__name__ == "DM":
        yield from value.elements()
    else:
        yield value


def _real(value: Any) -> float:
    if isinstance(value, Expr):
        raise ValueError("it has kept a traced value from an earlier call")
    if isinstance(value, complex | np.complexfloating):
        return np.nan if value.imag else float(value.real)
    return float(value if isinstance(value, float | np.floating) else literal(value))


class Function:
    """It is given `count` arrays, of the states and then of the inputs, and the parameters if it has room."""

    def __init__(self, role: str, function: Any, count: int, params: Sequence[str]) -> None:
        if not callable(function):
            raise refuse(f"`{role}` is {function!r:.60}, which is no function", "give a function of arrays")
        self.role, self.place = role, definition(function)
        self.globals: dict[str, Any] = getattr(function, "__globals__", {})
        self._function, self.count, self.params = function, count, params
        extra = _extra(function, count)
        default = extra.default if extra else False
        self._defaults = default if isinstance(default, Mapping) else {}
        is_needed = default is inspect.Parameter.empty and extra and extra.kind != extra.VAR_POSITIONAL
        has_room = default is inspect.Parameter.empty or isinstance(default, Mapping | None)
        # Whether to pass the parameters: each choice that may be meant, with the likelier first.
        self._choices = [False] if not has_room else [True] if params or is_needed else [False, True]
        self._takes_params = self._choices[0]
        try:
            _signature(function).bind(*range(count + self._takes_params))
        except TypeError:
            wanted = ", ".join(["x", "u"][:count]) or "p"
            help = f"write `def {role}({wanted})`" + ", with a last argument for any `params`" * bool(count)
            raise Refusal(f"`{role}` takes other arguments than it is given", help, self.place) from None

    def __call__(self, arrays: Sequence[Any], params: Sequence[Any]) -> list[Any]:
        values = Values({**self._defaults, **dict(zip(self.params, params, strict=True))})
        return list(_flat(self._function(*arrays[: self.count], *[values] * self._takes_params)))

    def on_numbers(self, points: Points, row: int) -> Array | Exception:
        """An error is a result like any other, since the point may lie outside the function's domain."""
        with ONE_AT_A_TIME, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                results = self([points.x[row].copy(), points.u[row].copy()], list(points.p[row]))
                return np.array([_real(result) for result in results])
            except Exception as error:
                return error

    def first_result(self, points: Points) -> tuple[int, Array | Exception]:
        """The first row that gives numbers, or else the first error. It settles whether to pass `params`."""
        errors = []
        for choice in self._choices:
            self._takes_params = choice
            for row in range(len(points.x)):
                result = self.on_numbers(points, row)
                if not isinstance(result, Exception):
                    return row, result
                errors.append(result)
        self._takes_params = self._choices[0]
        return 0, errors[0]


def unpacked_names(function: Any, position: int, count: int) -> list[str] | None:
    """The names in a line such as `angle, rate = x`, where `x` is the argument at that position."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
        argument = list(inspect.signature(function).parameters)[position]
    except (OSError, TypeError, ValueError, SyntaxError, IndexError):
        return None
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple(parts) | ast.List(parts)], ast.Name(name)) if name == argument:
                names = [part.id for part in parts if isinstance(part, ast.Name)]
                return names if len(names) == len(parts) == count else None
    return None
