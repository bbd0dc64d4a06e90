"""The points at which a trace is compared with its function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sga._evaluate import evaluate
from sga._expr import Expr

Array = NDArray[np.float64]

# Trajectories leave the region, so some points lie up to this many times as far out.
_REACH = 10.0
# The least and the greatest size of an input that has no limit, as powers of ten.
_INPUT_DECADES = (-2.0, 4.0)


class Variables(NamedTuple):
    """The names in the problem file of the states, the inputs and the parameters."""

    x: Sequence[str]
    u: Sequence[str]
    p: Sequence[str]


class Points(NamedTuple):
    """The states, the inputs and the parameters, with a row for each point."""

    x: Array
    u: Array
    p: Array

    def rows(self, chosen: Any) -> "Points":
        return Points(self.x[chosen], self.u[chosen], self.p[chosen])

    def by_name(self, names: Variables) -> dict[str, Array]:
        groups = zip(names, self, strict=True)
        return {name: values[:, at] for group, values in groups for at, name in enumerate(group)}


def _shares(random: np.random.Generator, count: int, size: int) -> Array:
    """From -1 to 1. The first row is zero, and in some others many entries are -1, 0 or 1."""
    shares = random.uniform(-1, 1, (count, size))
    chance = np.resize([0.0, 1.0, 0.0, 0.4, 0.0, 0.0, 0.0], (count, 1))
    shares = np.where(random.random(shares.shape) < chance, random.integers(-1, 2, shares.shape), shares)
    shares[0] = 0.0
    return shares


def _spread(shares: Array, below: Array, above: Array) -> Array:
    return np.where(shares < 0, -shares * below, shares * above)


@dataclass(frozen=True)
class Domain:
    """Where the functions are used. A range is a row with both ends."""

    names: Variables
    # With the guess for each entry that is solved for.
    setpoint: Sequence[Expr]
    # About the set-point, or absolute where `is_absolute`.
    region: Array
    is_absolute: NDArray[np.bool_]
    wraps: NDArray[np.bool_]
    state_limits: Array
    input_limits: Array
    defaults: Array
    ranges: Array

    def sample(self, count: int, deviations: bool, rest: tuple[Array, Array] | None) -> Points:
        """Always the same points. `rest` has the set-point and the trim, once the design has solved them."""
        random = np.random.default_rng(0)
        with np.errstate(all="ignore"):
            shares = _shares(random, count, len(self.defaults))
            p = self.defaults + _spread(shares, *(self.ranges.T - self.defaults))

            # The set-point reads a parameter by its bare name.
            fields = [name.removeprefix("p.") for name in self.names.p]
            centres = evaluate(self.setpoint, dict(zip(fields, p.T, strict=True)), (count,))
            centres = np.where(np.isfinite(centres), centres, np.nan_to_num(centres[0]))
            centre, trim = rest or (centres[0], np.clip(0.0, *self.input_limits.T))
            centres = centres - centres[0] + centre

            # Of five points, one lies close to the set-point and one may lie beyond the region.
            kind = np.resize([0, 0, 0, -1, 1], (count, 1))
            reach = np.where(kind < 0, 1e-3, np.where(kind > 0, _REACH, 1.0)) ** random.random((count, 1))
            shares = _shares(random, count, len(centre))
            offsets = reach * _spread(shares, *(self.region.T - self.is_absolute * centre))
            x = centres + np.where(self.wraps & (kind > 0), 2 * np.pi * shares, offsets)

            size = np.maximum(1.0, np.abs(trim)) * 10 ** random.uniform(*_INPUT_DECADES, (count, len(trim)))
            low, high = self.input_limits.T - trim
            ends = np.where(np.isfinite(low), low, -size), np.where(np.isfinite(high), high, size)
            u = trim + np.minimum(reach, 1.0) * _spread(_shares(random, count, len(trim)), *ends)

            x, u = np.clip(x, *self.state_limits.T), np.clip(u, *self.input_limits.T)
            return Points(x - centres, u - trim, p) if deviations else Points(x, u, p)
