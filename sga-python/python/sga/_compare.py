"""Refuses a trace that does not compute what its function does on numbers."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sga._errors import Refusal, failure, users_line
from sga._evaluate import each_value, evaluate
from sga._expr import Expr
from sga._function import Function
from sga._points import Array, Domain, Points
from sga._trace import Trace, on_no_numbers

# The function is run at so many points, and at as many more of the candidates as reach further branches.
_POINTS = 400
_CANDIDATES = 8000
# The trace is run so many times with a random error in each operation, to see what rounding can do.
_RUNS = 16
_MARGIN = 8
_DOUBLE, _SINGLE = 1e-13, 2e-7
# For rounding in steps that the trace does not have: shares of the value, and of its usual size.
_RELATIVE, _ABSOLUTE = 1e-7, 1e-9
# A value so many times its usual size lies on a pole.
_POLE = 1e9


def _points(results: list[Expr], domain: Domain, candidates: Points) -> Points:
    """The first candidates, and for each condition one where it holds and one where it does not."""
    rows: set[int] = set()
    for node, value in each_value(results, candidates.by_name(domain.names)):
        if node.condition:
            rows |= {int(np.argmax(value)), int(np.argmin(value))}
    return candidates.rows([*range(_POINTS), *sorted(rows - set(range(_POINTS)))[:_POINTS]])


def _agrees(trace: Trace, variables: dict[str, Array], real: Array) -> tuple[Array, Any]:
    """The trace's values, and where they are the function's as nearly as rounding allows."""
    random, shape = np.random.default_rng(0), (_RUNS, len(real))
    error = _SINGLE if trace.uses_float32 else _DOUBLE

    def rounded(value: Any) -> Any:
        noise = random.uniform(-error, error, shape if np.ndim(value) else (_RUNS, 1))
        # The sign of a zero depends on the order of operations too.
        return np.where(value == 0, 0.0 * noise, value * (1 + noise))

    values = evaluate(trace.results, variables, shape[1:])
    runs = evaluate(trace.results, variables, shape, rounded)
    is_defined = np.isfinite(real)
    usual = [np.median(np.abs(column[np.isfinite(column)]).tolist() or 0.0) for column in real.T]
    with np.errstate(all="ignore"):
        allowed = _MARGIN * np.abs(runs - values).max(axis=0)
        allowed += _RELATIVE * np.abs(real) + _ABSOLUTE * np.array(usual)
        is_close = np.abs(values - real) <= allowed
        is_at_edge = (np.isfinite(runs) != np.isfinite(values)).any(axis=0)
        is_at_pole = ~np.isfinite(values) & (np.abs(real) > _POLE * np.array(usual))
    return values, is_close | is_at_edge | is_at_pole | ~is_defined


def _where(function: Function, points: Points, row: int) -> str:
    parts = [f"{name} = {values[row].tolist()}" for name, values in zip("xu", points, strict=False)]
    params = dict(zip(function.params, points.p[row].tolist(), strict=True))
    return ", ".join(parts[: function.count] + [f"p = {params}"] * bool(params)) or "all"


def _check_repeats(function: Function, points: Points, row: int, before: Array | Exception) -> None:
    now = function.on_numbers(points, row)
    if isinstance(before, Exception):
        return
    where = _where(function, points, row)
    cause = f"`{function.role}` does not repeat itself: at {where} it gave {before.tolist()}"
    help = "make what it remembers a state, and leave randomness to `noise` and `process_noise`"
    if isinstance(now, Exception):
        raise failure(f"{cause}, and later fails", now, help, function.place)
    if now.shape != before.shape or not np.allclose(now, before, rtol=1e-12, atol=0, equal_nan=True):
        raise Refusal(f"{cause}, and later {now.tolist()}", help, function.place)


def _is_ragged(error: Exception) -> bool:
    """As `np.array([x[1], u])` is. NumPy has stopped taking it, but the trace takes `u` for its one entry."""
    return isinstance(error, ValueError) and "setting an array element with a sequence" in str(error)


def compare(trace: Trace, domain: Domain, rest: tuple[Array, Array] | None = None) -> None:
    """Where the function raises or gives no finite number, it is outside its domain and is not compared."""
    function, count = trace.function, len(trace.results)
    if isinstance(trace.first, Exception) and _is_ragged(trace.first):
        place = function.place or users_line()
        if rest is None and place:
            text = (
                f"`{function.role}` fails on numbers, so its trace is not compared with it. "
                "It puts an array where a number belongs: write `u[0]` for `u`, for example"
            )
            warnings.warn_explicit(text, UserWarning, *place)
        return
    points = _points(trace.results, domain, domain.sample(_CANDIDATES, function.role == "cost", rest))
    outcomes = []
    for row in range(len(points.x)):
        outcomes.append(outcome := function.on_numbers(points, row))
        if not isinstance(outcome, Exception) and len(outcome) != count:
            _check_repeats(function, trace.points, trace.row, trace.first)
            cause = f"`{function.role}` gives {len(outcome)} values at {_where(function, points, row)}"
            help = "give every array the same shape, whatever it holds"
            raise Refusal(f"{cause}, but its trace has {count}", help, function.place)
    _check_repeats(function, trace.points, trace.row, trace.first)
    errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
    if len(errors) == len(outcomes):
        raise on_no_numbers(function, domain.names, errors[0])
    real = np.array([np.full(count, np.nan) if isinstance(o, Exception) else o for o in outcomes])
    values, agrees = _agrees(trace, points.by_name(domain.names), real)
    # An entry that is nowhere a number has no domain to lie outside of.
    agrees &= np.isfinite(real).any(axis=0) | ~np.isfinite(values)
    for row in np.flatnonzero(~agrees.all(axis=1))[:1].tolist():
        _check_repeats(function, points, row, outcomes[row])
        raise Refusal(
            f"`{function.role}` is traced as something other than what it computes: "
            f"at {_where(function, points, row)} it gives {real[row].tolist()}, "
            f"but its trace gives {values[row].tolist()}",
            "look for `np.matrix`, an array of integers, a write through a view, a test of a value's type, "
            "or an `except`; and write that step with plain arrays of floats",
            function.place,
        )


@dataclass
class Comparison:
    """The traces of a problem, to be compared again about the set-point and the trim that were solved for."""

    traces: list[Trace]
    domain: Domain

    def repeat_at(self, setpoint: Array, trim: Array) -> None:
        guessed = self.domain.sample(1, False, None)
        if (guessed.x != setpoint).any() or (guessed.u != trim).any():
            for trace in self.traces:
                compare(trace, self.domain, (setpoint, trim))
