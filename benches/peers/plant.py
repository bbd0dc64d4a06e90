"""A problem of benches/limited, read from its Rust file, and its linearisation at the set-point."""

import ast
import json
import math
import operator
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import sympy
from numpy.typing import NDArray

Array = NDArray[np.float64]
PROBLEMS = Path(__file__).resolve().parent.parent / "limited"
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
METHODS = {"sin": sympy.sin, "cos": sympy.cos, "powi": sympy.Pow}


def evaluate(text: str, names: dict[str, Any]) -> Any:
    """These problems' Rust expressions also parse as Python."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(number):
                return sympy.Rational(str(number))
            case ast.Name(name):
                return names[name]
            case ast.List(entries):
                return sympy.Matrix([value(entry) for entry in entries])
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, kind, right):
                return OPERATORS[type(kind)](value(left), value(right))
            case ast.Call(ast.Attribute(subject, method), arguments):
                return METHODS[method](value(subject), *map(value, arguments))
        raise ValueError(f"cannot read {ast.unparse(node)}")

    return value(ast.parse(text.strip(), mode="eval").body)


class Plant:
    """The set-point and the trim are zero, and the cost is a weighted sum of squares."""

    def __init__(self, name: str) -> None:
        self.name, self.source = name, (PROBLEMS / f"{name}.rs").read_text()
        reference = json.loads((PROBLEMS / f"{name}.json").read_text())
        self.starts: Array = np.array(reference["starts"], float)
        self.optimal: Array = np.array(reference["optimal"])
        self.period = float(re.findall(r"sample_time = ([\d.]+)", self.source)[0])
        self.region = np.array(self.entries("region"), float)
        states, inputs = re.findall(r"fn cost\(\[(.*?)\].*?, \[(.*?)\]", self.source)[0]
        self.n, self.m = len(self.region), len(inputs.split(","))
        self.wraps = [state in self.entries("wrap") for state in states.split(", ")]
        self.input_limits = self.limits("input_limits", self.m)
        self.state_limits = self.limits("state_limits", self.n)
        self.limited = np.isfinite(self.state_limits).any(axis=0)
        self.variables = [*sympy.symbols(f"x[(:{self.n})]"), *sympy.symbols(f"u[(:{self.m})]")]
        self.dynamics, self.cost = self.function("dynamics"), self.function("cost")
        self.jacobian = self.dynamics.jacobian(self.variables)
        self.is_linear = not self.jacobian.free_symbols
        self.slopes = np.array(self.jacobian.subs(dict.fromkeys(self.variables, 0)), float)
        self.weights = np.array(sympy.hessian(self.cost, self.variables), float) / 2
        step, weights = held(self, 1.0)
        n = self.n
        self.lqr_value: Array = scipy.linalg.solve_discrete_are(
            step[:, :n], step[:, n:], weights[:n, :n], weights[n:, n:], s=weights[:n, n:]
        )

    def entries(self, option: str) -> list[str]:
        found = re.search(rf"\b{option} = \[(.*?)\]", self.source)
        return found[1].split(", ") if found else []

    def limits(self, option: str, count: int) -> Array:
        """A row of lower limits, and a row of upper ones."""
        ends = [re.split(r"\.\.=?", entry) for entry in self.entries(option) or [".."] * count]
        return np.array([[float(low or -math.inf), float(high or math.inf)] for low, high in ends]).T

    def function(self, name: str) -> Any:
        pattern = rf"fn {name}\(\[(.*?)\].*?, \[(.*?)\].*?\{{(.*?)\}}"
        states, inputs, body = re.findall(pattern, self.source, re.S)[0]
        names = dict(zip(f"{states}, {inputs}".split(", "), self.variables, strict=True))
        constants = re.findall(r"const (\w+): f64 = (.*?);", self.source)
        for label, text in constants + re.findall(r"let (\w+) = (.*?);", body):
            names[label] = evaluate(text, names)
        return evaluate(body.split(";")[-1], names)


@cache
def held(plant: Plant, ticks: float) -> tuple[Array, Array]:
    """For an input held that long, the linearised plant's step [A B], and its exact cost in (x, u)."""
    size = plant.n + plant.m
    flow = np.vstack([plant.slopes, np.zeros((plant.m, size))])
    both = np.block([[-flow.T, plant.weights], [np.zeros_like(flow), flow]])
    both = scipy.linalg.expm(both * ticks * plant.period)
    step = both[size:, size:]
    weights = step.T @ both[:size, size:]
    # Rounding must not hide the zeros and ones, which the compiled peers skip.
    return step[: plant.n].round(12), ((weights + weights.T) / 2).round(12)
