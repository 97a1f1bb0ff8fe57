"""Fitting the registers that a user gives to a graph, before any pixel moves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from isp.base.errors import IspError, blaming, nearest, warn
from isp.hardware.file import Hardware, as_released, have_same_formats
from isp.pipeline.graph import INPUT, Graph, Node
from isp.pipeline.linking import Link, link
from isp.pipeline.programming import Block, Values, nominal, program, stand_in
from isp.pipeline.registers import Registers
from stages.arrays import Array
from stages.core.context import Context, Size
from stages.core.curves import Curve
from stages.core.layout import Layout
from stages.core.register import Register
from stages.core.signal import Signal
from stages.pixel.black_level import LEVEL_STEPS

# A gain or a matrix whose codes all stand for less than this was surely meant as real values.
_IMPLAUSIBLY_SMALL = 1 / 32


class Overrides(NamedTuple):
    values: Values = {}
    """In the pipeline's own codes, or real."""
    decisions: Mapping[str, Register] = {}
    """Those that hold a value of the context, by its name."""


def resolve(
    registers: Registers | None,
    links: Sequence[Link],
    hardware: Hardware | None,
    signal: Signal,
    context: Context,
) -> Overrides:
    if not registers:
        return Overrides()

    def rehearse(chip: Hardware | None, values: Values) -> list[Block]:
        relinked = link(Graph(tuple(Node(each.name, each.stage) for each in links)), chip)
        check_stages(values, links)
        last = max(index for index, each in enumerate(links) if each.name in values)
        return program(relinked[: last + 1], {INPUT: signal}, stand_in(context), values, chip is not None)

    with blaming(registers.source):
        values: Values = registers
        if any(each.dtype.kind != "f" for stage in registers.values() for each in stage.values()):
            chip = registers.hardware or hardware or _assumed_chip(registers)
            if registers.hardware is None and registers.firmware is not None:  # An export of release 1.0.0.
                chip = as_released(chip)
            if hardware is None or not have_same_formats(chip, hardware):
                values = _as_reals(rehearse(chip, registers), registers)
        blocks = rehearse(hardware, values)
        _check_values(blocks, registers)
    decisions = applied(blocks, values)
    _check_levels(decisions.get("black_level"), registers, signal, context)
    return Overrides(values, decisions)


def check_early(registers: Registers | None, links: Sequence[Link], hardware: Hardware | None) -> None:
    """Refuse what no frame could make right, so that a batch stops before it starts."""
    if registers:
        check_stages(registers, links)
        if any(chip and chip.follows_sensor for chip in (registers.hardware, hardware)):
            return  # Its tables and offsets depend on the frame's width.
        general = [each.name for each in links if each.name in registers and _suits_any_frame(each)]
        resolve(registers.only(*general), links, hardware, *nominal(Layout("RGGB"), Size(64, 64)))


def _suits_any_frame(link: Link) -> bool:
    return link.controlled or isinstance(link.stage, Curve)


def _check_levels(black: Register | None, registers: Registers, signal: Signal, context: Context) -> None:
    if black is None:
        return
    given, own = float(black.real.mean()), float(context.black_level.mean())
    if own and abs(given * LEVEL_STEPS - own) < abs(given - own) / 4:
        warn(
            f"the black level's register stands for {given:g}, and the frame's is {own:g}. Whole numbers are "
            f"codes, in 1/{LEVEL_STEPS} of a level. For a real value, write {given * LEVEL_STEPS:.1f}."
        )
    if registers.pattern not in (None, signal.pattern) and np.ptp(black.real):
        warn(
            f"the registers are for the pattern {registers.pattern}, not {signal.pattern}, so the black "
            "levels fall on other colours. Leave out black_level's."
        )


def applied(blocks: Iterable[Block], among: Values | None = None) -> dict[str, Register]:
    """By the name of a context's value, the first register that holds it."""
    found: dict[str, Register] = {}
    for block in blocks:
        for field, name in block.link.stage.applies.items():
            if name in block.registers and (among is None or name in among.get(block.link.name, ())):
                found.setdefault(field, block.registers[name])
    return found


def combined(written: Mapping[str, Array], given: Values) -> Values:
    """What algorithms wrote, by ``stage.register``, unless the user gave that register too."""
    values: dict[str, dict[str, Array]] = {}
    for key, reals in written.items():
        stage, name = key.split(".")
        values.setdefault(stage, {})[name] = reals
    return {stage: {**values.get(stage, {}), **given.get(stage, {})} for stage in {**values, **given}}


def departures(blocks: Iterable[Block], usual: Iterable[Block], given: Values) -> Values:
    """The real values of the registers that were given, and differ from what the firmware would write."""
    return {
        block.link.name: {
            name: register.real
            for name, register in block.registers.items()
            if name in given.get(block.link.name, ())
            and register.one is not None
            and name != block.link.stage.applies.get("gains")
            and not (name in other.registers and _same(register, other.registers[name]))
        }
        for block, other in zip(blocks, usual, strict=True)
    }


def check_stages(values: Iterable[str], links: Sequence[Link]) -> None:
    names = [each.name for each in links]
    for stage in values:
        if stage not in names:
            raise IspError(
                f"there are registers for {stage!r}, but the graph has no such stage. "
                f"{nearest(stage, names)} Or leave them out."
            )


def _same(first: Register, second: Register) -> bool:
    return first.codes.shape == second.codes.shape and np.allclose(first.codes, second.codes, 0, 1e-7)


def _assumed_chip(registers: Registers) -> Hardware:
    if registers.firmware is not None:
        warn(
            f"{registers.source}: does not say which chip its codes are for, so generic is assumed. "
            "Keep the export's manifest.json beside it, or give --hardware."
        )
    return Hardware.load("generic")


def _as_reals(blocks: Sequence[Block], registers: Registers) -> Values:
    values: dict[str, dict[str, Array]] = {}
    for block in blocks:
        if given := registers.get(block.link.name):
            values[block.link.name] = dict(given)
            # A curve's values mean nothing without its knots.
            for name in block.registers if isinstance(block.link.stage, Curve) else given:
                register = block.registers.get(name)
                if register is not None and register.one is None:
                    del values[block.link.name][name]
                elif register is not None and (
                    given.get(name, register.codes).dtype.kind != "f" or "knot" in block.registers
                ):
                    values[block.link.name][name] = register.real
    return values


def _check_values(blocks: Sequence[Block], registers: Registers) -> None:
    for block in blocks:
        stage = block.link.name
        for name, values in registers.get(stage, {}).items():
            register, is_real = block.registers.get(name), values.dtype.kind == "f"
            if register is None:
                continue
            if is_real and register.saturated:
                raise IspError(
                    f"the register {stage}.{name} is {register.format}, which holds {limits(register)}. "
                    "Change the value, or widen the format."
                )
            is_decision = block.link.controlled and name in block.link.stage.applies.values()
            if is_decision and not is_real and 0 < np.abs(register.real).max() < _IMPLAUSIBLY_SMALL:
                warn(
                    f"the register {stage}.{name} is given in whole numbers, which are codes, and stand for "
                    f"{np.abs(register.real).max():.2g} at most. For real values, write 2.0 and not 2."
                )


def limits(register: Register) -> str:
    assert register.format is not None
    ends = register.format.min_code, register.format.max_code
    low, high = (register._replace(codes=np.array(code)).real for code in ends)
    return f"{low.min():.6g} to {high.max():.6g}"
