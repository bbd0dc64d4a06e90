"""Each peer's knobs, and the constants that its C needs for a setting of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import model
import numpy as np
from plant import Array, Plant, held

Setting = dict[str, float]
Constants = dict[str, Any]  # an int, a float or an array for each name in the C
Knobs = dict[str, Sequence[float]]


def spread(low: float, high: float, count: int) -> list[float]:
    return [float(f"{value:.3g}") for value in np.geomspace(low, high, count)]


COUNTS = [*range(1, 17), 18, 20, 22, 24, 27, 30, 34, 38, 43, 48]
# The horizon and the first interval are in ticks. `terminal` scales LQR's value.
PLAN: Knobs = {
    "intervals": COUNTS,
    "horizon": spread(1, 100, 100),
    "first": spread(1, 12, 50),
    "terminal": spread(0.01, 100, 81),
}
# The share of each state limit that the peer keeps clear of.
MARGINS = [0, *spread(1e-4, 0.5, 50)]
RATIOS = 1 + np.geomspace(1e-6, 100, 1000)


@cache
def lengths(intervals: int, horizon: float, first: float) -> Array:
    """In ticks. They grow geometrically, so as to reach the horizon."""
    ratio = np.interp(horizon, first * (RATIOS**intervals - 1) / (RATIOS - 1), RATIOS)
    return np.array(first * ratio ** np.arange(intervals)).round(2)


def plan(plant: Plant, setting: Setting) -> tuple[Array, Array, Array, Array]:
    """The intervals' lengths, linear steps and costs, and the terminal cost."""
    ticks = lengths(int(setting["intervals"]), setting["horizon"], setting["first"])
    steps, costs = map(np.array, zip(*(held(plant, length) for length in ticks), strict=True))
    return ticks, steps, costs, setting["terminal"] * plant.lqr_value


def bounds(plant: Plant, setting: Setting) -> Array:
    return plant.state_limits * (1 - setting.get("margin", 0))


def rti(plant: Plant, setting: Setting) -> Constants:
    ticks, steps, costs, terminal = plan(plant, setting)
    n, m, seconds, stages = plant.n, plant.m, ticks * plant.period, int(setting.get("stages", 1))
    if setting["trapezoid"]:
        # A diagonal cost is quicker, and truer far from the set-point.
        costs = seconds[:, None, None] * plant.weights
        costs[:, :n] *= ((seconds + np.append(0, seconds[:-1])) / (2 * seconds))[:, None, None]
        terminal = terminal + plant.weights[:n, :n] * seconds[-1] / 2
    _, same, operations = model.integrator(plant, stages)
    if plant.is_linear:
        same, operations = steps[0], 0
    else:
        steps = same[None]
    products = np.count_nonzero(same) * (1.5 * n + m + 1) + 2 * np.count_nonzero(costs[0])
    node = 2 * operations + 3 * products + 14 * n * m + 40 * m + 15 * plant.limited.sum()
    shifting = setting["shifts"] * 6 * (n + m + n * m) * (len(ticks) - 1)
    return {
        "INTERVALS": len(ticks),
        "ITERATIONS": int(setting["iterations"]),
        "PREPARATION": int(setting["preparation"]),
        "STAGES": stages,
        "SHIFTS": int(setting["shifts"]),
        "EFFORT": int(node * len(ticks) * setting["iterations"] + shifting),
        "SHARE": float(setting["share"]),
        "LENGTH": seconds,
        "SHIFT": 1 / ticks,
        "STEP": steps,
        "COST": costs,
        "TERMINAL": terminal,
        "BOUNDS": bounds(plant, setting),
        "PENALTY": setting.get("penalty", 0) / plant.state_limits[1] ** 2,
    }


def admm(plant: Plant, setting: Setting) -> Constants:
    ticks, steps, costs, value = plan(plant, setting)
    n, m = plant.n, plant.m
    rho = np.append(plant.limited * setting.get("state_rho", 0), [setting["rho"]] * m)
    gains, inverses = np.zeros((len(ticks), m, n)), np.zeros((len(ticks), m, m))
    for k in reversed(range(len(ticks))):
        h = costs[k] + steps[k].T @ (value + np.diag(rho[:n])) @ steps[k]
        inverses[k] = np.linalg.inv(h[n:, n:] + np.diag(rho[n:]))
        gains[k] = -inverses[k] @ h[n:, :n]
        value = h[:n, :n] + h[:n, n:] @ gains[k]
    split = np.count_nonzero(rho) * (28 + 10 * (setting["tolerance"] > 0) + 4 * (setting["relaxation"] != 1))
    return {
        "INTERVALS": len(ticks),
        "ITERATIONS": int(setting["iterations"]),
        "PREPARATION": int(setting["preparation"]),
        "SHIFTS": int(setting["shifts"]),
        "EFFORT": int(len(ticks) * (7 * np.count_nonzero(steps[0]) + 9 * n * m + split)),
        "TOLERANCE": float(setting["tolerance"]),
        "RELAXATION": float(setting["relaxation"]),
        "SHIFT": 1 / ticks,
        "STEP": steps,
        "GAIN": gains,
        "INVERSE": inverses,
        "RHO": rho,
        "BOUNDS": np.hstack([bounds(plant, setting), plant.input_limits]),
    }


def daqp(plant: Plant, setting: Setting) -> Constants:
    ticks, steps, costs, terminal = plan(plant, setting)
    n, m, unknowns = plant.n, plant.m, plant.m * len(ticks)
    # Each matrix here acts on the first state, followed by all the inputs.
    every = np.eye(n + unknowns)
    state, h = every[:n], np.zeros_like(every)
    rows, limits = [every[n:]], [plant.input_limits.T] * len(ticks)
    for k in range(len(ticks)):
        both = np.vstack([state, every[n + k * m :][:m]])
        h += both.T @ costs[k] @ both
        state = steps[k] @ both
        if k < setting.get("watched", 0):
            rows.append(state[plant.limited])
            limits.append(bounds(plant, setting).T[plant.limited])
    h += state.T @ terminal @ state
    # The inputs are gain x + root v, and DAQP finds the shortest v that keeps the limits.
    root = np.linalg.inv(np.linalg.cholesky(h[n:, n:])).T
    gain, limited = -root @ root.T @ h[n:, :n], np.vstack(rows)
    by_unknown = limited[:, n:] @ root
    norms = np.linalg.norm(by_unknown, axis=1, keepdims=True)
    by_unknown /= norms
    return {
        "UNKNOWNS": unknowns,
        "ROWS": len(limited),
        "ITERATIONS": int(setting["iterations"]),
        "TOLERANCE": float(setting["tolerance"]),
        "SOFTNESS": float(setting.get("softness", 1)),
        "SIMPLE": by_unknown[np.triu_indices(unknowns)],
        "GENERAL": np.append(by_unknown[unknowns:], 0),
        "BY_STATE": (limited[:, :n] + limited[:, n:] @ gain) / norms,
        "BOUNDS": np.clip(np.vstack(limits) / norms, -1e30, 1e30),
        "GAIN": gain[:m],
        "FIRST": root[:m].T,
    }


@dataclass(frozen=True, eq=False)
class Peer:
    name: str
    source: str
    constants: Callable[[Plant, Setting], Constants]
    always: Knobs
    with_state_limits: Knobs
    if_nonlinear: Knobs

    def knobs(self, plant: Plant) -> Knobs:
        limits = {"margin": MARGINS, **self.with_state_limits} if plant.limited.any() else {}
        return PLAN | self.always | limits | ({} if plant.is_linear else self.if_nonlinear)

    def suits(self, plant: Plant) -> bool:
        """No linearisation at the top can swing a pendulum up."""
        return bool(self.if_nonlinear) or not any(plant.wraps)


PEERS = [
    Peer(
        "ADMM",
        "admm.c",
        admm,
        {
            "iterations": [*COUNTS, 60, 80, 100, 140, 200],
            "rho": spread(1e-5, 100, 71),
            "relaxation": [1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9],
            "tolerance": [0, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1],
            "shifts": [0, 1],
            "preparation": [0, 3, 10, 50, 300],
        },
        {"state_rho": [0, *spread(1e-3, 1e3, 61)]},
        {},
    ),
    Peer(
        "DAQP",
        "active_set.c",
        daqp,
        {
            "intervals": range(1, 17),
            "iterations": [*range(1, 13), 16, 50],
            "tolerance": spread(1e-6, 0.3, 12),
        },
        {"watched": range(17), "softness": spread(1e-6, 10, 36)},
        {},
    ),
    Peer(
        "RTI",
        "rti.c",
        rti,
        {
            "iterations": [1, 2, 3, 4, 6, 8],
            "share": [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1],
            "trapezoid": [0, 1],
            "shifts": [0, 1],
            "preparation": [0, 1, 3, 10, 30],
        },
        {"penalty": [0, *spread(0.1, 1e6, 57)]},
        {"stages": list(model.STAGES)},
    ),
]
