"""Refusals, in Python's terms and at the user's line."""

import linecache
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from types import FrameType
from typing import NamedTuple

from sga._attempt import current

_LIBRARIES = ("sga", "numpy", "scipy", "sympy", "control", "casadi")

# Each turns a piece of advice from the problem language into Python.
_WORDING = [
    (r"(?<![\w.])(-?[\d.e-]+?)\.\.=(-?[\d.e-]*\d)", r"(\1, \2)"),
    (r"`float = (f\d\d)`", r'`float="\1"`'),
    (r"`basis = (\w+)`", r'`basis="\1"`'),
    (r"`(\w+) = ([\[\d])", r"`\1=\2"),
    (r"`about\(", "`sga.about("),
    (r"`Params`", "`params`"),
    (r"`Solver::retune`", "`Controller.at`"),
    (r"`(?:sga_runtime::)?interpolate`", "`np.interp`"),
    (r"`--from ([^`]*)`", r"`start=[\1]`"),
    (r"`--from`", "`start`"),
    (r"`--time`", "`time`"),
    (r"`--step`", "step"),
    (r"`--true`", "`true`"),
    (r", or give a changed copy of the file as `--plant`", ""),
    (r"`--check`", "`check`"),
]


class Place(NamedTuple):
    """A line of the user's code."""

    filename: str
    lineno: int


class Refusal(ValueError):
    """Why there is no controller or no result, and what to do about it."""

    def __init__(self, cause: str, help: str = "", place: Place | None = None) -> None:
        super().__init__(cause, help, place)
        self.cause = cause
        self.help = help
        self.filename = place.filename if place else None
        self.lineno = place.lineno if place else None

    def __str__(self) -> str:
        lines = [self.cause]
        if self.filename and self.lineno:
            lines.append(f'  File "{self.filename}", line {self.lineno}')
            lines.append(f"    {linecache.getline(self.filename, self.lineno).strip()}")
        if self.help:
            lines.append(f"help: {self.help}")
        return "\n".join(line for line in lines if line.strip())


def package(frame: FrameType) -> str:
    """Empty for a module that is in none, as a user's own `control.py` is."""
    top, dot, _ = str(frame.f_globals.get("__name__")).partition(".")
    return top if dot or "__path__" in frame.f_globals else ""


def is_users(frame: FrameType) -> bool:
    return package(frame) not in _LIBRARIES


def users_line() -> Place | None:
    """The innermost caller that is neither this package nor a library that it knows."""
    frame: FrameType | None = sys._getframe(1)
    while frame and not is_users(frame):
        frame = frame.f_back
    return Place(frame.f_code.co_filename, frame.f_lineno) if frame else None


def refuse(cause: str, help: str) -> Refusal:
    refusal, attempt = Refusal(cause, help, users_line()), current.get()
    if attempt and not attempt.refusal:
        attempt.refusal = refusal
    return refusal


def failure(what: str, error: Exception, help: str, otherwise: Place | None) -> Refusal:
    """An error from the user's code as a refusal, at the innermost of the user's lines that it passed."""
    if isinstance(error, Refusal):
        return error
    frames = traceback.walk_tb(error.__traceback__)
    places = [Place(frame.f_code.co_filename, line) for frame, line in frames if is_users(frame)]
    place = places[-1] if places else otherwise or users_line()
    refusal = Refusal(f"{what}: {type(error).__name__}: {error}", help, place)
    refusal.__cause__ = error
    return refusal


def in_python(text: str) -> str:
    for pattern, replacement in _WORDING:
        text = re.sub(pattern, replacement, text)
    return text


# A cause, its fix, and its line in the problem file.
Diagnostic = tuple[str, str | None, int | None]


def refusal_of(
    errors: Sequence[Diagnostic], place: Callable[[int | None], Place | None] = lambda _: None
) -> Refusal:
    """The generator's errors as one. `place` finds the user's line behind one of the problem file."""
    (cause, help, line), *others = errors
    help = "\n".join([help or "", *(f"also: {cause}" for cause, _, _ in others)]).strip()
    return Refusal(in_python(cause), in_python(help), place(line))
