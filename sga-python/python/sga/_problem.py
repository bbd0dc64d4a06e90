"""Writes the problem file for a plant, a cost and their options."""

import copy
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sga import _models, _options
from sga._errors import Refusal, refuse, users_line
from sga._expr import ATOM, Expr
from sga._source import Names, Source, leaves
from sga._trace import definition, takes_inputs, trace, unpacked_names, variables

# Well past the problem language's own limits, which give the exact refusal.
_MOST_VARIABLES = 1000


@dataclass
class Problem:
    name: str
    source: Source
    params: Mapping[str, _options.Param]
    # Each parameter's name in the problem file.
    fields: Mapping[str, str]


def _labels(kind: str, given: Any, function: Any, position: int) -> list[str]:
    if isinstance(given, list) and given:
        return [str(label) for label in given]
    if not (isinstance(given, numbers.Integral) and 0 < int(given) <= _MOST_VARIABLES):
        raise refuse(f"`{kind}` is {given!r:.60}", f"give the number of {kind}, or a list of their names")
    count = int(given)
    return unpacked_names(function, position, count) or [f"{'xu'[position]}{at}" for at in range(count)]


def _listed(value: Any) -> Any:
    if isinstance(value, str) or (getattr(value, "is_scalar", False) and not value.is_number):
        return [value]
    return list(value) if hasattr(value, "__len__") and getattr(value, "ndim", None) != 0 else value


def problem(
    name: str | None,
    functions: dict[str, Any],
    states: Any,
    inputs: Any,
    params: Any,
    options: dict[str, Any],
) -> Problem:
    """`functions` has `dynamics`, `next_state`, `cost` and `measure`, any of which may be `None`."""
    if (functions["dynamics"] is None) == (functions["next_state"] is None) or functions["cost"] is None:
        raise refuse(
            "a problem needs `cost`, and one of `dynamics` and `next_state`", "give each as a function"
        )
    states, inputs, region = _listed(states), _listed(inputs), _listed(options["region"])
    role = "dynamics" if functions["next_state"] is None else "next_state"
    plant = _models.plant(functions[role], [states, inputs])
    if role == "next_state" and plant.discrete is False:
        raise refuse("`next_state` is a system in continuous time", "give it as `dynamics`")
    role = "next_state" if plant.discrete else role
    if plant.sample_time is not None and options["sample_time"] not in (None, plant.sample_time):
        raise refuse(f"`sample_time` is not the system's own, {plant.sample_time}", "leave it out")
    options["sample_time"] = plant.sample_time or options["sample_time"]
    measure = _models.measure(functions["measure"], [states, inputs]) or plant.measure
    if options["noise"] is None and functions["measure"] is not None:
        raise refuse("`measure` is given without `noise`", "give each reading's standard deviation")
    cost = _models.cost(functions["cost"], [states, inputs])
    states = (
        states if states is not None else plant.states or (len(region) if isinstance(region, list) else 1)
    )
    inputs = inputs if inputs is not None else plant.inputs or len(_listed(options["input_limits"]) or [0])
    labels = _labels("states", states, plant.function, 0), _labels("inputs", inputs, plant.function, 1)

    names, params = Names(), {str(key): value for key, value in (params or {}).items()}
    x, u = ([names.new(label) for label in group] for group in labels)
    fields = {key: names.new(key) for key in params}
    values = {key: Expr(f"p.{field}", ATOM) for key, field in fields.items()}
    parts = [(role, plant.function, [x, u], len(x)), ("cost", cost, [x, u], 1)]
    if options["noise"] is not None:
        measure = measure or (lambda x: x)
        parts.append(("measure", measure, [x, u] if takes_inputs(measure, bool(params)) else [x], 0))
    traces = []
    for part, function, groups, count in parts:
        results = trace(part, function, [variables(group) for group in groups], values)
        if _models.TIME in leaves(results):
            raise refuse(f"`{part}` depends on the time", "make what changes a live parameter")
        if count not in (0, len(results)):
            help = "return one number" if part == "cost" else "return one for each entry of `region`"
            raise Refusal(f"`{part}` gives {len(results)} values, not {count}", help, definition(function))
        traces.append((part, groups, results, definition(function)))

    source, here = Source(), users_line()
    module = Names().new(("plant" if name is None else str(name)).encode("ascii", "replace").decode())
    source.comment(plant.function.__doc__ or "" if definition(plant.function) else "")
    source.add(0, "#[sga_problem(", here)
    for line in _options.lines(options, labels[0], fields):
        source.add(1, line, here)
    source.add(0, ")]", here)
    source.add(0, f"pub mod {module} {{", here)
    if {"PI", "-PI"} & leaves(result for _, _, results, _ in traces for result in results):
        source.add(1, "use core::f64::consts::PI;")
    if params:
        source.gap()
        source.add(1, "pub struct Params {", here)
        for key, param in params.items():
            source.add(2, _options.attribute(param), here)
            source.add(2, f"pub {fields[key]}: f64,", here)
        source.add(1, "}")
    for part, groups, results, place in traces:
        source.function(part, groups, results, copy.deepcopy(names), place or here)
    source.add(0, "}")
    return Problem(module, source, params, fields)
