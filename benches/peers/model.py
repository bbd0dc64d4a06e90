"""Prints a plant as C: its limits, its true dynamics, and the steps and Jacobians that RTI needs."""

import math
from functools import cache
from typing import Any

import numpy as np
import sympy
from plant import Plant
from sympy.printing.c import C99CodePrinter

# For each integrator, its stages' distances along the previous slope, and their weights in sixths.
STAGES = {1: [(0, 6)], 2: [(0, 0), (3, 6)], 4: [(0, 1), (3, 2), (3, 2), (6, 1)]}


def literal(value: Any) -> str:
    """A float, or nested braces of them."""
    if np.ndim(value):
        return "{" + ", ".join(map(literal, value)) + "}"
    number = float(np.float32(value))
    return f"{number!r}f" if math.isfinite(number) else str(number).upper().replace("INF", "INFINITY")


class Single(C99CodePrinter):  # type: ignore[misc]
    """Prints in f32, with no call of the maths library."""

    def _print(self, term: Any, **options: Any) -> str:
        if getattr(term, "is_Number", False):
            return literal(float(term))
        if isinstance(term, sympy.Pow):
            product = "*".join([f"({self._print(term.base)})"] * abs(int(term.exp)))
            return f"({product})" if term.exp > 0 else f"(1.0f/({product}))"
        if isinstance(term, sympy.sin | sympy.cos):
            return f"quick_{term.func}({self._print(term.args[0])})"
        return str(super()._print(term, **options))


def quick_trigonometry(plant: Plant) -> str:
    """Short polynomials over the angles that the plant meets, as newlib's functions are much slower."""
    reach, terms, angle = (math.pi, 4, "turned(x)") if any(plant.wraps) else (1.6, 2, "x")
    x, text = np.linspace(0, reach, 200), ""
    for name, odd, exact in ("sin", 1, np.sin(x)), ("cos", 0, np.cos(x)):
        powers = x[:, None] ** (odd + 2 * np.arange(terms, 0, -1))
        highest, *lower = map(literal, [*np.linalg.lstsq(powers, exact - x**odd)[0], 1])
        for coefficient in lower:
            highest = f"({coefficient} + x * x * {highest})"
        text += f"INLINE float quick_{name}(float x) {{ x = {angle}; return {'x * ' * odd}{highest}; }}\n"
    return text


@cache
def integrator(plant: Plant, stages: int) -> tuple[str, Any, int]:
    """A step of length h as straight code, its Jacobian's constant entries (else NaN), and its operations."""
    lines: list[tuple[Any, Any]] = []
    names, h, n = sympy.numbered_symbols("t"), sympy.Symbol("h"), plant.n

    def named(term: Any) -> Any:
        if term.is_Atom:
            return term
        lines.append((next(names), term))
        return lines[-1][0]

    # Each matrix is a column of values, followed by their derivatives.
    start = sympy.Matrix(plant.variables).row_join(sympy.eye(n + plant.m))
    slope, total = sympy.zeros(n, start.cols), sympy.zeros(n, start.cols)
    for ahead, weight in STAGES[stages]:
        at = (start[:n, :] + slope * named(h * ahead / 6)).applyfunc(named).col_join(start[n:, :])
        place = dict(zip(plant.variables, at[:, 0], strict=True))
        shared, (local,) = sympy.cse(plant.dynamics.row_join(plant.jacobian), names)
        lines += [(name, term.xreplace(place)) for name, term in shared]
        local = local.xreplace(place).applyfunc(named)
        slope = local[:, 0].row_join(local[:, 1:] * at[:, 1:]).applyfunc(named)
        total += slope * sympy.Rational(weight, max(weight for _, weight in STAGES[stages]))
    if stages == 1:
        # Euler's step, with the second-order terms that come free, such as a place's from its acceleration.
        constant = plant.jacobian[:, :n].applyfunc(lambda entry: entry if entry.is_Number else 0)
        total += constant * slope * named(h / 2)
    end = start[:n, :] + total * named(h * max(weight for _, weight in STAGES[stages]) / 6)
    end, show = end.applyfunc(named), Single().doprint
    text = "".join(f"    const float {name} = {show(term)};\n" for name, term in lines)
    for i in range(n):
        text += "".join(f"    step[{i}][{j}] = {show(entry)};\n" for j, entry in enumerate(end[i, 1:]))
    text += "".join(f"    next[{i}] = {show(end[i, 0])};\n" for i in range(n))
    same = [[float(entry) if entry.is_Number else math.nan for entry in row] for row in end[:, 1:].tolist()]
    return text, np.array(same), sum(sympy.count_ops(term) for _, term in lines)


@cache
def header(plant: Plant) -> str:
    """What peer.h expects."""
    text = (
        f"#include <math.h>\n#define N {plant.n}\n#define M {plant.m}\n#define LINEAR {plant.is_linear:d}\n"
    )
    text += f"static const float WRAPS[N] = {literal(plant.wraps)};\n"
    text += f"static const float LIMITED[N] = {literal(plant.limited)};\n"
    text += f"static const float INPUTS[2][M] = {literal(plant.input_limits)};\n"
    text += '#include "peer.h"\n' + quick_trigonometry(plant)
    for stages in STAGES:
        arguments = "const float *x, const float *u, float h, float *next, float step[N][N + M]"
        text += f"INLINE void advance_{stages}({arguments}) {{\n{integrator(plant, stages)[0]}}}\n"
    return text


def truth(plant: Plant) -> str:
    """What closed_loop.c expects, in f64."""
    text = f"#include <math.h>\n#define N {plant.n}\n#define M {plant.m}\n#define PERIOD {plant.period}\n"
    for name, values in {
        "WRAPS[N]": np.array(plant.wraps, int),
        "REGION[N]": plant.region,
        "STATES[2][N]": plant.state_limits,
        "INPUTS[2][M]": plant.input_limits,
    }.items():
        braces = str(values.tolist()).replace("[", "{").replace("]", "}").replace("inf", "INFINITY")
        text += f"static const double {name} = {braces};\n"
    rates = " ".join(f"rates[{i}] = {sympy.ccode(rate)};" for i, rate in enumerate(plant.dynamics))
    text += f"static void dynamics(const double *x, const double *u, double *rates) {{ {rates} }}\n"
    return (
        text
        + f"static double cost(const double *x, const double *u) {{ return {sympy.ccode(plant.cost)}; }}\n"
    )
