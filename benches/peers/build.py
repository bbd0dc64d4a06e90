"""Gathers each side's C: ours from the command, DAQP's from PyPI, and a peer's for the host or the chip."""

import ctypes
import hashlib
import json
import os
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

import model
import numpy as np
from peers import COUNTS, Constants, Peer
from plant import Plant

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
DAQP, DAQP_SHA256 = "0.11.0", "2f27baf18d2acca14186498e651b34e0bed455627e777d3fd8ba655e7e40f920"
# The most floats in any table on the host.
TABLE = 4096


@cache
def command() -> str:
    if "SGA" in os.environ:
        return os.environ["SGA"]
    build = ["cargo", "build", "--release", "-q", "-p", "sga-cli", "--message-format", "json"]
    messages = map(json.loads, subprocess.check_output(build, cwd=ROOT, text=True).splitlines())
    return str([message["executable"] for message in messages if message.get("executable")][-1])


def our_source(plant: Plant, folder: Path) -> Path:
    problem, text = folder / f"{plant.name}.rs", plant.source
    problem.write_text(
        text if "float =" in text else text.replace("sample_time =", "float = f32, sample_time =")
    )
    subprocess.run(
        [command(), "generate", problem, "--lang", "c", "--out", folder],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return problem.with_suffix(".c")


@cache
def daqp_folder() -> Path:
    cached = ROOT / "target" / "peers"
    archive, sources = cached / f"daqp-{DAQP}.tar.gz", cached / f"daqp-{DAQP}" / "csrc"
    if not sources.exists():
        pip = [sys.executable, "-m", "pip", "download", "-q", "--no-deps", "--no-binary", "daqp"]
        subprocess.run([*pip, "-d", cached, f"daqp=={DAQP}"], check=True)
        if hashlib.sha256(archive.read_bytes()).hexdigest() != DAQP_SHA256:
            sys.exit(f"{archive} is not the release that this benchmark was written for")
        with tarfile.open(archive) as files:
            files.extractall(cached, filter="data")
    return sources


def includes() -> list[str]:
    return [f"-I{folder}" for folder in (HERE, daqp_folder() / "src", daqp_folder() / "include")]


def library(source: Path, *options: str) -> ctypes.CDLL:
    built = source.with_suffix(".so")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, *options, "-lm", "-o", built], check=True)
    return ctypes.CDLL(str(built))


def simulator(plant: Plant, folder: Path) -> ctypes.CDLL:
    source = folder / "simulator.c"
    source.write_text(model.truth(plant) + '#include "closed_loop.c"\n')
    return library(source, "-O3", f"-I{HERE}")


def host_peer(plant: Plant, peer: Peer, example: Constants, folder: Path) -> ctypes.CDLL:
    """Its constants are variables, in the shapes of the example's but for their first lengths."""
    text = f"#define HOST\n#define ROOM {max(COUNTS)}\n{model.header(plant)}"
    for name, value in example.items():
        inner = np.shape(value)[1:]
        shape = "".join(f"[{length}]" for length in (TABLE // int(np.prod(inner)), *inner))
        text += f"{'int' if isinstance(value, int) else 'float'} {name}{shape if np.ndim(value) else ''};\n"
    source = folder / f"host_{peer.name}.c"
    source.write_text(f'{text}#include "{peer.source}"\n')
    counting = ["-fsanitize-coverage=trace-pc"] if "EFFORT" not in example else []
    return library(
        source, *includes(), *counting, "-fno-semantic-interposition", str(folder / "simulator.so")
    )


def chip_source(plant: Plant, peer: Peer, constants: Constants, folder: Path) -> Path:
    text = f"#define ROOM INTERVALS\n{model.header(plant)}"
    for name, value in constants.items():
        if not np.ndim(value):
            text += f"#define {name} {value if isinstance(value, int) else model.literal(value)}\n"
            continue
        tables = {name: value}
        if value.ndim == 3:
            tables[f"{name}_SAME"] = np.where((value == value[0]).all(axis=0), value[0], np.nan)
        for label, table in tables.items():
            shape = "".join(f"[{length}]" for length in table.shape)
            text += f"static const float {label}{shape} = {model.literal(table)};\n"
    source = folder / f"chip_{peer.name}.c"
    source.write_text(f'{text}#include "{peer.source}"\n')
    return source
