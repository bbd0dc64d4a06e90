"""Counts a C function's cycles on an emulated Cortex-M4F.

The count is the trace of instructions, weighted by Arm's timing tables at zero wait states, with no stalls
between dependent instructions.
"""

import re
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import capstone
import unicorn
from unicorn import arm_const as arm

FLASH, RAM, SIZE, RETURN = 0x10000, 0x20000000, 0x40000, 0x100
TARGET = "-O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -nostartfiles -specs=nosys.specs"
TIMES = {
    "vdiv|vsqrt": 14,
    "[su]div": 7,
    "vn?ml[as]|vfn?m[as]|ldrd|strd": 3,
    "v?ldr|vstr|tb[bh]": 2,
    "it[et]*$": 0,
}
TAKEN_BRANCH = 2


def price(instruction: Any) -> int:
    if re.match("v?(ldm|stm|push|pop)", instruction.mnemonic):
        names = re.findall(r"\{(.*)\}", instruction.op_str)[0].split(", ")
        return 1 + sum(2 if name[0] == "d" else 1 for name in names)
    return next((time for name, time in TIMES.items() if re.match(name, instruction.mnemonic)), 1)


class Chip:
    """Runs `function(x, u)`. A peer's `memory` is restored first, and its `resume` called, off the clock."""

    def __init__(self, source: Path, function: str, options: Sequence[str] = ()) -> None:
        elf, image = source.with_suffix(".elf"), source.with_suffix(".bin")
        link = (
            f"-ffunction-sections -fdata-sections -Wl,--gc-sections,-e,{function},-u,resume,-Ttext={FLASH:#x}"
        )
        build = ["arm-none-eabi-gcc", *TARGET.split(), *link.split(), *options, str(source), "-lm"]
        subprocess.run([*build, "-o", elf], check=True)
        subprocess.run(["arm-none-eabi-objcopy", "-O", "binary", elf, image], check=True)
        listing = subprocess.check_output(["arm-none-eabi-nm", "-S", elf], text=True)
        found = re.findall(r"^(\w+) (\w+) \w (\w+)$", listing, re.M)
        self.symbols = {name: (int(at, 16), int(size, 16)) for at, size, name in found}
        self.function, self.code = function, image.read_bytes()
        self.decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
        self.prices: dict[tuple[int, int], int] = {}
        self.trace: list[tuple[int, int]] = []
        untyped: Any = unicorn
        self.core = untyped.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.core.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self.core.mem_map(0, SIZE)
        self.core.mem_map(RAM, SIZE)
        self.core.mem_write(FLASH, self.code)
        self.core.hook_add(
            unicorn.UC_HOOK_BLOCK, lambda _core, at, size, _data: self.trace.append((at, size))
        )

    def block(self, at: int, size: int) -> list[Any]:
        return list(self.decoder.disasm(self.code[at - FLASH :][:size], at))

    def call(self, function: str) -> None:
        self.core.reg_write(arm.UC_ARM_REG_R0, RAM)
        self.core.reg_write(arm.UC_ARM_REG_R1, RAM + 256)
        self.core.reg_write(arm.UC_ARM_REG_SP, RAM + SIZE)
        self.core.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        self.trace.clear()
        self.core.emu_start(self.symbols[function][0] | 1, RETURN)

    def step(self, x: bytes, inputs: int, memory: bytes = b"") -> tuple[int, tuple[float, ...]]:
        """The cycles, and the inputs."""
        if memory:
            at, size = self.symbols["memory"]
            self.core.mem_write(at, memory[:size])
        if "resume" in self.symbols:
            self.call("resume")
        self.core.mem_write(RAM, x)
        self.call(self.function)
        for at, size in set(self.trace) - self.prices.keys():
            self.prices[at, size] = sum(map(price, self.block(at, size)))
        pairs = zip(self.trace, [*self.trace[1:], (0, 0)], strict=True)
        taken = sum(at + size != following for (at, size), (following, _) in pairs)
        cycles = sum(self.prices[block] for block in self.trace) + TAKEN_BRANCH * taken
        return cycles, struct.unpack(f"<{inputs}f", self.core.mem_read(RAM + 256, 4 * inputs))
