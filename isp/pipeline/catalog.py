"""The stages that users can name. A new stage is one file in stages/pixel and one line here."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from isp.base.errors import IspError, blaming, nearest
from isp.base.parameters import build, converted
from stages.core.function import Function
from stages.core.stage import Signal, Stage

CATALOG = {
    "black_level": "stages.pixel.black_level:BlackLevel",
    "shading": "stages.pixel.shading:Shading",
    "defects": "stages.pixel.defects:Defects",
    "statistics": "stages.pixel.statistics_tap:StatisticsTap",
    "white_balance": "stages.pixel.white_balance:WhiteBalance",
    "exposure": "stages.pixel.exposure:Exposure",
    "demosaic": "stages.pixel.demosaic.stage:Demosaic",
    "color_matrix": "stages.pixel.color_matrix:ColorMatrix",
    "matrix": "stages.pixel.color_matrix:Matrix",
    "multi_color_balance": "stages.pixel.multi_color_balance:MultiColorBalance",
    "tone": "stages.pixel.tone:Tone",
    "gamma": "stages.pixel.gamma:Gamma",
}

StageLike = Stage | str | Callable[..., Any]


def stage(use: StageLike, /, **parameters: Any) -> Stage:
    """A stage from a built-in's name or a NumPy function, with its parameters.

    A function also accepts ``takes`` and ``gives`` (signal names), ``halo`` and ``color``.
    """
    if isinstance(use, Stage):
        return build(type(use), vars(use) | parameters, type(use).__name__) if parameters else use
    if isinstance(use, str):
        if use not in CATALOG:
            raise IspError(f"there is no stage called {use!r}. {nearest(use, CATALOG)}")
        built: Stage = build(resolve_name(CATALOG[use]), parameters, use)
        return built
    if not callable(use):
        raise IspError(f"a stage must be a built-in's name or a function, not {use!r}.")
    with blaming(getattr(use, "__name__", None)):
        takes, gives = (_signal(parameters.pop(port, None)) for port in ("takes", "gives"))
        halo = converted(parameters.pop("halo", None), int | None, "halo")
        color = converted(parameters.pop("color", None), bool | None, "color")
        return Function(use, (takes,) if takes else tuple(Signal), gives, halo, color, parameters)


def _signal(name: object) -> Signal | None:
    if name is not None and name not in list(Signal):
        raise ValueError(f"there is no signal called {name!r}. {nearest(str(name), map(str, Signal))}")
    return None if name is None else Signal(str(name))
