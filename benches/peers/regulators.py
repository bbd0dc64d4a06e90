"""Whole regulators beside tuned hand designs, on plants that differ from the model.

    python benches/peers/regulators.py [robot] [motor]

The plants and the hand designs are in ../regulated. Each hand design is tuned, for the problem's own cost, on
plants like those that it is then measured on. Ours sees only the problem file.
"""

import ctypes
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from build import command, library
from cycles import Chip
from numpy.typing import NDArray
from scipy import linalg, optimize

Array = NDArray[np.float64]
RIGS = Path(__file__).resolve().parent.parent / "regulated"
MODEL_ERROR = 0.15
# What a lost plant adds to the mean cost while the hand design is tuned.
LOST = 1e3


@dataclass(frozen=True)
class Case:
    name: str
    # The length of what a loop is given at each tick, and of what it gives.
    given: int
    inputs: int
    # The ranges of the lag and of the two unknown offsets.
    unknowns: Sequence[tuple[float, float]]
    # The logarithms of the hand design's choices to start from, and its numbers for any.
    first: Sequence[float]
    tuning: Callable[[Array], Sequence[float]]
    strongest_push: float


def robot_tuning(choices: Array) -> Sequence[float]:
    """LQR with an integrator for the nominal robot, and then its filters and its ramp."""
    integral, effort, speed, crossover, smoothing, ramp = np.exp(choices)
    r, m, length, alpha, beta = 0.04, 0.6, 0.072, 0.317 / 6.69, 0.317 * 0.468 / 6.69 + 0.0022
    coupling = m * length * r - 2e-5
    mass = np.array([[(0.09 + m) * r * r + 2e-5, coupling], [coupling, m * length**2 * 4 / 3 + 2e-5]])
    # The states are the pitch, the speed, the rate and the speed's integral, and then comes the input.
    torque = np.array([0, -2 * beta / r, 2 * beta, 0, 2 * alpha])
    gravity = np.array([m * 9.81 * length, 0, 0, 0, 0])
    wheel, body = np.linalg.solve(mass, np.array([torque, gravity - torque]))
    tick = linalg.expm(0.005 * np.array([[0, 0, 1, 0, 0], r * wheel, body, [0, 1, 0, 0, 0], np.zeros(5)]))
    a, b = tick[:4, :4], tick[:4, 4:]
    q, price = np.diag([1 / 0.2**2, speed / 0.15**2, 1 / 2.0**2, integral]), np.array([[effort / 4.0**2]])
    p = linalg.solve_discrete_are(a, b, q, price)
    gain = -np.linalg.solve(price + b.T @ p @ b, b.T @ p @ a)
    return [*gain.ravel(), beta / alpha / r, crossover, min(smoothing, 1), ramp]


CASES = {
    "robot": Case(
        "robot", 4, 1, [(0.002, 0.012), (-0.05, 0.05), (-0.8, 0.8)], [3, 0, 0, -1, -1, 0], robot_tuning, 0.5
    ),
    "motor": Case(
        "motor",
        5,
        2,
        [(1e-5, 5e-5), (-8, 8), (-8, 8)],
        np.log([0.9, 3, 300, 1000, 0.9, 0.9, 0.1]).tolist(),
        lambda choices: list(np.exp(choices)),
        400,
    ),
}


def plants(case: Case, seed: int, repeats: int) -> list[Array]:
    """Each corner of the model's three errors, with a random lag and offsets."""
    random = np.random.default_rng(seed)
    corners = list(itertools.product([1 - MODEL_ERROR, 1 + MODEL_ERROR], repeat=3)) * repeats
    return [np.array([*corner, *(random.uniform(*ends) for ends in case.unknowns)]) for corner in corners]


class Rig:
    def __init__(self, case: Case, folder: Path) -> None:
        problem = RIGS / f"{case.name}.rs"
        subprocess.run(
            [command(), "generate", problem, "--lang", "c", "--out", folder], check=True, capture_output=True
        )
        self.case, self.source = case, folder / "rig.c"
        self.source.write_text((RIGS / f"{case.name}_rig.c").read_text())
        self.code = library(self.source, f"-I{RIGS}", "-DTUNING=0")
        self.log = np.zeros((4000, case.given), dtype=np.float32)
        self.tuning = (ctypes.c_float * 12).in_dll(self.code, "tuning")

    def episode(self, loop: str, plant: Array, push: float = 0, seed: int = 1) -> Array:
        """The mean cost of the states and of the inputs, and 1 if the plant was kept."""
        results = np.zeros(3)
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (plant, results, self.log)]
        arguments = [pointers[0], ctypes.c_double(push), ctypes.c_uint64(seed), *pointers[1:]]
        self.code.episode(getattr(self.code, loop), *arguments)
        return results

    def costs(self, loop: str, all_plants: Sequence[Array]) -> Array:
        runs = [self.episode(loop, plant, seed=seed) for seed, plant in enumerate(all_plants)]
        return np.array(np.mean(runs, axis=0))

    def tune(self) -> None:
        training = plants(self.case, 1, 2)

        def cost(choices: Array) -> float:
            numbers = self.case.tuning(choices)
            self.tuning[: len(numbers)] = list(numbers)
            states, inputs, kept = self.costs("hand", training)
            return float(states + inputs + LOST * (1 - kept))

        best = np.array(self.case.first, dtype=float)
        # A fresh simplex frees a search that has stalled.
        for size in (1.0, 1.0, 0.3):
            simplex = np.vstack([best, best + size * np.eye(len(best))])
            options = {"initial_simplex": simplex, "maxfev": 250}
            best = optimize.minimize(cost, best, method="Nelder-Mead", options=options).x
        cost(best)

    def strongest_push(self, loop: str, all_plants: Sequence[Array]) -> float:
        """That every plant survives, from either side."""
        low, high = 0.0, self.case.strongest_push
        for _ in range(10):
            push = (low + high) / 2
            runs = (self.episode(loop, plant, side * push) for plant in all_plants for side in (-1, 1))
            low, high = (push, high) if all(run[2] for run in runs) else (low, push)
        return low

    def cycles(self, loop: str, plant: Array) -> int:
        """The most that a tick takes on a Cortex-M4F, through the start and the first step of the targets."""
        self.episode(loop, plant)
        tuning = ",".join(map(repr, self.tuning))
        chip = Chip(self.source, loop, [f"-I{RIGS}", f"-DTUNING={tuning}", "-ffp-contract=off"])
        return max(chip.step(row.tobytes(), self.case.inputs)[0] for row in self.log[:700])


def main() -> None:
    print(f"{'':8}{'':6}{'error':>8}{'cost':>8}{'kept':>7}{'push':>8}{'cycles':>8}")
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            rig = Rig(CASES[name], Path(folder))
            rig.tune()
            fresh = plants(rig.case, 2, 3)
            for loop in ("ours", "hand"):
                states, inputs, kept = rig.costs(loop, fresh)
                push, cycles = rig.strongest_push(loop, fresh), rig.cycles(loop, fresh[0])
                figures = f"{np.sqrt(states):8.3f}{states + inputs:8.3f}{kept:7.0%}{push:8.3g}{cycles:8}"
                print(f"{name:8}{loop:6}{figures}", flush=True)


if __name__ == "__main__":
    main()
