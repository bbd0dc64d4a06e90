"""Tunes TinyMPC on `servo` and `speed_limit`, and counts its instructions and ours on a Cortex-M4F.

Needs this repository's Python package and `tinympc`, arm-none-eabi-g++ with newlib, and qemu-system-arm.
"""

import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import tinympc

HERE = Path(__file__).parent
PERIOD, TICKS = 0.1, 150
A, B = np.array([[1, PERIOD], [0, 1]]), np.array([[PERIOD**2 / 2], [PERIOD]])
Q, R = np.diag([1, 0.1]), np.array([[0.01]])
LIMITS = {"servo": np.array([1e6, 1e6]), "speed_limit": np.array([6.0, 1.0])}
TARGET = ["-O3", "-mcpu=cortex-m4", "-mfloat-abi=hard", "-ffunction-sections", "-fdata-sections", "-DNDEBUG"]
QEMU = ["-M", "mps2-an386", "-display", "none", "-semihosting", "-icount", "shift=7,sleep=off", "-kernel"]


@dataclass(frozen=True)
class Setting:
    horizon: int
    iterations: int
    rho: float
    # The share of each state limit that the solver is told of, since ADMM stops short of them.
    share: float


def solver(setting: Setting, limits: Any) -> Any:
    problem, bound = tinympc.TinyMPC(), setting.share * limits
    # A tolerance of zero fixes the work of a step, and keeps the solver from printing.
    options = {"max_iter": setting.iterations, "abs_pri_tol": 0.0, "abs_dua_tol": 0.0}
    options["check_termination"] = setting.iterations + 1
    bounds = {"u_min": np.array([-1.0]), "u_max": np.array([1.0]), "x_min": -bound, "x_max": bound}
    # This release adds `rho` to the weights once more than ADMM does, so it is taken off them first.
    weights = (weight - setting.rho * np.eye(len(weight)) for weight in (Q, R))
    problem.setup(A, B, *weights, setting.horizon, rho=setting.rho, **bounds, **options)
    return problem


def cost(control: Callable[[Any], float], start: Any, limits: Any) -> float:
    """By Simpson's rule in each tick. Infinite if the start is lost or a limit is broken."""
    x, total = np.array(start), 0.0
    for _ in range(TICKS):
        u = control(x)
        middle, end = (
            np.array([x[0] + t * x[1] + t * t * u / 2, x[1] + t * u]) for t in (PERIOD / 2, PERIOD)
        )
        total += PERIOD * ((x @ Q @ x + 4 * middle @ Q @ middle + end @ Q @ end) / 6 + R[0, 0] * u * u)
        x = end
        if (np.abs(x) > limits).any():
            return np.inf
    return total if np.abs(x).max() < 0.01 else np.inf


def excess(setting: Setting, limits: Any, reference: dict[str, Any], margin: float) -> float:
    """The mean above the optimum, or a figure past `margin` as soon as that is certain."""
    total = 0.0
    for start, optimal in zip(reference["starts"], reference["optimal"], strict=True):
        problem = solver(setting, limits)

        def control(x: Any, problem: Any = problem) -> float:
            problem.set_x0(x)
            return float(problem.solve()["controls"][0])

        total += (cost(control, start, limits) / optimal - 1) / len(reference["starts"])
        if total > margin:
            break
    return total


def tuned(name: str, reference: dict[str, Any], margin: float) -> Setting:
    """The least work that comes within the margin, which is doubled until some setting does."""
    shares = [1.0] if name == "servo" else [0.995, 0.99, 0.98, 0.95]
    horizons, iterations = [3, 5, 8, 12, 16, 22, 30], [2, 3, 5, 8, 12, 20, 35, 60, 100, 200, 400]
    grid = itertools.product(horizons, iterations, [0.03, 0.1, 0.3, 1, 3, 10, 30], shares)
    settings = sorted(
        itertools.starmap(Setting, grid), key=lambda setting: setting.horizon * setting.iterations
    )
    for allowed in margin * 2.0 ** np.arange(6):
        for setting in settings:
            if excess(setting, LIMITS[name], reference, allowed) <= allowed:
                return setting
    sys.exit(f"no setting settles every start of {name} within its limits")


def on_target(folder: Path, sources: list[str], reference: dict[str, Any], limits: Any) -> dict[str, float]:
    """Runs `harness.cpp` around the `step.hpp` in this folder."""
    cases = ", ".join(
        f"{{{x}, {v}, {c}}}" for (x, v), c in zip(reference["starts"], reference["optimal"], strict=True)
    )
    (folder / "cases.hpp").write_text(
        f"const double CASES[][3] = {{{cases}}}, LIMITS[] = {{{limits[0]}, {limits[1]}}};"
    )
    link = ["--specs=rdimon.specs", "-Wl,--gc-sections,--section-start=.vectors=0,-u,vectors", "-w"]
    includes = ["-I.", "-Iinclude", "-Iinclude/Eigen", "-Itinympc"]
    build = [
        "arm-none-eabi-g++",
        *TARGET,
        *includes,
        *link,
        str(HERE / "harness.cpp"),
        *sources,
        "-o",
        "image",
    ]
    subprocess.run(build, cwd=folder, check=True)
    qemu = os.environ.get("QEMU", "qemu-system-arm")
    output = subprocess.check_output([qemu, *QEMU, "image"], cwd=folder, text=True, stderr=subprocess.STDOUT)
    return dict(json.loads(output))


def ours(name: str, folder: Path) -> list[str]:
    problem = (
        (HERE.parent / f"limited/{name}.rs").read_text().replace("sample_time", "float = f32, sample_time")
    )
    (folder / "problem.rs").write_text(problem)
    generate = [sys.executable, "-m", "sga", "generate", "problem.rs", "--lang", "c", "--out", "."]
    subprocess.run(generate, cwd=folder, check=True, capture_output=True)
    step = f"float step(const float *x) {{ float u; {name}_control(x, &u); return u; }}"
    (folder / "step.hpp").write_text(f'#include "{name}.h"\nvoid reset() {{}}\n{step}')
    return [f"{name}.c"]


def theirs(setting: Setting, limits: Any, folder: Path) -> list[str]:
    problem = solver(setting, limits)
    # Its last step builds a Python module for the host, which is of no use here.
    with mock.patch("subprocess.check_call"):
        problem.codegen(str(folder))
    for header in folder.glob("**/tinympc/types.hpp"):
        header.write_text(re.sub(r"double(?= tinytype)", "float", header.read_text()))
    (folder / "step.hpp").write_text((HERE / "tinympc_step.hpp").read_text())
    return [f"tinympc/{part}.cpp" for part in ("admm", "tiny_api", "rho_benchmark")] + ["src/tiny_data.cpp"]


def main() -> None:
    print(
        "| Plant | Controller | Above the optimum | Lost | Broken | Mean step | Worst step | Heap (bytes) |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name, limits in LIMITS.items():
        reference = json.loads((HERE.parent / f"limited/{name}.json").read_text())
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            rows = {"ours": on_target(Path(first), ours(name, Path(first)), reference, limits)}
            setting = tuned(name, reference, rows["ours"]["excess"] + 0.01)
            rows[str(setting)] = on_target(
                Path(second), theirs(setting, limits, Path(second)), reference, limits
            )
        for label, row in rows.items():
            counts = " | ".join(f"{row[key]:,.0f}" for key in ("lost", "broken", "mean", "worst", "heap"))
            print(f"| `{name}` | {label} | {row['excess']:.2%} | {counts} |", flush=True)


if __name__ == "__main__":
    main()
