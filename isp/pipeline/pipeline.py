"""The pipeline: a frame is measured, the firmware decides, and the pixel and side paths render."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from math import log2
from typing import Any, Self

from isp.base.errors import IspError, blaming, warn
from isp.base.files import PathLike
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture, Trace
from isp.pipeline.catalog import StageLike, stage
from isp.pipeline.config import Config
from isp.pipeline.firmware import Firmware
from isp.pipeline.graph import Graph
from isp.pipeline.measure import measure, sensor_registers
from isp.pipeline.pixel_path import blank_picture, develop
from isp.pipeline.sequence import Sequencer
from isp.pipeline.settings import Settings
from isp.pipeline.side_path import SidePath
from isp.pipeline.stopwatch import Stopwatch
from isp.pipeline.styles import STYLES
from isp.raw.plausibility import check_frame
from isp.tuning.controller import Controller
from isp.tuning.file import Tuning
from stages.arrays import unit
from stages.core.layout import MONOCHROME
from stages.threads import run_ahead

_REMEMBERED_CAMERAS = 32


class Pipeline:
    """Turns raw frames into captures. It never changes, so threads and processes may share one.

    Keywords that are given win over those of ``config``. The manual's page on pipelines describes each.
    """

    def __init__(
        self,
        *,
        wb: str | float | Sequence[float] | None = None,
        tint: float | None = None,
        exposure: str | float | None = None,
        style: str | None = None,
        tuning: PathLike | Tuning | None = None,
        hardware: PathLike | Hardware | None = None,
        config: PathLike | None = None,
        awb: str | Callable[..., Any] | Mapping[str, Any] | None = None,
        matrices: str | None = None,
        temperatures: Sequence[float] | None = None,
        sequence: Mapping[str, float] | None = None,
        depth: int | None = None,
        threads: int | None = None,
    ) -> None:
        keywords = {name: value for name, value in locals().items() if name not in ("self", "config")}
        file = Config() if config is None else Config.load(config)
        with blaming(config):
            settings = Settings().updated(file.keywords)
        self._settings = settings.updated(keywords)
        self._graph = file.edited(Graph.standard(STYLES[self._settings.style]))
        with blaming(config):
            self._links = self._graph.link(self._settings.hardware)
        self._firmwares: dict[object, Firmware] = {}

    def replace(self, name: str, use: StageLike | None = None, /, **parameters: Any) -> Self:
        """A pipeline with a function or another built-in in a stage's place, or with other parameters."""
        return self._with(graph=self._graph.replaced(name, use, parameters))

    def insert(
        self,
        use: StageLike,
        /,
        *,
        before: str | None = None,
        after: str | None = None,
        name: str | None = None,
        **parameters: Any,
    ) -> Self:
        """A pipeline with one more stage: a NumPy function, or a built-in by name."""
        own_name = use if isinstance(use, str) else getattr(use, "__name__", "")
        name = name or (own_name if own_name.isidentifier() else f"stage_{len(self._links)}")
        return self._with(graph=self._graph.inserted(name, stage(use, **parameters), before, after))

    def remove(self, name: str) -> Self:
        return self._with(graph=self._graph.removed(name))

    def tap(self, *names: str) -> Self:
        """A pipeline whose captures keep these stages' outputs in ``taps``. With no names, all of them."""
        graph = self._graph
        for name in names or graph.names:
            graph = graph.tapped(name)
        return self._with(graph=graph)

    @property
    def stages(self) -> list[str]:
        """The stages' names, in order."""
        return self._graph.names

    def run(self, frame: RawFrame) -> Capture:
        firmware = self._firmware(frame)
        check_frame(frame)
        return self._capture(frame, firmware, None)

    def run_sequence(self, frames: Iterable[RawFrame]) -> Iterator[Capture]:
        """Render frames in order, each with registers that were computed and smoothed over those before."""
        sequencer = None
        for frame in frames:
            firmware = self._firmware(frame)
            if sequencer is None or sequencer.firmware is not firmware:  # another camera starts afresh
                check_frame(frame)
                sequencer = Sequencer(firmware, self._settings.white, self._settings.sequence)
            yield self._capture(frame, firmware, sequencer)

    def _capture(self, frame: RawFrame, firmware: Firmware, sequencer: Sequencer | None) -> Capture:
        settings, links, watch = self._settings, self._links, Stopwatch()
        with blaming(frame.source):
            registers = sensor_registers(frame, firmware.controller.tuning.shading)
            chip = settings.hardware.statistics if settings.hardware else None
            measurement = measure(frame, links, registers, chip, settings.threads)
            watch.lap("statistics")
            # The control and side paths leave the other cores idle.
            blank = run_ahead(lambda: blank_picture(frame, settings.depth, threads=1), settings.threads)

            exposure = firmware.exposure(settings.exposure, frame, measurement)
            if sequencer is None:
                white = firmware.white(settings.white, frame, measurement.statistics)
            else:
                white, exposure = sequencer.advance(frame, measurement.statistics, exposure)
            registers, blend = firmware.balanced(replace(registers, exposure=exposure), white)
            watch.lap("control")

            side_path = (
                None
                if frame.pattern == MONOCHROME
                else SidePath(links, firmware, registers, white, measurement)
            )
            mappings = (
                side_path.mappings(settings.temperatures) if side_path and settings.temperatures else None
            )
            watch.lap("side_path")

            pixels = develop(
                frame,
                links,
                registers,
                fixed=firmware.fixed,
                depth=settings.depth,
                taps=self._graph.taps,
                threads=settings.threads,
                blank=blank(),
            )

        estimate = white.estimate
        return Capture(
            image=pixels.image,
            illuminant=unit(white.rgb),
            temperature=white.temperature,
            tint=white.tint,
            gains=firmware.real(registers.gains),
            ccm=firmware.real(registers.matrix),
            exposure=log2(max(firmware.real(exposure)[0], 2.0**-32)),
            estimates=estimate.estimates if estimate else {},
            corrected=estimate.corrected if estimate else {},
            weights=estimate.weights if estimate else {},
            confidence=estimate.confidence if estimate else None,
            mappings=mappings,
            taps=pixels.taps,
            saturations=pixels.saturations,
            timings_ms={
                name: 1000 * seconds for name, seconds in {**pixels.seconds, **watch.seconds}.items()
            },
            exif=frame.exif,
            _trace=Trace(
                firmware.controller.profile,
                blend,
                measurement.statistics,
                registers,
                pixels.blocks,
                side_path,
            ),
        )

    def _firmware(self, frame: RawFrame) -> Firmware:
        if not isinstance(frame, RawFrame):
            raise IspError(f"a pipeline runs on a RawFrame, not {type(frame).__name__}. See isp.read_raw.")
        settings, camera = self._settings, (frame.profile, frame.camera)
        firmware = self._firmwares.get(camera)
        if firmware is None:
            formats = settings.hardware.awb if settings.hardware else None
            with blaming(frame.source):
                tuning = settings.tuning or Tuning.generic()
                controller = Controller(
                    tuning, *camera, awb=settings.awb, matrices=settings.matrices, formats=formats
                )
            if len(self._firmwares) >= _REMEMBERED_CAMERAS:
                self._firmwares.clear()
            firmware = self._firmwares[camera] = Firmware(controller, fixed=formats is not None)
        if frame.pattern != MONOCHROME:
            for text in firmware.controller.warnings:
                warn(text)
        return firmware

    def _with(self, graph: Graph | None = None, **settings: Any) -> Self:
        """A checked copy with another graph, or other fields of ``Settings`` apart from the style."""
        other = copy(self)
        other._graph, other._settings = graph or self._graph, replace(self._settings, **settings)
        other._links = other._graph.link(other._settings.hardware)
        other._firmwares = {} if settings else self._firmwares
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_firmwares": {}}

    def __repr__(self) -> str:
        hardware = self._settings.hardware
        return f"<Pipeline {' → '.join(self.stages)}, {hardware.name if hardware else 'float'}>"
