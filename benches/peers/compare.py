"""Compares our C with embedded MPC on the plants of benches/limited, in cycles of a Cortex-M4F.

Needs cc, arm-none-eabi-gcc with newlib, and the packages in requirements.txt. Set SGA to use a command that
is already built.
"""

import argparse
import math
import re
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import build
import numpy as np
import tune
from cycles import Chip
from peers import PEERS, Setting, lengths
from plant import PROBLEMS, Plant
from simulate import Loop, OurLoop, Outcome, PeerLoop

# How far a peer's mean excess may be above ours.
GOALS = {"equal": 0.0005, "within 1%": 0.01}
FURTHER_STARTS = 500
# A peer's steps are emulated in order of their work on the host, until there is this much or this many.
EMULATED_WORK, EMULATED_STEPS = 300_000, 300


@dataclass(frozen=True)
class Result:
    name: str
    setting: str
    outcome: Outcome
    cycles: int
    further_failures: int

    def row(self, plant: Plant, goal: str, our_cycles: int) -> str:
        cells = [f"`{plant.name}`", self.name, goal, f"{self.outcome.excess:.3%}", f"{self.cycles:,}"]
        cells += [f"{self.cycles / our_cycles:.2f}", str(self.further_failures), self.setting]
        return f"| {' | '.join(cells)} |"


def further_failures(loop: Loop) -> int:
    """Of starts that nothing was tuned on, how many are lost or break a limit."""
    shares = np.random.default_rng(1).uniform(-1, 1, (FURTHER_STARTS, loop.plant.n))
    return sum(loop.run(start).failed for start in shares * loop.plant.region)


def measure_ours(loop: OurLoop) -> Result:
    plant, chip, outcome, worst = loop.plant, Chip(loop.source, loop.function), loop.outcome(), 0
    for start in plant.starts:
        for call in loop.calls[: loop.run(start).ticks]:
            worst = max(worst, chip.step(call[: plant.n].tobytes(), plant.m)[0])
    failures = f"LOSES {outcome.lost}, BREAKS {outcome.broken}" if outcome.lost or outcome.broken else ""
    estimate = re.findall(r"Cortex-M4F: about (\d+)", loop.source.read_text())[0]
    return Result("ours", failures or f"estimated at {estimate}", outcome, worst, further_failures(loop))


def measure_peer(loop: PeerLoop, setting: Setting, folder: Path) -> Result:
    loop.use(setting)
    plant, steps = loop.plant, []
    for start in plant.starts:
        ticks = loop.run(start).ticks
        steps += [(int(loop.works[tick]), tick, start, loop.calls[tick].copy()) for tick in range(ticks)]
    steps.sort(key=lambda step: (-step[0], step[1]))
    steps = steps[: min(max(EMULATED_WORK // steps[0][0], 24), EMULATED_STEPS)]
    source = build.chip_source(plant, loop.peer, loop.constants, folder)
    builds = [["-O2"], ["-O3"]]
    if setting["intervals"] <= 16 and setting["intervals"] * plant.n**2 <= 150:
        builds = [["-O2", "-DUNROLLED"], ["-O3", "-DUNROLLED"], ["-O2"]]
    # A fused multiply-add is a cycle slower than the pair. Our C forbids it too.
    shared = [*build.includes(), "-ffp-contract=off"]
    chips = [Chip(source, "control", options + shared) for options in builds]
    worst, agreed = [0] * len(chips), 0
    for _, tick, start, call in steps:
        memory = loop.memory(start, tick, chips[0].symbols["memory"][1])
        for at, chip in enumerate(chips):
            cycles, u = chip.step(call[: plant.n].tobytes(), plant.m, memory)
            worst[at] = max(worst[at], cycles)
            agreed += np.allclose(u, call[plant.n :], rtol=1e-2, atol=1e-2)
    # The chip fuses multiplications and additions, which now and then tips a choice between active limits.
    if agreed < 0.9 * len(steps) * len(chips):
        sys.exit(f"{loop.peer.name} gives other inputs on the chip than on the host, for {plant.name}")
    horizon = lengths(int(setting["intervals"]), setting["horizon"], setting["first"]).sum()
    text = f"{setting['intervals']} over {horizon:.1f} ticks, {setting['iterations']} a tick"
    return Result(loop.peer.name, text, loop.outcome(), min(worst), further_failures(loop))


def compare_peer(loop: PeerLoop, settings: list[Setting], ours: Result, folder: Path) -> dict[str, Result]:
    """For each goal, the quickest setting that meets it, or else the nearest. None loses a start."""
    safe: list[tuple[Outcome, Setting]] = []
    for setting in settings:
        loop.use(setting)
        outcome = loop.outcome()
        safe += [] if outcome.lost or outcome.broken else [(outcome, setting)]
    if not safe:
        return {}
    safe.sort(key=lambda entry: entry[0].work)
    least = min(outcome.excess for outcome, _ in safe)
    chosen = {
        goal: next(
            at
            for at, (outcome, _) in enumerate(safe)
            if outcome.excess <= max(ours.outcome.excess + margin, least)
        )
        for goal, margin in GOALS.items()
    }
    results = {at: measure_peer(loop, safe[at][1], folder) for at in set(chosen.values())}
    return {goal: results[at] for goal, at in chosen.items()}


def compare(plant: Plant, trials: int, folder: Path) -> tuple[Result, dict[str, Result]]:
    """Prints a row for each controller, and returns ours and the best peer for each goal."""
    our_loop, settings = OurLoop(plant, folder), tune.stored(plant.name)
    ours = measure_ours(our_loop)
    print(ours.row(plant, "", ours.cycles), flush=True)
    found: dict[str, list[Result]] = {goal: [] for goal in GOALS}
    for peer in (peer for peer in PEERS if peer.suits(plant)):
        loop = PeerLoop(our_loop, peer, folder)
        if trials:
            settings[peer.name] = tune.front(loop, settings.get(peer.name, []), trials)
            tune.store(plant.name, settings)
        results = compare_peer(loop, settings.get(peer.name, []), ours, folder)
        for goal, result in results.items():
            found[goal].append(result)
            mark = f"{goal}: missed" if shortfall(result, ours, goal) else goal
            print(result.row(plant, mark, ours.cycles), flush=True)
        if not results:
            print(
                f"| `{plant.name}` | {peer.name} | every setting loses a start or breaks a limit | | | | | |"
            )
    return ours, {
        goal: min(results, key=lambda result: (shortfall(result, ours, goal), result.cycles))
        for goal, results in found.items()
        if results
    }


def shortfall(peer: Result, ours: Result, goal: str) -> float:
    return max(peer.outcome.excess - ours.outcome.excess - GOALS[goal], 0)


def summarise(plants: dict[str, tuple[Result, dict[str, Result]]]) -> None:
    print(
        "\n| Plant | Our excess | Our cycles |",
        *(f"Best peer, {goal} | Cycles | Over ours | Fails |" for goal in GOALS),
    )
    print("|---" * (3 + 4 * len(GOALS)) + "|")
    ratios: dict[str, list[float]] = {goal: [] for goal in GOALS}
    for name, (ours, best) in plants.items():
        cells = [f"`{name}`", f"{ours.outcome.excess:.2%}", f"{ours.cycles:,}"]
        for goal, peer in best.items():
            ratios[goal].append(peer.cycles / ours.cycles)
            mark = "*" if shortfall(peer, ours, goal) else ""
            cells += [
                f"{peer.name}, {peer.outcome.excess:.2%}{mark}",
                f"{peer.cycles:,}",
                f"{ratios[goal][-1]:.2f}",
                str(peer.further_failures),
            ]
        print(f"| {' | '.join(cells if best else [*cells, 'none'])} |")
    means = [statistics.geometric_mean(values or [math.nan]) for values in ratios.values()]
    print("| Geometric mean | | |", *(f"| | {mean:.2f} | |" for mean in means))
    print("\nA star marks the nearest peer, where none met the goal.")
    print(f"Fails counts those of {FURTHER_STARTS} further starts that are lost or break a limit.")


def main() -> None:
    names = sorted(path.stem for path in PROBLEMS.glob("*.rs"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", metavar="PLANT", help=f"of {', '.join(names)}; all by default")
    parser.add_argument(
        "--tune", action="store_true", help="search on from the stored settings, and store the best"
    )
    parser.add_argument("--trials", type=int, default=4000, help="for each peer and plant, with --tune")
    arguments = parser.parse_args()
    if unknown := set(arguments.plants) - set(names):
        parser.error(f"no such plant: {', '.join(sorted(unknown))}")
    print("| Plant | Controller | Goal | Excess | Cycles | Over ours | Fails | Intervals and iterations |")
    print("|---" * 8 + "|")
    plants = {}
    for name in arguments.plants or names:
        with tempfile.TemporaryDirectory() as folder:
            plants[name] = compare(Plant(name), arguments.trials * arguments.tune, Path(folder))
    summarise(plants)


if __name__ == "__main__":
    main()
