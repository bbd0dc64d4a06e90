"""The result of a proof."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Proof:
    """What `Controller.prove` has shown. It is true only if it is whole.

    `proved` is the share of the region's volume, rounded down. The other fields are those of
    `sga prove --json`, and `simulate(found["state"], true=found["params"])` replays a `counterexample`.
    """

    proved: float
    whole: bool
    ending: str
    lyapunov_level: float | None
    cost_bounds: list[dict[str, float]]
    counterexample: dict[str, Any] | None
    assumptions: list[str]
    _lines: list[tuple[str, str]] = field(compare=False)

    def __bool__(self) -> bool:
        return self.whole

    def __repr__(self) -> str:
        return "\n".join(f"{label:<9} {text}" for label, text in self._lines)
