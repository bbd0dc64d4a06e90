"""`design`: from Python to a problem file, and from that to a controller."""

import builtins
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from sga import _native
from sga._controller import Controller
from sga._errors import in_python, refusal_of, refuse
from sga._options import Param, Soft
from sga._problem import problem
from sga._progress import Progress

Range = tuple[float | None, float | None]
Seconds = float


def design(
    dynamics: Any = None,
    cost: Any = None,
    *weights: ArrayLike,
    region: Sequence[builtins.float | Range] | ArrayLike,
    next_state: Any = None,
    measure: Any = None,
    states: int | Sequence[Any] | None = None,
    inputs: int | Sequence[Any] | None = None,
    params: Mapping[Any, Param] | None = None,
    setpoint: Any = None,
    input_limits: Sequence[Range | None] | None = None,
    state_limits: Sequence[Range | Soft | None] | None = None,
    constraints: Any = None,
    rate_limits: Sequence[Range | None] | None = None,
    rate_weights: ArrayLike | None = None,
    quaternion: Sequence[Any] | None = None,
    tolerance: ArrayLike | None = None,
    sample_time: Seconds | None = None,
    delay: Seconds | None = None,
    noise: ArrayLike | None = None,
    process_noise: ArrayLike | None = None,
    phase_margin: builtins.float | None = None,
    gain_margin: builtins.float | None = None,
    wrap: Sequence[Any] | None = None,
    degree: int | None = None,
    basis: str | Sequence[str] | None = None,
    scale: ArrayLike | None = None,
    operations: int | None = None,
    float: Literal["f32", "f64"] | None = None,
    name: str | None = None,
    design: str | os.PathLike[str] | None = None,
    progress: bool | Callable[[str], object] = True,
) -> Controller:
    """Designs and checks a controller under which every start in `region` settles, or raises a `Refusal`.

    `dynamics(x, u)` gives the rates, or `next_state(x, u)` the next state, and `cost(x, u)` the running
    cost. With `params`, each may take them last. In place of functions, give `(A, B)` and `(Q, R)`, a
    python-control system, or SymPy's expressions; or call `design(A, B, Q, R, region=...)`.

    `constraints(x, u)` gives a list of comparisons that must hold at every tick.

    The other options are those of the problem language. A range is a pair, with `None` for an open end.
    `name` is that of the generated code. A function as `progress` is told the current step as time passes.
    With `design`, the controller is read from that file, which must have been saved for this problem.
    """
    if len(weights) not in (0, 2, 3):
        raise refuse(
            "`design` has the wrong number of unnamed arguments", "give `dynamics, cost` or `A, B, Q, R`"
        )
    if weights:
        dynamics, cost = (dynamics, cost), weights
    functions = {
        "dynamics": dynamics,
        "next_state": next_state,
        "cost": cost,
        "measure": measure,
        "constraints": constraints,
    }
    options = {
        "region": region,
        "setpoint": setpoint,
        "input_limits": input_limits,
        "state_limits": state_limits,
        "rate_limits": rate_limits,
        "rate_weights": rate_weights,
        "quaternion": quaternion,
        "tolerance": tolerance,
        "wrap": wrap,
        "sample_time": sample_time,
        "delay": delay,
        "noise": noise,
        "process_noise": process_noise,
        "phase_margin": phase_margin,
        "gain_margin": gain_margin,
        "degree": degree,
        "basis": basis,
        "scale": scale,
        "operations": operations,
        "float": float,
    }
    written, comparison = problem(name, functions, states, inputs, params, options)
    shown = Progress()
    saved = None if design is None else os.fspath(design)
    tell = progress if callable(progress) else shown if progress else len
    try:
        native = _native.Design(str(written.source), tell, saved)
    except _native.Refused as refused:
        raise refusal_of(refused.args[0], written.source.place) from None
    finally:
        shown.clear()
    controller = Controller(written, native)
    comparison.repeat_at(controller.setpoint, controller.trim)
    for cause, help, _ in native.warnings():
        warnings.warn(in_python(f"{cause}: {help}"), stacklevel=2)
    return controller
