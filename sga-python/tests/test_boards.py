"""The board library under each compiler, and on the host against `control`."""

import json
import re
import subprocess
import sys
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
    run("cmake", "-S.", "-Bbuild", f"-DCMAKE_C_FLAGS={' '.join(STRICT)}", cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    for state in np.random.default_rng(3).uniform(-1, 1, (20, 2)):
        printed = run("build/plant_example", *map(str, state), cwd=folder)
        assert [float(printed)] == controller.control(state).tolist()


def test_it_compiles_for_a_cortex_m(library):
    flags = ["-mcpu=cortex-m4", "-mfloat-abi=hard", "-std=c99", "-pedantic", "-Wdouble-promotion", *STRICT]
    run("arm-none-eabi-gcc", *flags, "-c", "src/plant.c", "-o", "arm.o", cwd=library[1])
    _, data, zeroed = run("arm-none-eabi-size", "arm.o", cwd=library[1]).splitlines()[1].split()[:3]
    assert (data, zeroed) == ("0", "0")


def link_sketch(folder, sketch="examples/plant_loop/plant_loop.ino"):
    """Gives the image's bytes of flash."""
    core = ARDUINO / "cores/arduino"
    run("avr-gcc", *AVR, *STRICT, "-std=gnu11", "-c", "src/plant.c", "-o", "avr.o", cwd=folder)
    flags = [*AVR, "-Os", "-I", core, "-I", ARDUINO / "variants/standard", "-Isrc", "-DDECIMAL_DIG=9"]
    source = ["-include", "Arduino.h", "-xc++", sketch]
    run("avr-g++", *flags, *STRICT, "-std=gnu++11", "-c", *source, "-o", "sketch.o", cwd=folder)
    parts = ["main", "HardwareSerial", "HardwareSerial0", "Print", "abi"]
    run("avr-g++", *flags, "-std=gnu++11", "-c", *(core / f"{part}.cpp" for part in parts), cwd=folder)
    # The Arduino IDE optimises at link time, which drops a law whose state is constant.
    objects = [*(f"{part}.o" for part in parts), core / "wiring.c", core / "hooks.c", "src/plant.c"]
    run("avr-gcc", *flags, "-flto", "-Wl,--gc-sections", *objects, *source, "-lm", "-o", "a.elf", cwd=folder)
    return int(run("avr-size", "a.elf", cwd=folder).splitlines()[1].split()[0])


def test_the_sketch_links_for_an_uno_with_the_whole_law_and_its_constants_in_flash(library):
    controller, folder = library
    flash = link_sketch(folder)
    sections = [line.split() for line in run("avr-size", "-A", "avr.o", cwd=folder).splitlines()[2:] if line]
    assert sum(int(part[1]) for part in sections if part[0].startswith((".data", ".rodata"))) == 0
    fitted = controller.summary["fitted"]
    assert flash > 3500 + (4 * fitted["weights"] if fitted else 0)
    # Only the law multiplies floats.
    assert "__mulsf3" in run("avr-nm", "a.elf", cwd=folder)


def simulate_sketch(folder, sketch):
    """What it prints in half a second on an Uno."""
    sketch = sketch.replace("void loop()", "void turn()")
    # The simulator ends when the chip sleeps with its interrupts off.
    end = 'Serial.println("end"); Serial.flush(); cli(); SMCR = 1; asm volatile("sleep");'
    (folder / "timed.ino").write_text(f"{sketch} void loop() {{ turn(); if (millis() > 500) {{ {end} }} }}")
    link_sketch(folder, "timed.ino")
    simulator = ["simavr", "-m", "atmega328p", "-f", "16000000", "a.elf"]
    done = subprocess.run(simulator, cwd=folder, capture_output=True, text=True, timeout=60, check=False)
    assert "end" in done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_tutorials_regulator_keeps_its_sample_time_on_an_uno(tmp_path):
    tutorial = (Path(__file__).parents[2] / "docs/tutorial.md").read_text()
    (tmp_path / "plant.rs").write_text(
        tutorial.split("```rust")[1].split("```")[0].replace("levitator", "plant")
    )
    run(
        sys.executable, "-m", "sga", "generate", "plant.rs", "--lang", "library", "--out", "lib", cwd=tmp_path
    )
    folder = tmp_path / "lib"
    assert link_sketch(folder) < 16_000
    sketch = (folder / "examples/plant_loop/plant_loop.ino").read_text()
    # A ball that is off its set-point and never answers keeps the filter and the law busy.
    assert "= 2000UL" in sketch and "{ NAN, NAN, }" in sketch
    assert "overrun" not in simulate_sketch(folder, sketch.replace("{ NAN, NAN, }", "{ 0.0103, 0.71 }"))


@pytest.mark.parametrize(("period", "overruns"), [(20, True), (100_000, False)])
def test_the_sketch_tells_of_an_overrun(library, period, overruns):
    folder = library[1]
    sketch = (folder / "examples/plant_loop/plant_loop.ino").read_text()
    assert ("overrun" in simulate_sketch(folder, re.sub(r"= \d+UL", f"= {period}UL", sketch))) == overruns


# What ESP-IDF defines when it first reads a component as a script, and then when it builds it.
IDF_SCRIPT = """
macro(idf_component_register)
    message("registered ${ARGN}")
    return()
endmacro()
function(read_component)
    include(${COMPONENT_DIR}/CMakeLists.txt)
endfunction()
set(ESP_PLATFORM 1)
set(CMAKE_BUILD_EARLY_EXPANSION 1)
read_component()
"""
IDF_BUILD = """
function(idf_component_register)
    cmake_parse_arguments(given "" "" "SRCS;INCLUDE_DIRS" ${ARGN})
    add_library(component STATIC ${given_SRCS})
    target_include_directories(component PUBLIC ${given_INCLUDE_DIRS})
    set(COMPONENT_LIB component PARENT_SCOPE)
endfunction()
set(COMPONENT_DIR ${LIBRARY})
"""
ZEPHYR_BUILD = """
macro(zephyr_library)
    add_library(component STATIC "")
endmacro()
function(zephyr_library_sources)
    target_sources(component PRIVATE ${ARGN})
endfunction()
function(zephyr_library_compile_options)
    target_compile_options(component PRIVATE ${ARGN})
endfunction()
function(zephyr_include_directories)
    target_include_directories(component PUBLIC ${ARGN})
endfunction()
set(ZEPHYR_CURRENT_MODULE_DIR ${LIBRARY})
"""


def test_esp_idf_can_read_it_as_a_script(library, tmp_path):
    (tmp_path / "early.cmake").write_text(IDF_SCRIPT)
    line = ["cmake", f"-DCOMPONENT_DIR={library[1]}", "-P", "early.cmake"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stderr.strip() == "registered SRCS;src/plant.c;INCLUDE_DIRS;src"


@pytest.mark.parametrize("framework", [IDF_BUILD, ZEPHYR_BUILD], ids=["esp-idf", "zephyr"])
def test_it_builds_as_a_component_and_as_a_module(library, framework, tmp_path):
    controller, folder = library
    assert "cmake: ." in (folder / "zephyr/module.yml").read_text()
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(firmware C)
        {framework}
        add_subdirectory(${{LIBRARY}} plant)
        add_executable(app ${{LIBRARY}}/examples/host.c)
        target_link_libraries(app component m)""")
    run("cmake", "-S.", "-Bbuild", f"-DLIBRARY={folder}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert float(run("build/app", "0.5", "0.25", cwd=tmp_path)) == controller.control([0.5, 0.25])[0]


def test_an_f64_design_does_not_compile_where_double_is_short(pendulum, tmp_path):
    pendulum.generate("library", tmp_path)
    done = subprocess.run(
        ["avr-gcc", *AVR, "-c", "src/pendulum.c"], cwd=tmp_path, capture_output=True, check=False
    )
    assert done.returncode != 0 and b"float = f32" in done.stderr
