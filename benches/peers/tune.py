"""Searches a peer's settings for the least cost at each level of work.

Levels are a tenth apart. Each keeps its best setting, and new trials are small changes to those. The search
never looks at our cost, so its result serves any law.
"""

import json
import math
import random

import numpy as np
from build import HERE
from peers import Knobs, Setting
from simulate import PeerLoop

# A start that fails counts as this much excess. Runs that reach it are stopped.
FAILURE = 3.0
# More work is of no use once the mean excess is this small.
ENOUGH = 3e-4
# The chance that a new setting has a knob's plain value.
PLAIN = {"terminal": 1, "first": 1, "share": 1, "iterations": 1, "shifts": 1, "tolerance": 0}


def stored(plant: str) -> dict[str, list[Setting]]:
    path = HERE / "settings" / f"{plant}.json"
    peers = json.loads(path.read_text()) if path.exists() else {}
    return {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in peers.items()}


def store(plant: str, peers: dict[str, list[Setting]]) -> None:
    """Each peer has a row of its knobs' names, and then a row for each setting."""
    blocks = []
    for name, settings in peers.items():
        rows = [list(settings[0]), *(list(setting.values()) for setting in settings)]
        blocks.append(f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]")
    (HERE / "settings" / f"{plant}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def drawn(knobs: Knobs, chance: random.Random) -> Setting:
    def value(name: str) -> float:
        is_plain = PLAIN.get(name) in knobs[name] and chance.random() < 0.6
        return PLAIN[name] if is_plain else chance.choice(knobs[name])

    return {name: value(name) for name in knobs}


def changed(setting: Setting, knobs: Knobs, chance: random.Random) -> Setting:
    setting = dict(setting)
    for name in chance.sample(list(knobs), chance.choice([1, 2, 2, 3, 4])):
        values = knobs[name]
        stride = 1 + int(abs(chance.gauss(0, len(values) * chance.choice([0.02, 0.06, 0.2]))))
        at = values.index(setting[name]) + chance.choice([-stride, stride])
        setting[name] = values[min(max(at, 0), len(values) - 1)]
    return setting


def front(loop: PeerLoop, known: list[Setting], trials: int) -> list[Setting]:
    """The settings that no quicker one beats, the quickest first. Those known take part."""
    plant, knobs = loop.plant, loop.peer.knobs(loop.plant)
    chance, order = random.Random(json.dumps(known)), list(range(len(plant.starts)))
    best: dict[int, tuple[float, Setting]] = {}

    def attempt(setting: Setting) -> None:
        try:
            loop.use(setting)
        except np.linalg.LinAlgError:
            return
        total, level = 0.0, 0
        for at in order:
            run = loop.run(plant.starts[at], settled=1e-4, budget=(1 + FAILURE) * plant.optimal[at])
            total += (FAILURE if run.failed else run.cost / plant.optimal[at] - 1) / len(order)
            level = max(level, int(math.log(run.most_work, 1.1)))
            # A level may lag the quicker ones a little, so that a new kind of setting can take root.
            quicker = min((excess for other, (excess, _) in best.items() if other < level), default=math.inf)
            if total >= min(best.get(level, (math.inf,))[0], 4 * abs(quicker) + 0.01):
                # The start that ended this trial is likely to end the next one early.
                order.insert(0, order.pop(order.index(at)))
                return
        best[level] = total, setting

    def leaders() -> list[int]:
        levels: list[int] = []
        least = math.inf
        for level, (excess, _) in sorted(best.items()):
            if least > ENOUGH and excess < 0.98 * least:
                levels, least = [*levels, level], excess
        return levels

    for trial in range(trials):
        # Known settings join late, as they would crowd out a fresh start.
        for setting in known if trial == trials // 2 else []:
            attempt(setting)
        if trial < trials // 12 or not best or chance.random() < 0.03:
            attempt(drawn(knobs, chance))
        else:
            levels = leaders()
            if chance.random() < 0.4:
                levels = [level for level in best if level <= levels[-1] + 6]
            attempt(changed(best[chance.choice(levels)][1], knobs, chance))
    levels = leaders()
    return [best[level][1] for level in levels if best[level][0] < 0.1 or level == levels[-1]]
