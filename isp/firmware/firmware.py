"""One camera's firmware: algorithms, in order, that each read the statistics and add to the decisions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from isp.base.errors import IspError, blaming, warn
from isp.firmware.exposure import ExposureControl
from isp.firmware.matrix import MatrixControl
from isp.firmware.order import BUILT_IN, Algorithms, name_of
from isp.firmware.suitability import is_off_locus
from isp.firmware.white import White, WhiteControl
from isp.firmware.white_setting import WhiteSetting
from isp.tuning.file import Tuning
from stages.arrays import Array, Floats
from stages.color.camera import CameraProfile
from stages.control.awb.chain import AutoWhiteBalance
from stages.control.awb.formats import AwbFormats
from stages.control.awb.settings import AwbSettings
from stages.control.matrix_bank import Blend
from stages.control.near_white import Window
from stages.control.smoothing import Smoothing
from stages.core.context import Context
from stages.core.register import Register

_DUTIES = {"exposure": "exposure", "white": "gains", "matrix": "ccm"}
_UNPLACED_KELVINS = (
    "Its kelvins mean little: 5000 K may be anything from 3500 to 9000 K, and a stated temperature keeps the "
    "tint that was found."
)

Algorithm = Callable[[Context], dict[str, Any]]


@dataclass(frozen=True)
class ControlSettings:
    white: WhiteSetting = field(default_factory=WhiteSetting)
    exposure: float | None = None
    awb: AwbSettings = field(default_factory=AwbSettings)
    matrices: str = "millweb"
    sequence: Smoothing = field(default_factory=Smoothing)
    algorithms: Algorithms = BUILT_IN

    def states(self, name: str) -> bool:
        """Whether the user gave what the algorithm of this name decides. That wins over any algorithm."""
        return {"exposure": self.exposure is not None, "white": self.white.is_stated}.get(name, False)


class Decision(NamedTuple):
    """What the algorithms have decided for one frame."""

    context: Context
    white: White | None = None
    blend: Blend | None = None
    registers: Mapping[str, Floats] = {}
    """Real values that algorithms wrote themselves, by ``stage.register``."""
    window: Window = Window()
    """For measuring the next frame, on a chip with a near-white window."""

    def updated(self, answer: dict[str, Any]) -> "Decision":
        white, registers = answer.pop("white", None), answer.pop("registers", {})
        blend = answer.pop("blend", None if "ccm" in answer else self.blend)
        window = answer.pop("window", self.window)
        context = self.context.changed(**answer, **(white.decisions() if white else {}))
        return Decision(context, white or self.white, blend, {**self.registers, **registers}, window)


class Firmware:
    """The control path of one camera, in integers if it has ``formats``. Threads may share one."""

    def __init__(
        self,
        tuning: Tuning,
        profile: CameraProfile | None,
        camera: str = "",
        settings: ControlSettings | None = None,
        formats: AwbFormats | None = None,
    ) -> None:
        settings, fixed = settings or ControlSettings(), formats is not None
        self.tuning, self.settings = tuning, settings
        self.profile = profile if profile is not None and tuning.profile.assumed else tuning.profile
        with blaming():
            estimator = AutoWhiteBalance(tuning.awb, self.profile, settings.awb, formats)
        self.warnings = _warnings(tuning, self.profile, camera, estimator.is_unplaced)
        self.exposure = ExposureControl(settings.exposure, settings.sequence, fixed)
        self.white = WhiteControl(settings.white, estimator, self.profile, settings.sequence, fixed)
        self.matrix = MatrixControl(settings.matrices, tuning, self.profile, fixed)

        self._algorithms: dict[str, Algorithm] = {}
        self._color_algorithms = []
        for each in settings.algorithms:
            name = name_of(each)
            if isinstance(each, str) or settings.states(name):
                self._algorithms[name] = getattr(self, name)
            else:
                self._algorithms[name] = partial(each.decide, self.white)
            if name == "matrix" or (name != "white" and not isinstance(each, str) and each.color):
                self._color_algorithms.append(name)

    def decide(
        self, context: Context, states: Mapping[str, dict[str, Any]], given: Mapping[str, Register]
    ) -> Decision:
        """Run each algorithm with its own state. Later ones build on the decisions that are ``given``."""
        decision = Decision(context)
        for name, algorithm in self._algorithms.items():
            decision = decision.updated(algorithm(decision.context.changed(state=states[name])))
            if name in _DUTIES and getattr(decision.context, _DUTIES[name]) is None:
                raise IspError(f"the control algorithm {name} must decide {_DUTIES[name]}. Return that key.")
            if _overrules(given.get("digital_gain"), decision.context.digital_gain):
                decision = decision.updated({"digital_gain": given["digital_gain"].real.item()})
            if _overrules(given.get("gains"), decision.context.gains):
                # As for any stated white, there is nothing to search for, so the window is open.
                white = self.white.of_gains(given["gains"].real)
                decision = decision.updated({"white": white, "window": Window()})
        if context.index == 0:
            self._warn_if_unsuited(decision.white)
        if self.tuning.shading_by_light and self.white.setting.kelvin is None:
            # The frame had to be measured before its light was known.
            shading = self.tuning.shading_at(decision.context.temperature)
            return decision if shading is None else decision.updated({"shading": shading})
        return decision

    def relit(self, decision: Decision, white: White) -> Decision:
        """What would have been decided for another white, at the same brightness.

        If the firmware `stacks`, the white may be a stacked one, and the gains and the matrix then are too.
        """
        other, least = decision.updated({"white": white}), float(np.min(np.asarray(decision.context.gains)))
        if least != 1:
            other = other.updated({"gains": np.asarray(other.context.gains) * least})
        for name in self._color_algorithms:
            other = other.updated(self._algorithms[name](other.context.changed(state={})))
        return other

    @property
    def stacks(self) -> bool:
        """Whether `relit` asks no algorithm of the user's, which would expect one white at a time."""
        return [self._algorithms[name] for name in self._color_algorithms] == [self.matrix]

    def tables(self) -> dict[str, Array]:
        """Every integer table that the control path needs."""
        return {**self.white.estimator.tables(), **self.matrix.tables()}

    def _warn_if_unsuited(self, white: White | None) -> None:
        """A generic tuning needs no warning, since it gives way to the uncorrected estimates."""
        estimate = white.estimate if white else None
        if estimate and not self.tuning.is_generic and is_off_locus(estimate, self.profile):
            warn(
                f"{self.tuning.name} does not seem to fit this sensor: every estimate of the light lies far "
                "from its whites. Unless the scene is all of one colour, check --black and --pattern, or "
                "leave the tuning out."
            )


def _overrules(given: Register | None, decided: Any) -> bool:
    """Whether a register holds something other than the code for what was decided."""
    if given is None or decided is None:
        return False
    rounding = 0.5 / (given.one or 1) if given.format else 0
    return bool(np.abs(given.real - decided).max() > rounding + 1e-9)


def is_same_camera(first: str, second: str) -> bool:
    """Names match without case or punctuation, and with or without the maker in front."""
    first, second = (re.sub(r"[\W_]", "", name.casefold()) for name in (first, second))
    return first.endswith(second) or second.endswith(first)


def _warnings(tuning: Tuning, profile: CameraProfile, camera_name: str, is_unplaced: bool) -> tuple[str, ...]:
    texts = []
    if not is_same_camera(tuning.camera, camera_name):
        texts.append(
            f"{tuning.name} was made for {tuning.camera}, not {camera_name}, so colours may be wrong. "
            "Leave it out, or calibrate this camera."
        )
    kelvins = _UNPLACED_KELVINS if is_unplaced else "Temperatures are approximate."
    if profile.assumed and tuning.matrices:
        texts.append(
            f"{tuning.name} has no white curve. {kelvins} "
            "For better, run 'isp calibrate' on shots of a ColorChecker, with this as --tuning."
        )
    elif profile.assumed:
        texts.append(
            "the sensor has no colour matrix, so a typical camera's is assumed and colours are approximate. "
            f"{kelvins} For better, run 'isp calibrate' on shots of a ColorChecker, or with --no-chart on "
            "ordinary frames, and pass --tuning."
        )
    return tuple(texts)
