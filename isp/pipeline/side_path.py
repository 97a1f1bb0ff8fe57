"""The side path: the tiny image through the pipeline's own colour stages, under several whites."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fixedpoint.rounding import shift_right
from isp.base.errors import IspError
from isp.firmware.firmware import Decision, Firmware
from isp.firmware.white import White
from isp.pipeline.executor import run_whole
from isp.pipeline.linking import Link, statistics_index
from isp.pipeline.measure import Measurement
from isp.pipeline.overrides import combined
from isp.pipeline.programming import RGB, Block, Values, program_stage
from isp.pipeline.scheduling import fused, tasks_for
from stages.arrays import Array, Floats, inverse
from stages.color import srgb
from stages.control.statistics import MEAN_BITS, TINY
from stages.core.arithmetic import clamp
from stages.core.context import Context
from stages.core.curves import Curve
from stages.core.function import Function
from stages.core.layout import Layout
from stages.core.signal import Kind, Signal
from stages.pixel.color_matrix import ColorMatrix
from stages.pixel.exposure import Exposure
from stages.pixel.matrix import Matrix
from stages.pixel.tone import Tone
from stages.pixel.white_balance import WhiteBalance
from stages.side.cells import as_cells, cell_means
from stages.side.fitting import fit_mappings
from stages.side.mappings import Mappings
from stages.side.sampling import LATTICE, by_analogy, choose_samples

_LINEAR_LATTICE = srgb.decode(LATTICE)
_TINY = "tiny image"
# These can take stacked decisions, one for each row of a picture, so that one pass renders every white.
_STACKING = {stage.program for stage in (WhiteBalance, Exposure, ColorMatrix, Matrix, Curve, Tone)}
_ADVICE = (
    "This was on the side path, which runs colour stages on a small copy of the frame, so that retuning "
    "follows them. To keep it off that path, give color=False, or set color = False in its class."
)


class SidePathError(IspError):
    """A stage failed on the tiny image."""


Signals = dict[str, tuple[Signal, Array]]


class ColorLinks(NamedTuple):
    """The stages of a graph that change colours, joined over those that do not."""

    links: Sequence[Link]
    last: str
    """The name of the last signal."""
    is_pointwise: bool
    can_stack: bool


class SidePath:
    """Renders one frame's tiny image, and fits the mappings to it.

    ``fixed_registers`` are those that the user set, which hold under every white.
    """

    def __init__(
        self,
        colors: ColorLinks,
        firmware: Firmware,
        decision: Decision,
        measurement: Measurement,
        fixed_registers: Values,
    ) -> None:
        self._links, self._last, self._is_pointwise, self._can_stack = colors
        self._firmware, self._decision, self._registers = firmware, decision, fixed_registers
        self._sensor = measurement.signal.layout
        self._signal, self._tiny = measurement.signal._replace(layout=RGB), measurement.tiny
        if self._signal.integer:
            codes = shift_right(self._tiny, MEAN_BITS - self._signal.bits)
            self._tiny = np.minimum(codes, self._signal.white).astype(self._signal.dtype)

    def mappings(self, temperatures: Sequence[float]) -> Mappings:
        context, white = self._decision.context, self._signal.white
        gains = (np.asarray(context.gains) * context.digital_gain)[:, None]
        pixels = self._tiny.reshape(3, -1)
        chosen, weights = choose_samples(np.sqrt(pixels * (gains / white).astype(np.float32)))
        # The raw colours that come out as the lattice, so that it spans the whole of sRGB.
        lattice = inverse(np.asarray(context.ccm).tolist()) @ _LINEAR_LATTICE / np.maximum(gains, 1e-6)
        lattice = (clamp(lattice, 0, 1) * white).astype(pixels.dtype)[:, None]
        samples = np.concatenate([pixels.take(chosen, axis=1)[:, None], lattice], axis=2)

        def render(decision: Decision) -> Floats:
            if self._is_pointwise:
                return self._render(decision, samples)
            return self._render_sampled(decision, chosen, lattice)

        def render_all(lights: Sequence[tuple[float, float]]) -> Floats:
            if self._stacks:
                return self._render_stacked(self._firmware.white.at(*zip(*lights, strict=True)), samples)
            others = (self._firmware.relit(self._decision, self._firmware.white.at(*each)) for each in lights)
            return np.array([render(each) for each in (self._decision, *others)])

        return fit_mappings(
            render_all,
            weights,
            (float(context.temperature or 0), float(context.tint or 0)),
            temperatures,
        )

    def picture(self, kelvin: float | None = None, tint: float | None = None) -> Array:
        """The tiny image as the sensor lies, 150×150×3 uint8. White and tint default to the capture's."""
        decision = self._decision
        if kelvin is not None:
            light = kelvin, (decision.context.tint or 0) if tint is None else tint
            decision = self._firmware.relit(decision, self._firmware.white.at(*light))
        colors = self._render(decision, self._tiny)
        return np.rint(colors.T.reshape(TINY, TINY, 3) * 255).astype(np.uint8)

    @property
    def _stacks(self) -> bool:
        given = combined(self._decision.registers, self._registers)
        return (
            self._can_stack
            and self._firmware.stacks
            and not any(given.get(link.name) for link in self._links)
        )

    def _render_stacked(self, whites: White, samples: Array) -> Floats:
        """The samples under the capture's white and under ``whites``, as the rows of one picture."""
        own, others = self._decision.context, self._firmware.relit(self._decision, whites).context
        gains, ccm = np.empty((1 + len(whites.rgb), 3)), np.empty((1 + len(whites.rgb), 3, 3))
        gains[0], gains[1:], ccm[0], ccm[1:] = own.gains, others.gains, own.ccm, others.ccm
        signal, planes = self._signals_of(samples.repeat(len(gains), axis=1))[_TINY]
        context, blocks, signals = own.changed(gains=gains, ccm=ccm), {}, {_TINY: signal}
        for link in self._links:
            block = blocks[link.name] = _programmed(
                link, [signals[link.inputs[0]]], context, None, signal.integer
            )
            signals[link.name] = block.output
        for task in fused(tasks_for(blocks, self._last, [_TINY])):
            planes = _ran(task.block._replace(step=task.step), [planes], len(task.names))
        return _as_colors(signals[self._last], planes).reshape(3, len(gains), -1).swapaxes(0, 1)

    def _render(self, decision: Decision, planes: Array) -> Floats:
        """Planes of camera RGB as 3×N gamma-encoded colours."""
        signals = self._signals_of(planes)
        self._follow(self._links, decision, signals)
        return _as_colors(*signals[self._last])

    def _render_sampled(self, decision: Decision, chosen: Array, lattice: Array) -> Floats:
        """The tiny image's ``chosen`` pixels, then the lattice. The last pointwise stages see only these."""
        split = 1 + max(index for index, link in enumerate(self._links) if not link.stage.pointwise)
        picture, colors, rest = self._signals_of(self._tiny), self._signals_of(lattice), self._links[split:]
        self._follow(self._links[:split], decision, picture, colors)
        samples: Signals = {}
        for name in picture.keys() & {self._last, *(name for link in rest for name in link.inputs)}:
            signal, planes = picture[name]
            picked = planes.reshape(len(planes), 1, -1).take(chosen, axis=2)
            planes = np.concatenate([picked, colors[name][1]], axis=2)
            samples[name] = signal._replace(width=planes.shape[2], height=1), planes
        self._follow(rest, decision, samples)
        return _as_colors(*samples[self._last])

    def _signals_of(self, planes: Array) -> Signals:
        return {_TINY: (self._signal._replace(width=planes.shape[2], height=planes.shape[1]), planes)}

    def _follow(self, links: Sequence[Link], decision: Decision, *runs: Signals) -> None:
        """Add the outputs of ``links`` to each run.

        A second run is a list of colours, which stages that need a real picture never see.
        """
        given, context = combined(decision.registers, self._registers), decision.context.changed(state={})
        for link in links:
            for signals in runs:
                if signals is runs[0] or link.stage.pointwise:
                    signals[link.name] = self._run(link, signals, context, given.get(link.name))
                else:
                    signals[link.name] = _imitated(link, runs[0], signals)

    def _run(
        self, link: Link, known: Signals, context: Context, given: Mapping[str, Array] | None
    ) -> tuple[Signal, Array]:
        inputs = [known[name] for name in link.inputs]
        on_cells = self._sensor.planes == 1 and _needs_mosaic(link)
        if on_cells:
            inputs = [_spread(*each, self._sensor) for each in inputs]
        signals, sources = zip(*inputs, strict=True)
        block = _programmed(link, signals, context, given, self._signal.integer)
        if block.step is None:
            return known[link.inputs[0]]
        planes = _ran(block, sources)
        if not on_cells:
            return block.output, planes
        means = cell_means(planes, self._sensor)
        return block.output._replace(layout=RGB, width=means.shape[2], height=means.shape[1]), means


def color_links(links: Sequence[Link]) -> ColorLinks:
    stands_for, kept = dict[str, str](), []
    downstream = links[statistics_index(links) + 1 :]
    chosen = _with_branches(downstream)
    for link in downstream:
        inputs = tuple(stands_for.get(name, _TINY) for name in link.inputs)
        stands_for[link.name] = link.name if link.name in chosen else inputs[0]
        if link.name in chosen:
            kept.append(link._replace(inputs=inputs))
    return ColorLinks(
        kept,
        stands_for.get(links[-1].name, _TINY),
        all(link.stage.pointwise for link in kept),
        all(type(link.stage).program in _STACKING and len(link.inputs) == 1 for link in kept),
    )


def _with_branches(links: Sequence[Link]) -> set[str]:
    """The names of the colour stages, and of the functions on the branches that those join.

    A branch may give a mask or a gain, for which the picture itself cannot stand.
    """
    by_name, chosen = {link.name: link for link in links}, set[str]()
    behind: dict[str, set[str]] = {}
    for link in links:
        lines = [behind.get(name, set()) for name in link.inputs]
        behind[link.name] = {link.name}.union(*lines)
        branches = [by_name[name] for name in set().union(*lines) - lines[0].intersection(*lines)]
        # Branches of other sizes cannot be joined on the tiny image.
        if link.in_side_path and not (_is_undeclared(link) and any(each.stage.resizes for each in branches)):
            chosen |= {
                link.name,
                *(each.name for each in branches if _is_undeclared(each) and not each.whole),
            }
    return chosen


def _is_undeclared(link: Link) -> bool:
    is_function = isinstance(link.stage, Function) and link.stage.in_side_path is None
    return is_function and link.takes.is_rgb == link.gives.is_rgb


def _as_colors(signal: Signal, planes: Array) -> Floats:
    colors = planes.reshape(3, -1)
    colors = np.divide(colors, signal.white, dtype=np.float32) if signal.integer else colors
    return colors if signal.is_plain else colors.clip(0, 1)


def _programmed(
    link: Link, inputs: Sequence[Signal], context: Context, given: Mapping[str, Array] | None, fixed: bool
) -> Block:
    try:
        return program_stage(link, inputs, context, given, fixed)
    except IspError as error:
        raise SidePathError(f"{error} {_ADVICE}") from error


def _ran(block: Block, sources: Sequence[Array], stages: int = 1) -> Array:
    try:
        return run_whole(block, sources, stages)[0]
    except Exception as error:  # A user's stage may raise anything.
        raise SidePathError(f"{block.failure(error)} {_ADVICE}") from error


def _needs_mosaic(link: Link) -> bool:
    takes_rgb = Kind.CAMERA_RGB in (link.stage.takes or ()) and not isinstance(link.stage, Function)
    return not (link.takes.is_rgb or takes_rgb)


def _spread(signal: Signal, planes: Array, sensor: Layout) -> tuple[Signal, Array]:
    cells = as_cells(planes, sensor)
    return signal._replace(layout=sensor, width=cells.shape[2], height=cells.shape[1]), cells


def _imitated(link: Link, picture: Signals, colors: Signals) -> tuple[Signal, Array]:
    """What a stage would do to a list of colours, judging by what it did to the picture."""
    (_, before), (output, after) = picture[link.inputs[0]], picture[link.name]
    signal, planes = colors[link.inputs[0]]
    guess = by_analogy(before / signal.white, after / output.white, planes / signal.white) * output.white
    samples = np.clip(np.rint(guess) if output.integer else guess, output.floor, output.ceiling)
    return output._replace(width=signal.width, height=signal.height), samples.astype(output.dtype)
