"""python-control's systems, as functions of the states, the inputs and the parameters."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from sga._arrays import is_traced, traced
from sga._errors import refuse
from sga._expr import ATOM, Expr, number, operands_first

# What a system is given for the time, which no result may hold.
TIME = "<time>"


def update(system: Any, x: Any, u: Any, params: Mapping[str, Any]) -> Any:
    """The rates, or the next state."""
    return _call(system, False, x, u, params, is_traced(x))


def outputs(system: Any, x: Any, u: Any, params: Mapping[str, Any]) -> Any:
    return _call(system, True, x, u, params, is_traced(x))


def _call(system: Any, reads: bool, x: Any, u: Any, given: Mapping[str, Any], is_trace: bool) -> Any:
    """The outputs if it `reads`, and else the update."""
    control, params = sys.modules["control"], {**system.params, **given}
    if isinstance(system, control.StateSpace):
        return system.C @ x + system.D @ u if reads else system.A @ x + system.B @ u
    # On numbers python-control joins the subsystems itself, so the comparison checks how we join them.
    if is_trace and isinstance(system, control.InterconnectedSystem):
        return _joined(system, reads, x, u, params)
    function = system.outfcn if reads else system.updfcn
    return x if function is None else function(Expr(TIME, ATOM) if is_trace else 0.0, x, u, params)


def _joined(system: Any, reads: bool, x: Any, u: Any, params: Mapping[str, Any]) -> Any:
    parts = system.syslist

    def each(reads: bool, inputs: Any) -> Any:
        values: list[Any] = []
        own_states = np.split(x, np.cumsum([part.nstates for part in parts])[:-1])
        own_inputs = np.split(inputs, np.cumsum([part.ninputs for part in parts])[:-1])
        for part, states, signals in zip(parts, own_states, own_inputs, strict=True):
            if reads or part.nstates:
                result = _call(part, reads, traced(states.astype(object)), traced(signals), params, True)
                values += np.ravel(np.array([result], dtype=object)).tolist()
        return traced(np.array(values, dtype=object))

    unknown = Expr("<unknown>", ATOM)
    inputs = traced(np.array([unknown] * len(system.connect_map), dtype=object))
    # Each pass carries the signals through one more direct feedthrough.
    for _ in range(len(inputs) + 1):
        signals = each(True, inputs)
        if not any(node is unknown for node in operands_first(inputs)):
            return system.output_map @ np.concatenate([signals, inputs]) if reads else each(False, inputs)
        inputs = system.connect_map @ signals + system.input_map @ u
        inputs = traced(np.array([number(signal) for signal in inputs], dtype=object))
    raise refuse("the system has an algebraic loop", "give one subsystem in the loop a state, such as a lag")
