"""The steps that one frame takes through a pipeline."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from isp.base.errors import warn
from isp.firmware.firmware import Decision, Firmware
from isp.frame import RawFrame
from isp.pipeline.capture import Capture, Trace, capture_of
from isp.pipeline.developing import Canvas, Developed
from isp.pipeline.executor import Chore
from isp.pipeline.graph import INPUT, Graph
from isp.pipeline.linking import Link, statistics_index
from isp.pipeline.measure import Measurement, measure
from isp.pipeline.overrides import check_stages, combined, departures, limits, resolve
from isp.pipeline.pictures import Pictures
from isp.pipeline.pixel_path import PixelPath, Watcher, keeping
from isp.pipeline.programming import Values, program
from isp.pipeline.registers import Registers
from isp.pipeline.sensing import frame_context, sensor_of, tuned
from isp.pipeline.settings import Settings
from isp.pipeline.side_path import ColorLinks, SidePath, SidePathError
from isp.pipeline.stopwatch import Stopwatch
from isp.raw.plausibility import check_frame
from stages.arrays import Array
from stages.control.near_white import Window
from stages.core.layout import MONOCHROME
from stages.core.signal import Signal, as_pixels
from stages.side.mappings import Mappings

States = defaultdict[str, dict[str, Any]]


class Plan(NamedTuple):
    """What a pipeline brings to every frame."""

    graph: Graph
    links: Sequence[Link]
    colors: ColorLinks
    settings: Settings
    pictures: Pictures


@dataclass
class History:
    """What lasts from one frame of a sequence to the next."""

    firmware: Firmware
    index: int = 0
    stages: States = field(default_factory=partial(defaultdict, dict))
    algorithms: States = field(default_factory=partial(defaultdict, dict))
    written: Mapping[str, Array] = field(default_factory=dict)
    """The registers that algorithms wrote for the last frame, which the next first pass still holds."""
    window: Window = field(default_factory=Window)
    """What the firmware last set a near-white window to."""


class Journey:
    """One frame on its way. Each step builds on those before it."""

    def __init__(
        self,
        frame: RawFrame,
        plan: Plan,
        history: History,
        registers: Registers | None,
        out: Array | None = None,
    ) -> None:
        graph, links, self._colors, settings, pictures = plan
        frame = tuned(frame, history.firmware.tuning, settings.white.kelvin)
        self._frame, self._taps, self._links, self._settings = frame, graph.taps, links, settings
        self._history, self._firmware, self._stopwatch = history, history.firmware, Stopwatch()
        self._context = frame_context(frame, history.firmware.tuning.noise).changed(index=history.index)
        self._split = statistics_index(links) + 1
        self._path = PixelPath(
            sensor_of(frame),
            fixed=settings.hardware is not None,
            states=history.stages,
            threads=settings.threads,
        )
        self._given = resolve(registers, links, settings.hardware, self._path.signals[INPUT], self._context)
        self._canvas = Canvas(frame, settings.depth, pictures, out)
        self._tapped: dict[str, Array] = {}
        self._side_path: SidePath | None = None
        self._mappings: Mappings | None = None

    def measure(self) -> Measurement:
        """The first pass. Its stages are told of no decision, since there is none yet."""
        upstream, hardware = self._links[: self._split], self._settings.hardware
        with self._stopwatch.timing("statistics"):
            self._path.program(upstream, self._context, combined(self._history.written, self._given.values))
            chip = hardware.statistics if hardware else None
            return measure(self._path, upstream[-1].name, self._frame.mask, chip, self._history.window)

    def check(self) -> None:
        """Warn of implausible levels, once a sequence. After the first pass, a small frame is in cache."""
        if self._history.index == 0:
            check_frame(self._frame)

    def decide(self, measurement: Measurement, *, to_develop: bool = True) -> Decision:
        """Run the firmware, and write every stage's registers."""
        if to_develop and not any(link.stage.resizes for link in self._links):
            self._canvas.reserve(self._settings.threads)
        history, context = self._history, self._context.changed(statistics=measurement.statistics)
        context = context.decompanded(measurement.signal.companding)
        with self._stopwatch.timing("control"):
            decision = self._firmware.decide(context, history.algorithms, self._given.decisions)
            values = combined(decision.registers, self._given.values)
            check_stages(values, self._links)
            self._path.program(
                self._rewritten(decision), self._context.changed(shading=decision.context.shading), values
            )
            self._path.program(self._links[self._split :], decision.context, values)
        history.index, history.written, history.window = (
            history.index + 1,
            decision.registers,
            decision.window,
        )
        self._report_registers()
        return decision

    def render(
        self, measurement: Measurement, decision: Decision, watchers: Mapping[str, Watcher]
    ) -> Developed:
        """The side path and the pixel path. Side by side, unless they would run a user's code."""
        fit = partial(self._fit_mappings, measurement, decision)
        is_ours = self._firmware.stacks and not watchers and all(link.is_built_in for link in self._links)
        if is_ours and self._settings.temperatures:
            return self._develop(watchers, fit)
        try:
            fit()
        except SidePathError as error:
            failure = error
        else:
            return self._develop(watchers)
        self._develop({})  # If the stage fails on the frame itself too, that is the error to tell of.
        raise failure

    def capture(self, developed: Developed, measurement: Measurement, decision: Decision) -> Capture:
        path, names = self._path, [link.name for link in self._links]
        seconds = dict.fromkeys(names, 0.0) | path.seconds | self._stopwatch.seconds
        blocks = list(path.blocks.values())
        return capture_of(
            developed.image,
            Trace(
                self._firmware, decision, measurement.statistics, blocks, self._side_path, self._given.values
            ),
            yuv=developed.yuv,
            mappings=self._mappings,
            registers=self.registers,
            taps={name: as_pixels(self._tapped[name]) for name in names if name in self._tapped},
            saturations=dict.fromkeys(names, 0) | path.saturations,
            timings_ms={name: 1000 * each for name, each in seconds.items()},
            exif=self._frame.exif,
        )

    @property
    def registers(self) -> Registers:
        stages = {
            name: {key: register.codes for key, register in block.registers.items()}
            for name, block in self._path.blocks.items()
            if block.registers
        }
        hardware = self._settings.hardware
        bits = self._context.sensor_bits if hardware and hardware.follows_sensor else None
        return Registers(stages, hardware=hardware, pattern=self._frame.pattern, sensor_bits=bits)

    def _fit_mappings(self, measurement: Measurement, decision: Decision) -> None:
        if self._frame.pattern == MONOCHROME:
            self._stopwatch.seconds["side_path"] = 0.0
            return
        temperatures, edits = self._settings.temperatures, self._edits(decision)
        with self._stopwatch.timing("side_path"):
            self._side_path = SidePath(self._colors, self._firmware, decision, measurement, edits)
            self._mappings = self._side_path.mappings(temperatures) if temperatures else None

    def _develop(self, watchers: Mapping[str, Watcher], meanwhile: Chore = None) -> Developed:
        for name, watcher in watchers.items():
            self._path.watch(name, watcher)
        for name in self._taps:
            self._path.watch(name, partial(self._tap, name))
        return self._canvas.develop(self._path, meanwhile)

    def _rewritten(self, decision: Decision) -> Sequence[Link]:
        """The stages of the first pass that must run again, because an algorithm has written to them.

        A stateful stage has seen this frame already, so up to that one the writes wait for the next frame.
        """
        upstream = self._links[: self._split]
        start = max((index + 1 for index, link in enumerate(upstream) if link.stage.stateful), default=0)
        written = set(combined({**self._history.written, **decision.registers}, {}))
        if decision.context.shading is not self._context.shading:
            written |= {link.name for link in upstream if link.stage.section == "shading"}
        first = next(
            (index for index in range(start, len(upstream)) if upstream[index].name in written), None
        )
        return () if first is None else upstream[first:]

    def _edits(self, decision: Decision) -> Values:
        if not self._given.values:
            return {}
        path, links = self._path, self._links[self._split :]
        context = decision.context.changed(state={})
        usual = program(links, path.signals, context, combined(decision.registers, {}), path.fixed)
        return departures([path.blocks[link.name] for link in links], usual, self._given.values)

    def _report_registers(self) -> None:
        for stage, block in self._path.blocks.items():
            block.tell_warnings()
            for name, register in block.registers.items():
                if register.saturated:
                    warn(
                        f"the register {stage}.{name} saturated: {register.format} holds only "
                        f"{limits(register)}. The capture reports what was applied. Widen it for more."
                    )

    def _tap(self, name: str, signal: Signal) -> Any:
        self._tapped[name] = np.empty(signal.shape, signal.dtype)
        return keeping(self._tapped[name])
