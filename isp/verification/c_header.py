"""Registers and firmware tables as a C99 header."""

import re
import textwrap
from collections.abc import Mapping

import numpy as np

from isp.embedded.c_text import integer_type
from stages.arrays import Array
from stages.core.register import Register


def c_header(stages: Mapping[str, Mapping[str, Register]], tables: Mapping[str, Array]) -> str:
    lines = [
        "/* Written by isp export. */",
        "#ifndef ISP_REGISTERS_H",
        "#define ISP_REGISTERS_H",
        "",
        "#include <stdint.h>",
    ]
    for stage, registers in stages.items():
        for name, (codes, register, *_) in registers.items():
            assert register is not None
            lines += [
                "",
                f"/* {register} */",
                f"#define {_name(stage, name).upper()}_FRACTION_BITS {register.fraction_bits}",
            ]
            lines += _definition(_name(stage, name), codes, register.bits, register.signed)
    for name, table in tables.items():
        values = np.asarray(table, np.int64)
        if values.size:
            lines += [
                "",
                *_definition(_name(name), values, int(np.abs(values).max()).bit_length() + 1, signed=True),
            ]
    return "\n".join([*lines, "", "#endif", ""])


def _name(*parts: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", "_".join(("isp", *parts)))


def _definition(name: str, values: Array, bits: int, signed: bool) -> list[str]:
    shape = "".join(f"[{size}]" for size in values.shape)
    initializer = str(values.tolist()).translate(str.maketrans("[]", "{}"))
    return textwrap.wrap(
        f"static const {integer_type(bits, signed)} {name}{shape} = {initializer};",
        110,
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
