"""Replaces NumPy's functions during a trace, since no other type can take over the making of arrays."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

import numpy as np
from numpy import may_share_memory

from sga._arrays import apply_function, apply_ufunc, cast, holding, is_traced, traced
from sga._attempt import ONE_AT_A_TIME, Holders, current
from sga._errors import package

_CONVERTERS = ("array", "asarray", "asanyarray")
_MAKERS = ("array", "zeros", "ones", "empty", "eye", "identity")


def _is_importing(frame: FrameType | None) -> bool:
    """Whether a module is being imported by the traced function. Its constants outlive the trace."""
    while frame and frame.f_globals.get("__name__") != "sga._trace":
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


class _Replacement:
    """Outside a trace, and in other threads, it does what the original does."""

    def __init__(self, name: str, original: Any) -> None:
        self._name = name
        self.__wrapped__ = original

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        original, attempt, caller = self.__wrapped__, current.get(), sys._getframe(1)
        if self._name in _CONVERTERS and arguments and is_traced(arguments[0]):
            kind = [*arguments[1:], options.get("dtype")][0]
            converted = original(arguments[0], **{**options, "dtype": object})
            return traced(converted) if kind is None else cast(converted, kind)
        if not attempt or package(caller) in ("numpy", "scipy", "sga") or _is_importing(caller):
            return original(*arguments, **options)
        # NumPy does not look for traced values in lists, nor in its plain arrays of objects.
        if attempt.holders is Holders.ALL and is_traced(arguments):
            if isinstance(original, np.ufunc) and len(arguments) == original.nin:
                return apply_ufunc(original, "__call__", arguments, options)
            return apply_function(original, arguments, options)
        made = original(*arguments, **options)
        if attempt.holders < (Holders.NEW if self._name in _MAKERS else Holders.ALL):
            return made
        given = (value for value in arguments if isinstance(value, np.ndarray))
        is_view = isinstance(made, np.ndarray) and any(may_share_memory(made, value) for value in given)
        return traced(made) if is_view else holding(made)


def _restore(space: dict[str, Any]) -> None:
    space.update({key: value.__wrapped__ for key, value in space.items() if type(value) is _Replacement})


@contextlib.contextmanager
def patched(holders: Holders, users_spaces: Iterable[dict[str, Any]]) -> Iterator[None]:
    """`users_spaces` are the globals of modules that may have imported NumPy's functions by name."""
    with ONE_AT_A_TIME:
        names = {id(getattr(np, name)): name for name in _CONVERTERS + _MAKERS}
        if holders is Holders.ALL:
            names |= {
                id(value): name
                for name, value in [*vars(np).items(), *vars(np.linalg).items()]
                if callable(value) and not isinstance(value, type) and name[0] != "_"
            }
        spaces, modules = [vars(np), vars(np.linalg), *users_spaces], set(sys.modules)
        try:
            for space in spaces:
                found = [(key, value) for key, value in space.items() if id(value) in names]
                space.update({key: _Replacement(names[id(value)], value) for key, value in found})
            yield
        finally:
            imported = [getattr(sys.modules[name], "__dict__", {}) for name in set(sys.modules) - modules]
            for space in spaces + [space for space in imported if isinstance(space, dict)]:
                _restore(space)
