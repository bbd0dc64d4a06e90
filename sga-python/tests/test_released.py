"""What `tests/released` has stored for Python."""

import runpy
from pathlib import Path

import numpy as np
import sga

STORED = Path(__file__).parents[2] / "tests/released/stored"


def test_the_released_calls_work(tmp_path):
    runpy.run_path(str(STORED / "format2/calls.py"))["run"](tmp_path)
    assert (tmp_path / "c/crane.h").exists()


def test_a_stored_design_gives_the_bits_of_its_rust():
    sizes = [0, 0.003, -0.04, 0.31, -0.7, 1.9, -4.4, 60, np.nan]
    states = [[a, b] for a in sizes for b in sizes]
    crane = sga.load(STORED / "designs/crane.design.json")
    retuned = crane.at(target=0.4, load=0.5, length=1.15)
    expected = np.loadtxt(STORED / "designs/crane.txt", dtype=np.float32)[: 2 * len(states)]
    assert np.array_equal(np.hstack([crane.control(states), retuned.control(states)]).ravel(), expected)
