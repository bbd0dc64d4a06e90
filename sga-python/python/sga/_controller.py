"""A designed controller, and what can be done with it."""

import copy
import html
import json
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sga import _native
from sga._errors import Refusal, in_python, refusal_of, refuse
from sga._expr import literal
from sga._problem import Problem
from sga._progress import Progress
from sga._proof import Proof

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Trajectory:
    """A closed loop, with a row for each time. `cost` is the cost so far."""

    fate: str
    time: Array
    state: Array
    input: Array
    cost: Array


def _field(problem: Problem, name: str) -> str:
    if name not in problem.fields:
        raise refuse(f"there is no parameter {name!r}", f"`params` has {', '.join(problem.fields) or 'none'}")
    return problem.fields[name]


def _values(problem: Problem, given: Mapping[str, float]) -> list[float]:
    """Every parameter, in order."""
    changed = {_field(problem, name): float(value) for name, value in given.items()}
    return [changed.get(problem.fields[name], float(param.default)) for name, param in problem.params.items()]


class Law:
    """The feedback for one value of the parameters."""

    def __init__(self, law: _native.Law) -> None:
        self._law = law
        setpoint, trim, self._takes_last = law.rest()
        self.setpoint: Array = np.array(setpoint)
        self.trim: Array = np.array(trim)

    def control(self, state: ArrayLike, last: ArrayLike | None = None) -> Array:
        """The inputs for a state, or for each along the last axis, computed as the generated code does.

        With a rate option, `last` holds the inputs of the tick before, or the trim at first.
        """
        states = np.atleast_1d(np.asarray(state, dtype=np.float64))
        if states.shape[-1] != len(self.setpoint):
            cause = f"a state has {len(self.setpoint)} values, but this has the shape {states.shape}"
            raise refuse(cause, "give one state, or an array with a state in each row")
        if self._takes_last:
            states = np.concatenate([states, self._last(last, states.shape[:-1])], axis=-1)
        elif last is not None:
            raise refuse("this law takes no `last`", "leave it out, or give `rate_limits` or `rate_weights`")
        inputs = np.frombuffer(self._law.control(states.tobytes()), dtype=np.float64)
        return inputs.reshape(*states.shape[:-1], len(self.trim)).copy()

    def _last(self, last: ArrayLike | None, shape: tuple[int, ...]) -> Array:
        help = "give the inputs of the tick before, or the controller's `trim` at first"
        if last is None:
            raise refuse("with a rate option, `control` needs `last`", help)
        inputs, count = np.atleast_1d(np.asarray(last, dtype=np.float64)), len(self.trim)
        if inputs.shape not in ((count,), (*shape, count)):
            raise refuse(f"`last` needs {count} values for each state, not the shape {inputs.shape}", help)
        return np.broadcast_to(inputs, (*shape, count))


class Regulator:
    """The whole loop from readings to inputs, as the generated code runs it."""

    def __init__(self, problem: Problem, regulator: _native.Regulator) -> None:
        self._problem = problem
        self._regulator = regulator

    def __copy__(self) -> "Regulator":
        """A copy has a memory of its own."""
        return copy.deepcopy(self)

    def step(self, readings: ArrayLike, /, **params: float) -> Array:
        """One tick. A live parameter that is not given is at its default."""
        values = np.ravel(np.asarray(readings, dtype=np.float64)).tolist()
        given = _values(self._problem, params)
        for name in params:
            if not (self._problem.params[name].live or self._problem.params[name].estimated):
                raise refuse(f"a regulator keeps {name!r} at its default", "give it `live=True`")
        try:
            return np.array(self._regulator.step(values, given))
        except ValueError as error:
            raise refuse(
                str(error), "give one reading for each entry of `noise`, or else the state"
            ) from None

    def applied(self, inputs: ArrayLike, /) -> None:
        """Tells the filter what the actuators did, where that is not what the last `step` gave."""
        try:
            is_taken = self._regulator.applied(np.ravel(np.asarray(inputs, dtype=np.float64)).tolist())
        except ValueError as error:
            raise refuse(str(error), "give one value for each input") from None
        if not is_taken:
            raise refuse("this design's regulator has no `applied`", "design it again, and save it")

    @property
    def state(self) -> Array:
        """The estimate of the state when the last readings were taken."""
        return np.array(self._regulator.estimates()[0])

    @property
    def params(self) -> dict[str, float]:
        """Those of the last tick, with the estimates."""
        return dict(zip(self._problem.params, self._regulator.estimates()[1], strict=True))

    @property
    def status(self) -> frozenset[str]:
        """What the last tick met: "missing", "unexplained", "clamped", "restarted" or "limited"."""
        return frozenset(self._regulator.estimates()[2])


class Controller(Law):
    """What `design` gives: the law for the default parameters, with its problem and its check."""

    def __init__(self, problem: Problem, design: _native.Design) -> None:
        self._problem = problem
        self._design = design
        super().__init__(self.at()._law)

    @property
    def source(self) -> str:
        """The problem file, for the macro or the command."""
        return str(self._problem.source)

    @property
    def summary(self) -> dict[str, Any]:
        """What `sga design --json` prints."""
        return dict(json.loads(self._command("design", "--json")))

    def at(self, /, **params: float) -> Law:
        """The target's law for other parameters: interpolated if they are live, or else retuned."""
        values = _values(self._problem, params)
        for (name, param), value in zip(self._problem.params.items(), values, strict=True):
            if not param.range[0] <= value <= param.range[1]:
                raise refuse(f"{value} is outside the range of {name!r}", "widen it in `params`")
        law = self._design.law(values)
        if law is None:
            raise refuse(
                f"retuning fails for {params}", 'narrow the ranges in `params`, or use `float="f64"`'
            )
        return Law(law)

    def regulator(self, guess: ArrayLike | None = None) -> Regulator:
        """A fresh regulator. Its first guess of the state is the set-point, unless given."""
        state = self.setpoint if guess is None else np.ravel(np.asarray(guess, dtype=np.float64))
        if state.shape != self.setpoint.shape:
            raise refuse(f"`guess` needs {len(self.setpoint)} values, not {len(state)}", "give a whole state")
        regulator = self._design.regulator(state.tolist())
        if regulator is None:
            help = "give `sample_time`, and any of `noise`, `delay` or a live parameter"
            raise refuse("this problem has no regulator", help)
        return Regulator(self._problem, regulator)

    def simulate(
        self,
        start: ArrayLike,
        time: float | None = None,
        *,
        params: Mapping[str, float] | None = None,
        steps: Sequence[tuple[float, Mapping[str, float]]] = (),
        true: Mapping[str, float] | None = None,
        lqr: bool = False,
    ) -> Trajectory:
        """The closed loop, until it has settled or for `time` seconds; under LQR instead if `lqr`.

        `params` hold from the start, and each of `steps` from its time. Only the plant has the `true` values.
        """
        flags = [f"--from={','.join(map(literal, np.ravel(start)))}", *["--lqr"] * lqr]
        flags += [] if time is None else [f"--time={literal(time)}"]
        changes = [
            ("--set=", params),
            ("--true=", true),
            *((f"--step={literal(at)}:", to) for at, to in steps),
        ]
        for flag, values in changes:
            flags += [f"{flag}{_field(self._problem, key)}={literal(v)}" for key, v in (values or {}).items()]
        run = json.loads(self._command("simulate", "--json", *flags))["lqr" if lqr else "sga"]
        columns = (np.array(run[key], dtype=np.float64) for key in ("time", "state", "input", "cost"))
        return Trajectory(run["fate"], *columns)

    def prove(self, seconds: float = 60.0, *, progress: bool | Callable[[str], object] = True) -> Proof:
        """Proves that every start in the region settles and keeps the limits, or raises a `Refusal`.

        After `seconds`, or at Ctrl-C, it stops with the share that it has. The result goes into this
        controller's summary, and so into what `save`, `report` and `generate` write.
        """
        if not seconds > 0:
            raise refuse(f"`seconds` must be positive, not {seconds}", "give the longest time to take")
        shown = Progress()
        tell = progress if callable(progress) else shown if progress else len
        try:
            self._design, text, lines = self._design.prove(seconds, tell)
        except _native.Refused as refused:
            raise refusal_of(refused.args[0]) from None
        finally:
            shown.clear()
        result = json.loads(text)
        if found := result["counterexample"]:
            names = {field: name for name, field in self._problem.fields.items()}
            found["params"] = {names[field]: value for field, value in found["params"].items()}
        return Proof(**result, _lines=lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the design file, for `sga.load`, or for the option `design` in Python or Rust."""
        aliases = {field: name for name, field in self._problem.fields.items() if field != name}
        try:
            self._design.save(os.fspath(path), aliases)
        except _native.Refused as refused:
            raise refusal_of(refused.args[0]) from None

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes a self-contained page with plots."""
        self._command("design", f"--report={os.fspath(path)}")

    def generate(
        self, lang: Literal["c", "library", "rust"], folder: str | os.PathLike[str], *, check: bool = False
    ) -> None:
        """Writes C, a board library or a Rust crate. With `check`, only refuses files that are stale."""
        self._command("generate", f"--lang={lang}", f"--out={os.fspath(folder)}", *["--check"] * check)

    def _command(self, command: str, *flags: str) -> str:
        try:
            output, notes = self._design.command(["sga", command, f"{self._problem.name}.py", *flags])
        except ValueError as error:
            cause, *rest = str(error).splitlines()
            fixes = re.findall(r"(?:help: |\[(?=possible))([^\n]*[^]\n])", "\n".join(rest))
            cause = re.sub(r"'--(\w+) <\w+>'", r"`\1`", cause.removeprefix("error: "))
            raise Refusal(in_python(cause), in_python("\n".join(fixes))) from None
        for note in notes:
            warnings.warn(in_python(note.removeprefix("warning: ")), stacklevel=3)
        return output

    def __repr__(self) -> str:
        return "\n".join(f"{label:<9} {text}" for label, text in self._design.lines())

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align: left">{}</th><td style="text-align: left">{}</td></tr>'
        rows = (row.format(label, html.escape(text)) for label, text in self._design.lines())
        return f"<table>{''.join(rows)}</table>"
