"""Near-optimal nonlinear feedback controllers for microcontrollers. Start with `design`."""

from sga._controller import Controller, Law, Regulator, Trajectory
from sga._design import design
from sga._errors import Refusal
from sga._options import Param, about, soft
from sga._proof import Proof
from sga._saved import load

__all__ = [
    "Controller",
    "Law",
    "Param",
    "Proof",
    "Refusal",
    "Regulator",
    "Trajectory",
    "about",
    "design",
    "load",
    "soft",
]
