"""Writes the problem file for a plant, a cost and their options."""

import copy
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sga import _models, _options, _signs
from sga._compare import Comparison, compare
from sga._errors import Refusal, refuse, users_line
from sga._expr import Expr, leaves
from sga._function import Function, Values, definition, takes_inputs, unpacked_names
from sga._points import Domain, Variables
from sga._source import Names, Source
from sga._systems import TIME
from sga._trace import Trace, trace

# Well past the problem language's own limits, which give the exact refusal.
_MOST_VARIABLES = 1000
# A function that fails at so many points is traced all the same, since that may tell more of the cause.
_FIRST_POINTS = 21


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


def _length(option: Any) -> int:
    entries = _listed(option)
    return max(len(entries), 1) if isinstance(entries, list) else 1


def _checked(function: Function, count: int, domain: Domain) -> Trace:
    """A trace that agrees with its function, and has `count` results unless that is 0."""
    role = function.role
    # The set-point goes last, since its zeros hide most of what a function does.
    points = domain.sample(_FIRST_POINTS, role == "cost", None).rows(slice(None, None, -1))
    found = trace(function, domain.names, points)
    if TIME in leaves(found.results):
        raise refuse(f"`{role}` depends on the time", "make what changes a live parameter")
    if count not in (0, len(found.results)):
        help = "return one number" if role == "cost" else "return one for each entry of `region`"
        raise Refusal(f"`{role}` gives {len(found.results)} values, not {count}", help, function.place)
    compare(found, domain)
    _signs.simplify(found.results, domain, role == "cost")
    return found


def _comparisons(found: Trace) -> list[Expr]:
    """The conditions behind results that the trace holds as 1 or 0."""
    for at, result in enumerate(found.results):
        operands = [operand for operand, _ in result.operands]
        if not (operands and operands[0].condition and [own.form for own in operands[1:]] == ["1.0", "0.0"]):
            help = "return a list such as `[np.hypot(u[0], u[1]) <= 230]`"
            raise Refusal(f"`constraints[{at}]` is no comparison", help, found.function.place)
    return [result.operands[0][0] for result in found.results]


def _setpoint(given: Any, params: list[str], domain: Domain) -> list[Any]:
    """The entries that a function of the parameters gives."""
    entries: list[Any] = []

    def guesses(p: Values) -> list[Any]:
        entries[:] = _options.targets(given(p), p)
        return _options.guesses(entries)

    function = Function("setpoint", guesses, 0, params)
    function.place, function.globals = definition(given), getattr(given, "__globals__", {})
    results = _checked(function, 0, domain).results
    if len(results) != len(entries):
        raise Refusal("`setpoint` gives an array as one entry", "return a flat list", function.place)
    pairs = zip(entries, results, strict=True)
    return [entry if isinstance(entry, _options.About) else result for entry, result in pairs]


def problem(
    name: str | None,
    functions: dict[str, Any],
    states: Any,
    inputs: Any,
    params: Any,
    options: dict[str, Any],
) -> tuple[Problem, Comparison]:
    """`functions` has `dynamics`, `next_state`, `cost`, `measure` and `constraints`. Any may be `None`."""
    if (functions["dynamics"] is None) == (functions["next_state"] is None) or functions["cost"] is None:
        raise refuse(
            "a problem needs `cost`, and one of `dynamics` and `next_state`", "give each as a function"
        )
    if params and not isinstance(params, Mapping):
        raise refuse(f"`params` is {params!r:.60}", 'give a dictionary, such as `{"mass": sga.Param(..)}`')
    states, inputs = _listed(states), _listed(inputs)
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
    states = states if states is not None else plant.states or _length(options["region"])
    inputs = inputs if inputs is not None else plant.inputs or _length(options["input_limits"])
    labels = _labels("states", states, plant.function, 0), _labels("inputs", inputs, plant.function, 1)

    names, params = Names(), {str(key): value for key, value in (params or {}).items()}
    x, u = ([names.new(label) for label in group] for group in labels)
    fields = {key: names.new(key) for key in params}
    attributes = [_options.attribute(param) for param in params.values()]
    variables = Variables(x, u, list(fields.values()))
    if callable(options.get("setpoint")):
        ranges = _options.domain({}, labels[0], variables, params)
        options["setpoint"] = _setpoint(options["setpoint"], list(params), ranges)
    settings = _options.lines(options, labels[0], fields)
    domain = _options.domain(options, labels[0], variables, params)
    domain = replace(domain, names=Variables(x, u, [f"p.{field}" for field in fields.values()]))

    parts = [(role, plant.function, [x, u], len(x)), ("cost", cost, [x, u], 1)]
    if options["noise"] is not None:
        measure = measure or (lambda x: x)
        parts.append(("measure", measure, [x, u] if takes_inputs(measure, bool(params)) else [x], 0))
    if functions.get("constraints") is not None:
        parts.append(("constraints", _models.function(functions["constraints"], [states, inputs]), [x, u], 0))
        settings.append("constraints = constraints,")
    traces = [
        _checked(Function(part, function, len(groups), list(params)), count, domain)
        for part, function, groups, count in parts
    ]

    source, here = Source(), users_line()
    module = Names().new(("plant" if name is None else str(name)).encode("ascii", "replace").decode())
    source.comment(plant.function.__doc__ or "" if definition(plant.function) else "")
    source.add(0, "#[sga_problem(", here)
    for line in settings:
        source.add(1, line, here)
    source.add(0, ")]", here)
    source.add(0, f"pub mod {module} {{", here)
    if {"PI", "-PI"} & leaves(result for found in traces for result in found.results):
        source.add(1, "use core::f64::consts::PI;")
    if params:
        source.gap()
        source.add(1, "pub struct Params {", here)
        for key, attribute in zip(params, attributes, strict=True):
            source.add(2, attribute, here)
            source.add(2, f"pub {fields[key]}: f64,", here)
        source.add(1, "}")
    for (part, _, groups, _), found in zip(parts, traces, strict=True):
        results = _comparisons(found) if part == "constraints" else found.results
        source.function(part, groups, results, copy.deepcopy(names), found.function.place or here)
    source.add(0, "}")
    return Problem(module, source, params, fields), Comparison(traces, domain)
