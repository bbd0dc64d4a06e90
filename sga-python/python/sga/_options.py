"""The options and the parameters, as the attribute and `Params` write them."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sga._errors import Refusal, refuse
from sga._expr import ATOM, Expr, literal, number
from sga._source import written
from sga._trace import Values


@dataclass(frozen=True)
class Param:
    """A number that changes on the target: by a retune, at every tick if `live`, or unseen if `estimated`."""

    default: float
    range: tuple[float, float]
    live: bool = False
    estimated: bool = False


@dataclass(frozen=True)
class About:
    guess: float


def about(guess: float) -> About:
    """An entry of `setpoint` that is solved for, from this guess."""
    return About(guess)


def attribute(param: Any) -> str:
    if not isinstance(param, Param):
        raise refuse(
            f"{param!r:.60} in `params` is no `sga.Param`", "write `sga.Param(1.0, range=(0.8, 1.5))`"
        )
    role = ", estimated" if param.estimated else ", live" if param.live else ""
    return f"#[param(default = {literal(param.default)}, range = {_range(param.range)}{role})]"


def _entries(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) or np.ndim(value) > 0 else [value]


def _range(pair: Any) -> str:
    ends = [None, None] if pair is None else _entries(pair)
    if len(ends) != 2:
        raise refuse(
            f"{pair!r:.60} is no range", "write a pair such as `(-2, 2)` in a list, with `None` for no end"
        )
    low, high = (
        "" if end is None or end == beyond else literal(end)
        for end, beyond in zip(ends, (-np.inf, np.inf), strict=True)
    )
    return f"{low}..{'=' * bool(high)}{high}"


def _integer(value: Any) -> str:
    if not isinstance(value, numbers.Integral):
        raise refuse(f"{value!r:.60} is no whole number", "write an `int`")
    return str(int(value))


def _word(*choices: str) -> Callable[[Any], str]:
    def word(value: Any) -> str:
        if value is np.float32 or value is np.float64:
            value = f"f{np.finfo(value).bits}"
        if not (isinstance(value, str) and value in choices):
            raise refuse(f"{value!r:.60} is not known", f"write one of {', '.join(map(repr, choices))}")
        return value

    return word


def _each(entry: Callable[[Any], str]) -> Callable[[Any], str]:
    return lambda values: f"[{', '.join(map(entry, _entries(values)))}]"


def lines(options: Mapping[str, Any], states: Sequence[str], fields: Mapping[str, str]) -> list[str]:
    """`states` are the user's names, and `fields` has each parameter's name in the problem."""
    params = Values({name: Expr(field, ATOM) for name, field in fields.items()})

    def target(entry: Any) -> str:
        if isinstance(entry, About):
            return f"about({literal(entry.guess)})"
        name = getattr(entry, "name", entry)
        return written([params[name] if isinstance(name, str) else number(entry)], None)[1][0]

    def angle(entry: Any) -> str:
        return _integer(states.index(str(entry)) if str(entry) in states else entry)

    basis = _word("hermite", "legendre", "chebyshev")
    writers: dict[str, Callable[[Any], str]] = {
        "region": _each(lambda entry: _range(entry) if len(_entries(entry)) > 1 else literal(entry)),
        "setpoint": lambda value: _each(target)(value(params) if callable(value) else value),
        "wrap": _each(angle),
        "float": _word("f32", "f64"),
        "basis": lambda value: (basis if isinstance(value, str) else _each(basis))(value),
        **dict.fromkeys(["degree", "operations"], _integer),
        **dict.fromkeys(["sample_time", "delay"], literal),
        **dict.fromkeys(["input_limits", "state_limits"], _each(_range)),
        **dict.fromkeys(["scale", "tolerance", "noise", "process_noise"], _each(literal)),
    }
    found = []
    for name, value in options.items():
        try:
            found += [] if value is None else [f"{name} = {writers[name](value)},"]
        except Refusal as refusal:
            raise refuse(f"in `{name}`, {refusal.cause}", refusal.help) from None
    return found
