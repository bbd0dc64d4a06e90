"""Design files, pickles and copies. All hold the controller itself, and none designs it again."""

import copyreg
import os
from collections.abc import Callable
from typing import Any

from sga import _native
from sga._controller import Controller
from sga._errors import refusal_of
from sga._options import Param
from sga._problem import Problem
from sga._source import Source


def load(path: str | os.PathLike[str]) -> Controller:
    """The controller in a design file, which `Controller.save` or `sga design --save` has written."""
    try:
        design = _native.Design.load(os.fspath(path))
    except _native.Refused as refused:
        raise refusal_of(refused.args[0]) from None
    name, text, fields, aliases = design.problem()
    source = Source()
    for line in text.splitlines():
        source.add(0, line)
    params = {aliases.get(field[0], field[0]): Param(*field[1:]) for field in fields}
    names = {aliases.get(field[0], field[0]): field[0] for field in fields}
    return Controller(Problem(name, source, params, names), design)


# Stored pickles name these three functions, so they must stay.
def _design(text: str) -> _native.Design:
    try:
        return _native.Design.from_text(text)
    except _native.Refused as refused:
        raise refusal_of(refused.args[0]) from None


def _law(design: _native.Design, params: list[float]) -> _native.Law | None:
    return design.law(params)


def _regulator(design: _native.Design, memory: list[float]) -> _native.Regulator:
    return design.resume(memory)


def _by_parts(restore: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda native: (restore, native.parts())


copyreg.pickle(_native.Design, lambda design: (_design, (design.text(),)))
copyreg.pickle(_native.Law, _by_parts(_law))
copyreg.pickle(_native.Regulator, _by_parts(_regulator))
