"""Matrices, and the models of python-control, SymPy and CasADi, each as an ordinary function."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sga import _casadi, _sympy, _systems
from sga._errors import refuse


@dataclass
class Plant:
    """A model's function, and what else the model tells of itself."""

    function: Any
    states: int | Sequence[str] | None = None
    inputs: int | Sequence[str] | None = None
    # `None` if the model does not tell.
    discrete: bool | None = None
    sample_time: float | None = None
    measure: Any = None


def _is_from(value: Any, package: str) -> bool:
    return any(str(kind.__module__).partition(".")[0] == package for kind in type(value).__mro__)


def _is_symbolic(value: Any) -> bool:
    return _is_from(value, "sympy") or (isinstance(value, list | tuple) and any(map(_is_symbolic, value)))


def _are_matrices(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple) and len(value) in (2, 3)
    return is_sequence and (not _is_symbolic(value) or getattr(value[0], "is_Matrix", False))


def _matrix(name: str, value: Any, rows: int | None = None, columns: int | None = None) -> Any:
    try:
        matrix = np.asarray(value, dtype=float)
        matrix = matrix.reshape(rows, -1) if rows and matrix.ndim < 2 else np.atleast_2d(matrix)
    except (TypeError, ValueError) as error:
        raise refuse(
            f"`{name}` is no matrix of the right size: {error}", "give an array of numbers"
        ) from None
    wanted = (rows or len(matrix), columns or matrix.shape[1] if rows else len(matrix))
    if matrix.shape != wanted:
        raise refuse(
            f"`{name}` has the shape {matrix.shape}, where {wanted} belongs", "check the matrices' order"
        )
    return matrix


def plant(model: Any, symbols: Sequence[Any]) -> Plant:
    """`symbols` are the states and the inputs, for SymPy."""
    if _is_from(model, "control"):
        return _system(model)
    if _are_matrices(model) and len(model) == 2:
        a = _matrix("A", model[0])
        b = _matrix("B", model[1], len(a))
        return Plant(lambda x, u: a @ x + b @ u, *b.shape)
    converted = function(model, symbols)
    if _is_from(model, "casadi") and model.n_in() > 1:
        return Plant(converted, model.numel_in(0), model.numel_in(1))
    return Plant(converted)


def cost(model: Any, symbols: Sequence[Any]) -> Any:
    if not _are_matrices(model):
        return function(model, symbols)

    def quadratic(x: Any, u: Any) -> Any:
        n, m = len(x), len(u)
        cross = 2 * x @ _matrix("N", model[2], n, m) @ u if len(model) == 3 else 0.0
        return x @ _matrix("Q", model[0], n, n) @ x + u @ _matrix("R", model[1], m, m) @ u + cross

    return quadratic


def measure(model: Any, symbols: Sequence[Any]) -> Any:
    if callable(model) or model is None or _is_symbolic(model):
        return function(model, symbols)
    return lambda x: _matrix("measure", np.transpose(model), len(x)).T @ x


def _system(system: Any) -> Plant:
    control = sys.modules["control"]
    if isinstance(system, control.TransferFunction):
        system = control.ss(system)
    if not isinstance(system, control.NonlinearIOSystem):
        raise refuse(f"a {type(system).__name__} has no states", "give a state-space or a nonlinear system")
    period = None if system.dt is True else system.dt or None
    return Plant(
        lambda x, u, p: _systems.update(system, x, u, p),
        system.state_labels,
        system.input_labels,
        None if system.dt is None else system.isdtime(strict=True),
        period,
        lambda x, u, p: _systems.outputs(system, x, u, p),
    )


def function(model: Any, symbols: Sequence[Any]) -> Any:
    """SymPy's expressions and CasADi's functions as ordinary ones. Anything else is left alone."""
    if _is_from(model, "casadi"):
        return _casadi.function(model)
    if not _is_symbolic(model):
        return model
    if not all(isinstance(group, list) and all(map(_is_symbolic, group)) for group in symbols):
        raise refuse("SymPy's expressions need their symbols", "list them in `states` and `inputs`")
    return _sympy.function(model, *symbols)
