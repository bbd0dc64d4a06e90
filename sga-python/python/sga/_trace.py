"""Runs a user's function on traced values."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sga import _casadi
from sga._arrays import traced
from sga._attempt import Attempt, Holders, current
from sga._errors import Refusal, failure, is_users, package
from sga._expr import ATOM, Expr, number
from sga._function import Function
from sga._patch import patched
from sga._points import Array, Points, Variables


@dataclass
class Trace:
    function: Function
    results: list[Expr]
    uses_float32: bool
    # The function's first run on numbers, before it had seen a traced value.
    points: Points
    row: int
    first: Array | Exception


def _run(function: Function, names: Variables, attempt: Attempt, spaces: Sequence[Any]) -> list[Any]:
    x, u, p = ([Expr(name, ATOM) for name in group] for group in (names.x, names.u, names.p))
    arrays = [traced(np.array(group, dtype=object)) for group in (x, u)]
    token = current.set(attempt)
    try:
        with patched(attempt.holders, spaces):
            return function(arrays, p)
    finally:
        current.reset(token)


def _results(function: Function, names: Variables, first: Array | Exception) -> tuple[list[Any], bool]:
    """SciPy takes no arrays of objects, so the user's arrays are left as floats unless that fails."""
    spaces = [function.globals] if function.place else []
    for holders in Holders:
        attempt, error = Attempt(holders), None
        try:
            results = _run(function, names, attempt, spaces)
        except Exception as raised:
            error = raised
        if not (problem := attempt.refusal or error):
            return results, attempt.uses_float32
        frames = [frame for frame, _ in traceback.walk_tb((error or problem).__traceback__)]
        if "casadi" in map(package, frames) and not isinstance(first, Exception):
            return _casadi.trace(function, names), False
        spaces += [frame.f_globals for frame in frames if is_users(frame)]
    if attempt.refusal:
        raise attempt.refusal
    if isinstance(first, Exception):
        raise on_no_numbers(function, names, first)
    help = (
        "write a mask with `np.where`, put lists in `np.array`, use NumPy in place of SciPy, "
        "and compute constants outside the function"
    )
    assert error is not None
    raise failure(f"`{function.role}` runs on numbers, but not on traced values", error, help, function.place)


def on_no_numbers(function: Function, names: Variables, error: Exception) -> Refusal:
    """The refusal of a function that fails wherever it is run."""
    help = (
        f"it was given arrays of {len(names.x)} and {len(names.u)}, as `region` and `inputs` say, and no time"
        if function.role != "setpoint"
        else "it was given the parameters alone"
    )
    return failure(f"`{function.role}` fails on numbers", error, help, function.place)


def trace(function: Function, names: Variables, points: Points) -> Trace:
    # Numbers go first, so that what the function caches or imports is made by NumPy as it is.
    row, first = function.first_result(points)
    results, uses_float32 = _results(function, names, first)
    try:
        return Trace(function, [number(result) for result in results], uses_float32, points, row, first)
    except Refusal as refusal:
        cause = f"in the result of `{function.role}`, {refusal.cause}"
        raise Refusal(cause, refusal.help, function.place) from None
