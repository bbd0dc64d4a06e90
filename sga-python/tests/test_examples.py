import runpy
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_gymnasiums_pendulum():
    assert runpy.run_path(EXAMPLES / "gymnasium_pendulum.py")["mean_return"]() >= -144


def test_mujoco_swings_up_a_heavier_pole():
    example = runpy.run_path(EXAMPLES / "mujoco_cart_pole.py")
    state, furthest = example["swing_up"]()
    assert np.abs(state).max() < 1e-3 and furthest < example["RAIL"]
