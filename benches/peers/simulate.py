"""Closed loops on the host, for our law and for a peer."""

import ctypes
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import build
import numpy as np
from peers import Peer, Setting
from plant import Array, Plant

TICKS = 640
SETTLED = 1e-6


class Run(ctypes.Structure):
    _fields_ = (
        ("cost", ctypes.c_double),
        ("ticks", ctypes.c_int),
        ("broke_limit", ctypes.c_int),
        ("most_work", ctypes.c_int),
    )

    @property
    def failed(self) -> bool:
        return bool(self.broke_limit) or not math.isfinite(self.cost)


@dataclass(frozen=True)
class Outcome:
    """Over the reference starts."""

    excess: float
    lost: int
    broken: int
    work: int


class Loop:
    """After a run, `calls` has each tick's state and input, and `works` its work."""

    def __init__(self, plant: Plant, simulator: ctypes.CDLL, control: Any) -> None:
        self.plant, self.simulator, self.control = plant, simulator, control
        self.calls, self.works = np.zeros((TICKS, plant.n + plant.m), np.float32), np.zeros(TICKS, np.int32)
        pointer, double = ctypes.c_void_p, ctypes.c_double
        simulator.run.argtypes = pointer, pointer, ctypes.c_int, double, double, pointer, pointer
        simulator.run.restype = Run

    def run(
        self, start: Array, ticks: int = TICKS, settled: float = SETTLED, budget: float = math.inf
    ) -> Run:
        records = self.calls.ctypes.data, self.works.ctypes.data
        run: Run = self.simulator.run(self.control, start.tobytes(), ticks, settled, budget, *records)
        return run

    def outcome(self) -> Outcome:
        runs = [self.run(start) for start in self.plant.starts]
        costs = np.array([run.cost for run in runs])
        return Outcome(
            float(np.mean(costs / self.plant.optimal) - 1),
            int(np.sum(~np.isfinite(costs))),
            sum(run.broke_limit for run in runs),
            max(run.most_work for run in runs),
        )


class OurLoop(Loop):
    def __init__(self, plant: Plant, folder: Path) -> None:
        self.source, self.function = build.our_source(plant, folder), f"{plant.name}_control"
        super().__init__(plant, build.simulator(plant, folder), build.library(self.source)[self.function])
        self.routes: dict[bytes, bytes] = {}

    def route(self, start: Array) -> bytes:
        key = start.tobytes()
        if key not in self.routes:
            self.calls[self.run(start).ticks :] = 0
            self.routes[key] = self.calls.tobytes()
        return self.routes[key]


class PeerLoop(Loop):
    def __init__(self, ours: OurLoop, peer: Peer, folder: Path) -> None:
        self.ours, self.peer = ours, peer
        example = {name: values[0] for name, values in peer.knobs(ours.plant).items()}
        self.library = build.host_peer(ours.plant, peer, peer.constants(ours.plant, example), folder)
        super().__init__(ours.plant, ours.simulator, self.library.control)

    def address(self, name: str) -> int:
        return ctypes.addressof(ctypes.c_char.in_dll(self.library, name))

    def use(self, setting: Setting) -> None:
        self.constants = self.peer.constants(self.plant, setting)
        for name, value in self.constants.items():
            data = np.asarray(value, np.int32 if isinstance(value, int) else np.float32).tobytes()
            assert len(data) <= 4 * build.TABLE
            ctypes.memmove(self.address(name), data, len(data))

    def run(
        self, start: Array, ticks: int = TICKS, settled: float = SETTLED, budget: float = math.inf
    ) -> Run:
        self.library.prepare(start.astype(np.float32).tobytes(), self.ours.route(start))
        return super().run(start, ticks, settled, budget)

    def memory(self, start: Array, tick: int, size: int) -> bytes:
        """What the peer remembers just before that tick."""
        self.run(start, tick)
        if hasattr(self.library, "suspend"):
            self.library.suspend()
        return ctypes.string_at(self.address("memory"), size)
