"""Scores our C on the problems of benches/leaderboard, by the rules of RealAIGym's simulation boards.

Needs cc and NumPy. Set SGA to use a command that is already built.
"""

import ctypes
import itertools
import math
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import build
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Law = Callable[[Array], float]

PROBLEMS = Path(__file__).parent.parent / "leaderboard"
SECONDS, GRAVITY = 10, 9.81


@dataclass(frozen=True)
class Board:
    name: str
    links: int
    driven: int
    period: float

    def accelerations(self, x: Array, torque: float, masses: tuple[float, ...]) -> Array:
        """`masses` are factors on each link's mass and inertia."""
        if self.links == 1:
            friction = 0.1 * x[1] + 0.093 * np.sign(x[1])
            return np.array([((torque - friction) / masses[0] - 2.80998 * math.sin(x[0])) / 0.14322])
        upper, lower = np.multiply(masses, [0.52346023, 0.62556772])
        inertias = np.multiply(masses, [0.0318872, 0.05086985])
        length, centre = 0.2, 0.25569305
        coupling = lower * length * centre * np.array([math.cos(x[1]), math.sin(x[1])])
        mixed = inertias[1] + coupling[0]
        inertia = [[inertias[0] + lower * length**2 + mixed + coupling[0], mixed], [mixed, inertias[1]]]
        forces = coupling[1] * np.array([x[3] * (2 * x[2] + x[3]), -(x[2] ** 2)])
        forces -= GRAVITY * lower * centre * math.sin(x[0] + x[1])
        forces[0] -= GRAVITY * (upper + lower) * length * math.sin(x[0])
        forces[self.driven] += torque
        return np.asarray(np.linalg.solve(inertia, forces), dtype=np.float64)

    def tick(self, x: Array, torque: float, masses: tuple[float, ...]) -> Array:
        def change(x: Array) -> Array:
            return self.period * np.concatenate([x[self.links :], self.accelerations(x, torque, masses)])

        first = change(x)
        second = change(x + first / 2)
        third = change(x + second / 2)
        return x + (first + 2 * second + 2 * third + change(x + third)) / 6

    def score(self, law: Law, masses: tuple[float, ...]) -> float:
        """From hanging at rest. It is 0 unless the run ends upright."""
        ticks = round(SECONDS / self.period)
        x, u = np.zeros((ticks + 1, 2 * self.links)), np.zeros(ticks)
        for at in range(ticks):
            u[at] = law(x[at])
            x[at + 1] = self.tick(x[at], u[at], masses)
        if self.links == 1:
            is_up = (abs(x[:, 0] % math.tau - math.pi) < 0.02) & (abs(x[:, 1]) < 0.2)
        else:
            is_up = 0.2 * np.cos(x[:, 0]) + 0.3 * np.cos(x[:, 0] + x[:, 1]) < -0.45
        if not is_up[-1]:
            return 0.0
        rise = self.period * (1 + np.flatnonzero(~is_up)[-1])
        work, roughness = abs(u * np.diff(x[:, self.driven])).sum(), np.diff(u).std()
        torques, speeds = self.period * (u @ u), self.period * (x[:-1, self.links :] ** 2).sum()
        if self.links == 2:
            shares = np.array([rise / 20, work / 60, torques / 20, roughness / 0.1, speeds / 400])
            return float(1 - np.tanh(math.pi * shares).mean())
        effort = abs(u).max() / 2 + work / 100 + self.period * abs(u).sum() / 20 + torques / 40
        return float(1 - 0.1 * effort - 0.2 * (rise / 10 + roughness / 4 + speeds / 100))


def generated(board: Board, sga: str, folder: Path) -> Law:
    problem = PROBLEMS / f"{board.name}.rs"
    subprocess.run(
        [sga, "generate", problem, "--lang", "c", "--out", folder], check=True, capture_output=True
    )
    control = build.library(folder / f"{board.name}.c")[f"{board.name}_control"]

    def law(x: Array) -> float:
        torque = ctypes.c_float()
        control((ctypes.c_float * len(x))(*x), ctypes.byref(torque))
        return torque.value

    return law


def main() -> None:
    sga = build.command()
    print("| Board | Score | Least with one mass 5% off, or all alike | With opposite errors | Seconds |")
    print("|---" * 5 + "|")
    for board in Board("pendulum", 1, 0, 0.01), Board("pendubot", 2, 0, 0.002), Board("acrobot", 2, 1, 0.002):
        with tempfile.TemporaryDirectory() as folder:
            began = time.monotonic()
            law = generated(board, sga, Path(folder))
            seconds = time.monotonic() - began
            scores = {
                own: board.score(law, own) for own in itertools.product([1, 0.95, 1.05], repeat=board.links)
            }
        opposite = [scores.pop(own) for own in list(scores) if min(own) < 1 < max(own)]
        cells = [scores[(1,) * board.links], min(scores.values()), min(opposite, default=None)]
        row = " | ".join("" if cell is None else f"{cell:.3f}" for cell in cells)
        print(f"| `{board.name}` | {row} | {seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
