"""The options and the parameters, as the attribute and `Params` write them."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sga._errors import Refusal, refuse
from sga._expr import ATOM, Expr, literal, number
from sga._function import Values
from sga._points import Array, Domain, Variables
from sga._source import written


@dataclass(frozen=True)
class Param:
    """A number that changes on the target: by a retune, at every tick if `live`, or unseen if `estimated`.

    If it is `uncertain`, nobody knows it, and one controller must serve its whole range.
    """

    default: float
    range: tuple[float, float]
    live: bool = False
    estimated: bool = False
    uncertain: bool = False


@dataclass(frozen=True)
class About:
    guess: float


def about(guess: float) -> About:
    """An entry of `setpoint` that is solved for, from this guess."""
    return About(guess)


@dataclass(frozen=True)
class Soft:
    range: tuple[float | None, float | None]
    weight: float


def soft(range: tuple[float | None, float | None], weight: float) -> Soft:
    """An entry of `state_limits` that may be passed, for `weight * excess**2` more running cost."""
    return Soft(range, weight)


def attribute(param: Any) -> str:
    if not isinstance(param, Param):
        raise refuse(
            f"{param!r:.60} in `params` is no `sga.Param`", "write `sga.Param(1.0, range=(0.8, 1.5))`"
        )
    role = ", estimated" if param.estimated else ", live" if param.live else ""
    role += ", uncertain" * bool(param.uncertain)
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


def _state_limit(entry: Any) -> str:
    if isinstance(entry, Soft):
        return f"soft({_range(entry.range)}, {literal(entry.weight)})"
    return _range(entry)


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


def targets(setpoint: Any, params: Values) -> list[Any]:
    """The entries of `setpoint`, with each parameter in place of its name."""
    names = [getattr(entry, "name", entry) for entry in _entries(setpoint)]
    return [
        params[name] if isinstance(name, str) else entry
        for entry, name in zip(_entries(setpoint), names, strict=True)
    ]


def guesses(entries: Sequence[Any]) -> list[Any]:
    return [float(literal(entry.guess)) if isinstance(entry, About) else entry for entry in entries]


def _index(entry: Any, states: Sequence[str]) -> Any:
    return states.index(str(entry)) if str(entry) in states else entry


def _bare(fields: Mapping[str, str]) -> Values:
    """The parameters as the attribute reads them."""
    return Values({name: Expr(field, ATOM) for name, field in fields.items()})


def lines(options: Mapping[str, Any], states: Sequence[str], fields: Mapping[str, str]) -> list[str]:
    """`states` are the user's names, and `fields` has each parameter's name in the problem."""

    def target(entry: Any) -> str:
        if isinstance(entry, About):
            return f"about({literal(entry.guess)})"
        return written([number(entry)], None)[1][0]

    basis = _word("hermite", "legendre", "chebyshev")
    writers: dict[str, Callable[[Any], str]] = {
        "region": _each(lambda entry: _range(entry) if len(_entries(entry)) > 1 else literal(entry)),
        "setpoint": lambda value: _each(target)(targets(value, _bare(fields))),
        "state_limits": _each(_state_limit),
        **dict.fromkeys(["wrap", "quaternion"], _each(lambda entry: _integer(_index(entry, states)))),
        "float": _word("f32", "f64"),
        "basis": lambda value: (basis if isinstance(value, str) else _each(basis))(value),
        **dict.fromkeys(["degree", "operations"], _integer),
        **dict.fromkeys(["sample_time", "delay", "phase_margin", "gain_margin"], literal),
        **dict.fromkeys(["input_limits", "rate_limits"], _each(_range)),
        **dict.fromkeys(["scale", "tolerance", "noise", "process_noise", "rate_weights"], _each(literal)),
    }
    found = []
    for name, value in options.items():
        try:
            found += [] if value is None else [f"{name} = {writers[name](value)},"]
        except Refusal as refusal:
            raise refuse(f"in `{name}`, {refusal.cause}", refusal.help) from None
    return found


def _float(value: Any) -> float:
    return float(np.asarray(value).item())


def _ends(pair: Any) -> list[float]:
    low, high = [None, None] if pair is None or isinstance(pair, Soft) else pair
    return [-np.inf if low is None else _float(low), np.inf if high is None else _float(high)]


def domain(
    options: Mapping[str, Any], states: Sequence[str], names: Variables, params: Mapping[str, Param]
) -> Domain:
    """From options that `lines` has taken. A wrong length or an open region is for the design to refuse."""

    def each(name: str, count: int, missing: Any) -> list[Any]:
        given = options.get(name)
        return ([] if given is None else _entries(given))[:count] + [missing] * count

    def ranges(pairs: Sequence[Any], count: int) -> Array:
        return np.array([_ends(pair) for pair in pairs[:count]]).reshape(count, 2)

    n, m, k = map(len, names)
    region = [_entries(entry) for entry in each("region", n, 1.0)[:n]]
    values = _bare(dict(zip(params, names.p, strict=True)))
    wraps = [_index(entry, states) for entry in each("wrap", n, None)]
    # Without a set-point, a quaternion is held at no rotation.
    scalar = _index(each("quaternion", 1, None)[0], states)
    setpoint = (
        each("setpoint", n, 0.0)[:n]
        if options.get("setpoint") is not None
        else [float(at == scalar) for at in range(n)]
    )
    return Domain(
        names,
        setpoint=[number(entry) for entry in guesses(targets(setpoint, values))],
        region=np.nan_to_num(ranges([e if e[1:] else [-e[0], e[0]] for e in region], n), posinf=1, neginf=-1),
        is_absolute=np.array([len(entry) > 1 for entry in region]),
        wraps=np.array([at in wraps for at in range(n)]),
        state_limits=ranges(each("state_limits", n, None), n),
        input_limits=ranges(each("input_limits", m, None), m),
        defaults=np.array([_float(param.default) for param in params.values()]),
        ranges=np.nan_to_num(ranges([param.range for param in params.values()], k), posinf=1, neginf=-1),
    )
