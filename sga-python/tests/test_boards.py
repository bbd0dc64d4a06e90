"""The board library under each compiler, and on the host against `control`."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sga
from conftest import squares, swing

STRICT = ["-Os", "-Wall", "-Wextra", "-Wshadow", "-Werror"]
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
AVR = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-ffunction-sections", "-fdata-sections"]


def run(*arguments, cwd):
    done = subprocess.run(arguments, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def servo():
    """A fitted law."""
    options = {"region": [5, 2], "input_limits": [(-1, 1)], "sample_time": 0.1}
    return sga.design([[0, 1], [0, 0]], [0, 1], np.diag([1, 0.1]), 0.01, float="f32", name="plant", **options)


def regulated():
    options = {"region": [1, 1], "wrap": [0], "sample_time": 0.02, "delay": 0.03, "noise": 0.01, "degree": 4}
    params = {"target": sga.Param(0, (-0.5, 0.5), live=True)}
    options |= {"measure": lambda x: x[0], "params": params, "setpoint": lambda p: [p.target, 0]}
    return sga.design(swing, squares, float="f32", name="plant", **options)


@pytest.fixture(scope="module", params=[servo, regulated])
def library(request, tmp_path_factory):
    controller, folder = request.param(), tmp_path_factory.mktemp("library")
    controller.generate("library", folder)
    controller.generate("library", folder, check=True)
    return controller, folder


def test_cmake_builds_what_control_computes(library):
    controller, folder = library
    assert json.loads((folder / "library.json").read_text())["name"] == "plant"
    run("cmake", "-S.", "-Bbuild", f"-DCMAKE_C_FLAGS={' '.join(STRICT)} -ffp-contract=off", cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    for state in np.random.default_rng(3).uniform(-1, 1, (20, 2)):
        printed = run("build/plant_example", *map(str, state), cwd=folder)
        assert [float(printed)] == pytest.approx(controller.control(state), rel=1e-5)


def test_it_compiles_for_a_cortex_m(library):
    flags = ["-mcpu=cortex-m4", "-mfloat-abi=hard", "-std=c99", "-pedantic", "-Wdouble-promotion", *STRICT]
    run("arm-none-eabi-gcc", *flags, "-c", "src/plant.c", "-o", "arm.o", cwd=library[1])
    _, data, zeroed = run("arm-none-eabi-size", "arm.o", cwd=library[1]).splitlines()[1].split()[:3]
    assert (data, zeroed) == ("0", "0")


def test_the_sketch_links_for_an_uno_with_its_constants_in_flash(library):
    folder, core = library[1], ARDUINO / "cores/arduino"
    run("avr-gcc", *AVR, *STRICT, "-std=gnu11", "-c", "src/plant.c", "-o", "avr.o", cwd=folder)
    sections = [line.split() for line in run("avr-size", "-A", "avr.o", cwd=folder).splitlines()[2:] if line]
    assert sum(int(part[1]) for part in sections if part[0].startswith(".progmem")) > 100
    assert sum(int(part[1]) for part in sections if part[0].startswith((".data", ".rodata"))) == 0
    flags = [
        *AVR,
        "-Os",
        "-I",
        core,
        "-I",
        ARDUINO / "variants/standard",
        "-Isrc",
        "-DDECIMAL_DIG=9",
    ]
    sketch = ["-include", "Arduino.h", "-xc++", "examples/plant_loop/plant_loop.ino"]
    run("avr-g++", *flags, *STRICT, "-std=gnu++11", "-c", *sketch, "-o", "sketch.o", cwd=folder)
    parts = ["main", "HardwareSerial", "HardwareSerial0", "Print", "abi"]
    run("avr-g++", *flags, "-std=gnu++11", "-c", *(core / f"{part}.cpp" for part in parts), cwd=folder)
    objects = [f"{part}.o" for part in [*parts, "sketch", "avr"]]
    run(
        "avr-gcc",
        *flags,
        "-Wl,--gc-sections",
        *objects,
        core / "wiring.c",
        core / "hooks.c",
        "-lm",
        cwd=folder,
    )


def test_an_f64_design_does_not_compile_where_double_is_short(pendulum, tmp_path):
    pendulum.generate("library", tmp_path)
    done = subprocess.run(
        ["avr-gcc", *AVR, "-c", "src/pendulum.c"], cwd=tmp_path, capture_output=True, check=False
    )
    assert done.returncode != 0 and b"float = f32" in done.stderr
