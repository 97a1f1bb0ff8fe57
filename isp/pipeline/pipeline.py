"""The pipeline: a frame is measured, the firmware decides, and the pixel and side paths render."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from numpy.typing import ArrayLike

from isp.base.errors import IspError, blaming, warn
from isp.base.files import PathLike
from isp.firmware.firmware import Firmware
from isp.firmware.order import name_of, with_algorithm
from isp.frame import RawFrame
from isp.hardware.file import Hardware, unread_keys
from isp.pipeline.applying import apply
from isp.pipeline.capture import Capture
from isp.pipeline.catalog import CATALOG, StageLike, own_name
from isp.pipeline.config import Config
from isp.pipeline.framing import framed
from isp.pipeline.graph import Graph, Node
from isp.pipeline.journey import History, Journey, Plan
from isp.pipeline.linking import Link, link
from isp.pipeline.pictures import Pictures
from isp.pipeline.pixel_path import Watcher
from isp.pipeline.programming import check_formats
from isp.pipeline.registers import Registers, RegistersLike
from isp.pipeline.settings import Settings
from isp.pipeline.side_path import color_links
from isp.pipeline.standard_graphs import GRAPHS
from isp.pipeline.styles import style_on
from isp.tuning.file import Tuning
from stages.arrays import Array
from stages.control.statistics import Statistics
from stages.core.layout import MONOCHROME

_REMEMBERED_CAMERAS = 32


class Pipeline:
    """Turns raw frames into captures. It never changes, so threads and processes may share one.

    Args:
        wb: The white balance. ``"auto"`` (the default); ``"as-shot"``; 1500 to 25000 kelvin; three gains; a
            preset (``tungsten``, ``fluorescent``, ``daylight``, ``flash``, ``cloudy``, ``shade``); or a
            standard light such as ``"D65"``.
        tint: The light's distance from the Planckian locus, in Duv up to ±0.3. Real lights stay within ±0.05.
            Positive is a greener light, so the picture turns toward magenta.
        exposure: ``"auto"`` (the default), which adds 0 to 4 stops; or the stops to add.
        style: ``standard`` (the default), ``neutral``, ``vivid``, ``portrait``, ``landscape`` or
            ``monochrome``.
        tuning: A `Tuning` or its file, ours or a Raspberry Pi's. By default the shipped one, for any camera.
        hardware: A `Hardware`, a preset's name or a file, for bit-exact fixed point. By default, floats.
        config: A TOML file of these keywords and of edits to the graph. Keywords that are given win over it.
        awb: How the white is estimated: a method's name such as ``"gray_world"``; a table of settings; or a
            function ``f(rgb, valid)`` from the zones' means to the light's colour in camera RGB.
        matrices: The bank of colour matrices: ``millweb`` (the default), ``mill``, ``sillweb`` or ``sill``.
        temperatures: The whites, in kelvin, for which a JPEG carries mappings for `retune`. By default six,
            from 2500 to 8500. An empty list turns the side path off.
        sequence: For `run_sequence`, a dictionary. The white is estimated every ``interval`` frames (10) and
            followed by the share ``speed`` (0.05) a frame, except in the first ``settle`` frames (10).
        depth: The picture's bits, 8 (the default) or 16.
        threads: How many to run on. By default, one for each core.
        registers: A `Registers`, a dictionary or a file. They win over the firmware's.
        graph: ``basic`` (the default), or ``full``, which also denoises, sharpens and maps tones locally.
        crop: (x, y, width, height) in pixels of the upright picture.
        resize: (width, height) in pixels, after the crop.

    Example:
        >>> pipeline = isp.Pipeline(wb=3200, style="vivid")
        >>> pipeline.run(isp.read_raw("photo.dng")).save("3200K.jpg")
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
        registers: RegistersLike | None = None,
        graph: str | None = None,
        crop: str | Sequence[int] | None = None,
        resize: str | Sequence[int] | None = None,
    ) -> None:
        keywords = {name: value for name, value in locals().items() if name not in ("self", "config")}
        file = Config() if config is None else Config.load(config)
        with blaming(config):
            settings = file.controlled(Settings().updated(file.keywords))
        self._settings = settings.updated(keywords)
        edited = file.edited(_standard_graph(self._settings))
        self._graph = framed(edited, self._settings.crop, self._settings.resize)
        self._firmwares: dict[object, Firmware] = {}
        with blaming(config):
            self._link()

    def run(
        self,
        frame: RawFrame,
        registers: RegistersLike | None = None,
        *,
        watch: Mapping[str, Watcher] | None = None,
        out: Array | None = None,
    ) -> Capture:
        """Render a frame. The ``registers`` that are given win, and the firmware decides the rest.

        With ``out``, that array becomes the capture's image, and must have its shape and type. Leave
        ``watch`` out: it serves this package's own reports and exports, and may change in any release.

        Example:
            >>> isp.Pipeline().run(isp.simulate((192, 128))).image.shape
            (128, 192, 3)
        """
        return self._capture(frame, History(self.firmware(frame)), registers, watch or {}, out)

    def run_sequence(
        self, frames: Iterable[RawFrame], registers: RegistersLike | None = None
    ) -> Iterator[Capture]:
        """Render frames in order, each with registers that were computed and smoothed over those before.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> kelvins = [capture.temperature for capture in isp.Pipeline().run_sequence([frame, frame])]
        """
        run, given = self.start_sequence(), None if registers is None else Registers.of(registers)
        for frame in frames:
            yield run(frame, given)

    def start_sequence(self) -> Callable[..., Capture]:
        """A function like `run`, which takes each frame that it is given as the next of one sequence.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> run = isp.Pipeline().start_sequence()
            >>> first, second = run(frame), run(frame, {"exposure": {"gain": [2.0]}})
        """
        history: History | None = None

        def run(
            frame: RawFrame,
            registers: RegistersLike | None = None,
            *,
            watch: Mapping[str, Watcher] | None = None,
            out: Array | None = None,
        ) -> Capture:
            nonlocal history
            firmware = self.firmware(frame)
            if history is None or history.firmware is not firmware:  # Another camera starts afresh.
                history = History(firmware)
            return self._capture(frame, history, registers, watch or {}, out)

        return run

    def _capture(
        self,
        frame: RawFrame,
        history: History,
        registers: RegistersLike | None,
        watch: Mapping[str, Watcher],
        out: Array | None,
    ) -> Capture:
        with blaming(frame.source):
            journey = self._journey(frame, history, registers, out)
            measurement = journey.measure()
            journey.check()
            decision = journey.decide(measurement)
            developed = journey.render(measurement, decision, watch)
            return journey.capture(developed, measurement, decision)

    def measure(self, frame: RawFrame) -> Statistics:
        """Internal. Run the stages up to ``statistics``, and give what the firmware would see."""
        history = History(self.firmware(frame, quietly=True))
        with blaming(frame.source):
            return self._journey(frame, history, None).measure().statistics

    def decide(self, frame: RawFrame, registers: RegistersLike | None = None) -> Registers:
        """Run the control path alone, and give every register that `run` would write.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline(wb=(2, 1, 1.5)).decide(frame)["white_balance"]["gain"].tolist()
            [2.0, 1.0, 1.5]
        """
        history = History(self.firmware(frame))
        with blaming(frame.source):
            journey = self._journey(frame, history, registers)
            journey.decide(journey.measure(), to_develop=False)
            return journey.registers

    def apply(
        self,
        array: ArrayLike | Mapping[str, ArrayLike],
        registers: RegistersLike | None = None,
        *,
        first: str | None = None,
        last: str | None = None,
        pattern: str | None = None,
    ) -> Array:
        """Run the stages from ``first`` to ``last`` on an array. By default, that is the whole graph.

        Both arrays are as in ``capture.taps``: floats with white at 1, or codes in fixed point. The
        ``registers`` must hold the levels, gains and matrix that those stages need. Stages that read several
        earlier ones take a dictionary of arrays by name. A mosaic's ``pattern`` comes from the registers,
        unless it is given.

        Example:
            >>> import numpy as np
            >>> gray = np.full((2, 2, 3), 0.18)
            >>> print(f"{isp.Pipeline().apply(gray, first='gamma')[0, 0, 0]:.2f}")
            0.46
        """
        given = self._registers(registers) or Registers()
        return apply(self._graph, self._links, self._settings, array, given, (first, last), pattern)

    def replace(self, name: str, use: StageLike | None = None, /, **parameters: Any) -> Self:
        """A pipeline with a function or another stage in a stage's place, or with other parameters.

        Example:
            >>> pipeline = isp.Pipeline().replace("demosaic", method="directional")
        """
        return self._with(self._graph.replaced(name, use, parameters))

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
        """A pipeline with one more stage: a NumPy function, an `isp.Stage`, or a built-in by name.

        It stands ``before`` or ``after`` the stage of that name, and by default keeps its own ``name``. The
        other keywords are its parameters. `isp.stage` says what a function is given.

        Example:
            >>> isp.Pipeline().insert("defects", before="statistics").stages[:4]
            ['black_level', 'shading', 'defects', 'statistics']
        """
        name = name or (own_name(use) if own_name(use).isidentifier() else f"stage_{len(self._links)}")
        return self._with(self._graph.inserted(Node.of(name, use, parameters), before, after))

    def remove(self, name: str) -> Self:
        """A pipeline without this stage.

        Example:
            >>> "tone" in isp.Pipeline().remove("tone").stages
            False
        """
        return self._with(self._graph.removed(name))

    def move(self, name: str, *, before: str | None = None, after: str | None = None) -> Self:
        """A pipeline with this stage ``before`` or ``after`` another. Their signals must still fit.

        Example:
            >>> pipeline = isp.Pipeline().move("exposure", after="demosaic")
        """
        return self._with(self._graph.moved(name, before, after))

    def tap(self, *names: str) -> Self:
        """A pipeline whose captures keep these stages' outputs in ``taps``. With no names, all of them.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline().tap("demosaic").run(frame).taps["demosaic"].dtype
            dtype('float32')
        """
        graph = self._graph
        for name in names or graph.names:
            graph = graph.tapped(name)
        return self._with(graph)

    def control(self, name: str, use: Callable[..., Any], /, **parameters: Any) -> Self:
        """A pipeline with ``use(context)`` as the control algorithm of this name, or as a further one.

        The function gets an `isp.Context`, and returns a dictionary of decisions: ``exposure`` in stops;
        ``gains``, ``illuminant``, or ``temperature`` and ``tint``; or ``ccm``. It may also name registers, as
        in ``{"sharpen.amount": 0.5}``. ``before`` or ``after`` places a new one, which otherwise runs last.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline().control("exposure", lambda context: {"exposure": 1}).run(frame).exposure
            1.0
        """
        algorithms = with_algorithm(self._settings.algorithms, name, use, parameters)
        return self._with(self._graph, replace(self._settings, algorithms=algorithms))

    def changed(self, **keywords: Any) -> Self:
        """A pipeline with the same stages and other keywords. None restores a keyword's default.

        ``graph``, ``style``, ``crop``, ``resize`` and ``config`` shape the graph, and cannot change.

        Example:
            >>> fixed_point = isp.Pipeline(wb=5000).changed(hardware="pisp")
        """
        settings = self._settings.changed(keywords)
        # Another tuning may bring another gamma curve. Stages that the user has changed stay.
        followed = self._graph.following(_standard_graph(self._settings), _standard_graph(settings))
        return self._with(followed, settings)

    @property
    def stages(self) -> list[str]:
        """The stages' names, in order."""
        return self._graph.names

    @property
    def algorithms(self) -> list[str]:
        """The control algorithms' names, in order."""
        return [name_of(each) for each in self._settings.algorithms]

    @property
    def settings(self) -> Settings:
        """Internal. The keywords, as they were understood."""
        return self._settings

    @property
    def links(self) -> Sequence[Link]:
        """Internal. Each stage with its name, inputs, kinds of signal and format."""
        return self._links

    def firmware(self, frame: RawFrame, *, quietly: bool = False) -> Firmware:
        """Internal. The control path for this frame's camera."""
        if not isinstance(frame, RawFrame):
            raise IspError(f"a pipeline runs on a RawFrame, not {type(frame).__name__}. See isp.read_raw.")
        settings, camera = self._settings, (frame.profile, frame.camera)
        firmware = self._firmwares.get(camera)
        if firmware is None:
            formats = settings.hardware.awb if settings.hardware else None
            with blaming(frame.source):
                firmware = Firmware(settings.tuning or Tuning.generic(), *camera, settings, formats)
            if len(self._firmwares) >= _REMEMBERED_CAMERAS:
                self._firmwares.clear()
            self._firmwares[camera] = firmware
        if not quietly:
            about_color = () if frame.pattern == MONOCHROME else firmware.warnings
            for text in (*self._warnings, *about_color):
                warn(text)
        return firmware

    def _journey(
        self, frame: RawFrame, history: History, registers: RegistersLike | None, out: Array | None = None
    ) -> Journey:
        return Journey(frame, self._plan, history, self._registers(registers), out)

    def _registers(self, registers: RegistersLike | None) -> Registers | None:
        return self._settings.registers if registers is None else Registers.of(registers)

    def _link(self) -> None:
        hardware = self._settings.hardware
        self._links, self._warnings = link(self._graph, hardware), list[str]()
        self._plan = Plan(
            self._graph, self._links, color_links(self._links), self._settings, Pictures.shared()
        )
        if hardware is not None:
            check_formats(self._links, hardware.source)
            sections = [each.section for each in self._links if each.format]
            self._warnings = unread_keys(hardware, sections, CATALOG)

    def _with(self, graph: Graph, settings: Settings | None = None) -> Self:
        other, firmwares = object.__new__(type(self)), {} if settings else self._firmwares
        other.__setstate__(
            vars(self) | {"_settings": settings or self._settings, "_graph": graph, "_firmwares": firmwares}
        )
        return other

    def __getstate__(self) -> dict[str, Any]:
        # Links hold stages, whose classes may be known only to the graph.
        return vars(self) | {"_links": (), "_plan": None, "_firmwares": {}}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    def __repr__(self) -> str:
        hardware = self._settings.hardware
        return f"<Pipeline {' → '.join(self.stages)}, {hardware.name if hardware else 'float'}>"


def _standard_graph(settings: Settings) -> Graph:
    return GRAPHS[settings.graph](
        style_on(settings.style, settings.tuning.gamma if settings.tuning else None)
    )
