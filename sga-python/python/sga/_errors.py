"""Refusals, in Python's terms and at the user's line."""

import linecache
import re
import sys
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import numpy as np

_LIBRARIES = tuple(str(Path(file).parent / "_")[:-1] for file in (__file__, np.__file__))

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


def users_line() -> Place | None:
    """The innermost caller that is neither this package nor NumPy."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_filename.startswith(_LIBRARIES):
        frame = frame.f_back
    return Place(frame.f_code.co_filename, frame.f_lineno) if frame else None


def refuse(cause: str, help: str) -> Refusal:
    return Refusal(cause, help, users_line())


def in_python(text: str) -> str:
    for pattern, replacement in _WORDING:
        text = re.sub(pattern, replacement, text)
    return text
