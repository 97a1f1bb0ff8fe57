"""Programming a graph's stages for one frame."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from isp.base.culprits import accusation
from isp.base.errors import IspError, nearest, warn
from isp.pipeline.graph import INPUT
from isp.pipeline.guards import aligning, checking, of_one_width
from isp.pipeline.linking import DECISIONS, Link
from stages.arrays import Array
from stages.control.noise import NoiseModel
from stages.control.statistics import Statistics
from stages.core.context import Context, Size
from stages.core.function import Function
from stages.core.layout import LINEAR, Layout
from stages.core.padding import extended_indices
from stages.core.register import Register
from stages.core.setup import FrameError, RegisterError, Setup
from stages.core.signal import Kind, Signal
from stages.core.stage import Step
from stages.core.stage_format import FormatError

RGB = Layout(LINEAR)

Values = Mapping[str, Mapping[str, Array]]
"""By stage and register: integers are codes, and floats are real values."""
Border = tuple[Array, Array] | None
"""The rows and the columns that stand for a signal with its halo."""


class Block(NamedTuple):
    """A stage, programmed for one frame."""

    link: Link
    inputs: tuple[Signal, ...]
    output: Signal
    step: Step | None
    """None while the stage is idle, and passes its first input on."""
    registers: Mapping[str, Register] = {}
    warnings: Sequence[str] = ()

    @property
    def halo(self) -> int:
        if self.step is None or self.step.rows is not None:
            return 0
        return (self.link.stage.halo or 0) if self.step.halo is None else self.step.halo

    @property
    def extra_rows(self) -> int:
        """The input rows, beyond one, that go into a row of its output."""
        if self.step is None or self.step.rows is None:
            return 2 * self.halo
        first, last = self.step.rows(self.output.height // 2, self.output.height // 2 + 1)
        return last - first - 1

    def border(self, signal: Signal) -> Border:
        if not self.halo:
            return None
        how = self.halo, signal.layout.period, self.link.format.border if self.link.format else "mirror"
        return extended_indices(signal.height, *how), extended_indices(signal.width, *how)

    def tell_warnings(self) -> None:
        for text in self.warnings:
            warn(f"{self.link.name}: {text}")

    def failure(self, error: Exception) -> Exception:
        return accusation(error, f"stage {self.link.name}", self.link.code)


def program_stage(
    link: Link, inputs: Sequence[Signal], context: Context, given: Mapping[str, Array] | None, fixed: bool
) -> Block:
    source = inputs[0]
    layout = RGB if link.gives.is_rgb else source.layout
    bits = link.format.bits if link.format and not link.keeps_bits else source.bits
    if link.format and link.format.sensor_width and link.gives != Kind.RAW:
        bits = min(bits, context.decompanded(source.companding).sensor_bits)
    output = source._replace(kind=link.gives, layout=layout, bits=bits, integer=fixed)
    is_function = isinstance(link.stage, Function)
    setup = Setup(inputs if is_function else of_one_width(inputs), output, context, link.format, given)
    try:
        work = None if link.format and link.format.bypass else link.stage.program(setup)
        step = None if work is None else work if isinstance(work, Step) else Step(work)
        _check_step(link, step, setup)
    except RegisterError as error:
        raise IspError(f"the register {link.name}.{error}") from error
    except (FormatError, FrameError) as error:
        raise IspError(f"{link.name}: {error}") from error
    except Exception as error:  # A user's stage may raise anything.
        raise accusation(error, f"stage {link.name}", link.code) from error
    for name in given or ():
        if name not in setup.registers and name not in setup.adopted:
            choices = nearest(name, setup.registers) if setup.registers else "It has none here: leave it out."
            raise IspError(f"the stage {link.name} has no register called {name!r}. {choices}")
    if step is None:
        return Block(
            link, tuple(inputs), source._replace(kind=link.gives), None, setup.registers, setup.warnings
        )
    # Work that never asked about its output cannot have rescaled to another width.
    output = setup.planned if setup.knows_output else setup.planned._replace(bits=source.bits)
    if not (is_function or link.is_built_in):
        step = checking(step, output)
    step = aligning(step, inputs, setup.inputs)
    return Block(link, tuple(inputs), output, step, setup.registers, setup.warnings)


def _check_step(link: Link, step: Step | None, setup: Setup) -> None:
    source, output = setup.input, setup.planned
    if step is None:
        if source.planes != output.planes:
            raise ValueError("program returned None, but a mosaic cannot pass as RGB. Return its work.")
    elif not callable(step.run):
        raise ValueError(f"program must return a function of a strip, an isp.Step or None, not {step.run!r}.")
    elif (output.width, output.height) != (source.width, source.height):
        if not link.stage.resizes or not (step.rows or link.whole):
            raise ValueError("to give another size, set resizes = True, and halo = None or the step's rows.")
        if min(output.width, output.height) < output.layout.period:
            raise ValueError(f"it would give {output.width}×{output.height} pixels, which is too few.")


def program(
    links: Sequence[Link],
    signals: Mapping[str, Signal],
    context: Context,
    given: Values,
    fixed: bool,
    states: Mapping[str, dict[str, Any]] | None = None,
) -> list[Block]:
    """Program stages in turn, which read each other or ``signals``."""
    known, blocks = dict(signals), []
    for link in links:
        own = context if states is None else context.changed(state=states[link.name])
        blocks.append(
            program_stage(link, [known[name] for name in link.inputs], own, given.get(link.name), fixed)
        )
        known[link.name] = blocks[-1].output
        if link.controlled:
            context = context.changed(**_as_applied(blocks[-1], given.get(link.name, {})))
    return blocks


def _as_applied(block: Block, given: Mapping[str, Array]) -> dict[str, Any]:
    """The decisions as their registers hold them. The matrix's also holds the style, so it is seldom told."""
    return {
        field: register.real.item() if field == "digital_gain" else register.real
        for field, name in block.link.stage.applies.items()
        if field in DECISIONS and (register := block.registers.get(name))
        if field != "ccm" or register.saturated or name in given
    }


def stand_in(context: Context) -> Context:
    """The context with harmless decisions, to learn what stages make of formats and registers."""
    return context.changed(
        state={},
        find_noise=lambda _: NoiseModel.of((1e-4, 1e-6)),
        statistics=Statistics(np.full((3, 8, 8), 0.2, np.float32), np.ones((8, 8), bool)),
        digital_gain=1.0,
        illuminant=np.ones(3),
        gains=np.ones(3),
        temperature=5000.0,
        tint=0.0,
        ccm=np.eye(3),
    )


def nominal(layout: Layout, size: Size, bits: int = 16) -> tuple[Signal, Context]:
    """The signal and the context of a frame of which nothing else is known."""
    cell = np.ones(layout.colors.shape)
    context = Context(
        pattern=layout.pattern,
        frame_size=size,
        sensor=layout,
        black_level=0 * cell,
        white_level=((1 << bits) - 1) * cell,
    )
    return Signal(Kind.RAW, layout, *size, bits), context


def check_formats(links: Sequence[Link], source: str) -> None:
    """Rehearse frames with and without the stages that may be idle, and refuse formats that overflow."""
    for pattern, shading in (("RGGB", None), ("RGGB", np.ones((3, 2, 2))), (LINEAR, None)):
        signal, context = nominal(Layout(pattern), Size(64, 64))
        context, signals = stand_in(context).changed(shading=shading), {INPUT: signal}
        for link in links:
            inputs = [signals[name] for name in link.inputs]
            signals[link.name] = inputs[0]._replace(
                kind=link.gives, layout=RGB if link.gives.is_rgb else inputs[0].layout
            )
            try:
                signals[link.name] = program_stage(link, inputs, context, None, True).output
            except IspError as error:
                # Any other complaint is about this made-up frame.
                if isinstance(error.__cause__, FormatError):
                    raise IspError(f"{source}: {error}") from error
