"""The white-balance algorithm."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import IspError, warn
from isp.firmware.white_setting import WhiteSetting
from stages.arrays import Array, Codes, Floats, unit
from stages.color.camera import CameraProfile, white_on
from stages.control.awb.chain import AutoWhiteBalance, WhiteEstimate
from stages.control.smoothing import Smoothing
from stages.control.statistics import CONTROL
from stages.control.white_search import search_on
from stages.control.whites import WhiteTable, gains_for, shares
from stages.core.context import Context
from stages.core.layout import MONOCHROME

# The side path asks for the same temperatures on every frame.
_isotherm = lru_cache(maxsize=64)(CameraProfile.isotherm)


@dataclass(frozen=True, eq=False)
class White:
    """The light that a frame is balanced for."""

    rgb: Array
    """Camera RGB at any scale: floats, or ``CONTROL`` codes in fixed point."""
    temperature: float
    tint: float
    estimate: WhiteEstimate | None = None
    """None unless it was estimated."""
    stated_gains: Floats | None = None
    """Kept as they came, since the way through ``rgb`` would round them."""

    def decisions(self) -> dict[str, Any]:
        """The fields of a context that follow from it."""
        return {
            "illuminant": real(self.rgb),
            "gains": real(gains_for(self.rgb)) if self.stated_gains is None else self.stated_gains,
            "temperature": self.temperature,
            "tint": self.tint,
            "confidence": self.estimate.confidence if self.estimate else None,
        }


def real(value: Array) -> Floats:
    return value if value.dtype.kind == "f" else CONTROL.real(value)


@dataclass(frozen=True, eq=False)
class WhiteControl:
    """Decides the white. In a sequence, an estimate is smoothed and takes effect on the next frame."""

    setting: WhiteSetting
    estimator: AutoWhiteBalance
    profile: CameraProfile
    smoothing: Smoothing
    fixed: bool

    def __call__(self, context: Context) -> dict[str, Any]:
        state, index = context.state, context.index
        searching = "search" in state and state["search"].step > 0
        is_estimated = "target" in state and state["target"].estimate is not None
        if searching or not is_estimated or self.smoothing.estimates(index):
            state["target"] = self._target(context)
        target = state["target"]
        answer = {"window": state["search"].window} if "search" in state else {}
        if index == 0 or target.estimate is None:  # Nothing came before, or there is nothing to smooth.
            state["next"] = target
            return answer | {"white": target}
        applied = state["next"]
        state["next"] = self._toward(applied, target, index)
        return answer | {"white": applied}

    def at(self, kelvin: Any, tint: Any) -> White:
        """The white of a temperature and a tint. Tuples of both give a stacked one, with a row for each."""
        rgb = self._value(white_on(_isotherm(self.profile, kelvin), tint))
        return White(rgb, *((np.array(kelvin), np.array(tint)) if rgb.ndim > 1 else (kelvin, tint)))

    def of_light(self, rgb: ArrayLike) -> White:
        return self._located(self._value(unit(rgb)))

    def of_gains(self, gains: ArrayLike) -> White:
        stated = np.asarray(gains, np.float64)
        # A register may be told to switch a channel off, which no light does.
        positive = np.maximum(stated, max(stated.max(), 1e-6) / 1024)
        return replace(self._located(self._value(positive.min() / positive)), stated_gains=stated)

    @cached_property
    def table(self) -> WhiteTable:
        return WhiteTable(self.profile)

    def _target(self, context: Context) -> White:
        setting = self.setting
        if context.pattern == MONOCHROME:
            if setting != WhiteSetting():
                warn("a monochrome frame has no colour, so the white balance that was given has no effect.")
            return White(self._value(np.ones(3)), 6504.0, 0.0)
        # Where the locus is unknown, no tint is right but the one that the scene shows.
        if setting.kelvin is not None and (setting.tint is not None or not self.estimator.is_unplaced):
            return self.at(setting.kelvin, setting.tint or 0.0)
        if setting.gains is not None:
            white = self.of_gains(np.array(setting.gains) / min(setting.gains))
        elif setting.as_shot:
            if context.as_shot is None:
                raise IspError("the frame holds no as-shot white balance. Use auto or a temperature.")
            white = self.of_light(context.as_shot)
        else:
            estimate = self._estimate(context)
            rgb = estimate.illuminant_code if self.fixed else estimate.illuminant
            white = self._located(np.asarray(rgb), estimate)
        if setting.kelvin is None and setting.tint is None:
            return white
        light = (setting.kelvin or white.temperature, white.tint if setting.tint is None else setting.tint)
        return replace(self.at(*light), estimate=white.estimate)

    def _estimate(self, context: Context) -> WhiteEstimate:
        statistics, state = context.statistics, context.state
        assert statistics is not None
        estimate = self.estimator(statistics)
        if statistics.window is None or self.estimator.settings.method != "default":
            return estimate
        search = state["search"] = search_on(state.get("search"), statistics, estimate)
        # Only the first search shows its steps. Later ones would make a steady white swing.
        if search.step == 0 or search.is_first:
            state["found"] = search.best
        return cast(WhiteEstimate, state["found"])

    def _toward(self, current: White, target: White, index: int) -> White:
        estimate = target.estimate
        assert estimate is not None
        confidence = estimate.confidence_code if self.fixed else CONTROL.quantize(estimate.confidence)
        start, end = (shares(self._codes(white.rgb)) for white in (current, target))
        codes = self.smoothing.step(index, start, end, int(np.asarray(confidence)))
        return self._located(codes if self.fixed else unit(codes), estimate)

    def _located(self, rgb: Array, estimate: WhiteEstimate | None = None) -> White:
        locus = self.table if self.fixed else self.profile
        return White(rgb, *locus.temperature(rgb), estimate)

    def _value(self, reals: ArrayLike) -> Array:
        return CONTROL.quantize(reals) if self.fixed else np.asarray(reals, np.float64)

    def _codes(self, value: Array) -> Codes:
        return value if self.fixed else CONTROL.quantize(value)
