"""A pipeline's graph as plain data."""

from typing import Any

import numpy as np

from isp.firmware.custom import CustomControl
from isp.pipeline.catalog import parameters_of
from isp.pipeline.linking import Link, statistics_index
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.settings import Settings
from stages.core.curves import Curve
from stages.core.function import Function
from stages.core.stage import Stage


def describe(pipeline: Pipeline) -> dict[str, Any]:
    """The three paths as plain data, with the keys of ``isp graph --json``."""
    links, settings = pipeline.links, pipeline.settings
    tap = statistics_index(links)
    return {
        "hardware": settings.hardware.name if settings.hardware else None,
        "stages": [
            {
                "name": link.name,
                "inputs": list(link.inputs),
                "takes": str(link.takes),
                "gives": str(link.gives),
                "parameters": plain_parameters(link.stage),
                "format": format_text(link),
                "controlled": link.controlled,
            }
            for link in links
        ],
        "statistics": links[tap].name,
        "control": _control(links[tap], settings),
        "algorithms": pipeline.algorithms,
        "side": [link.name for link in links[tap + 1 :] if link.in_side_path],
        "temperatures": list(settings.temperatures),
    }


def format_text(link: Link) -> str:
    """A stage's widths and modes in a few words. Empty in floating point."""
    chosen = link.format
    if chosen is None or chosen.bypass:
        return "bypassed" if chosen else ""
    parts = [
        "" if link.gives == "raw" else f"{chosen.bits} bits",
        *(f"{'×' if key == 'coefficient' else key} {format}" for key, format in chosen.named),
    ]
    if isinstance(link.stage, Curve):
        segments = sum(count for count, _ in chosen.segments)
        parts.append(f"{segments} segments" if segments else "full table")
    return ", ".join(filter(None, [*parts, str(chosen.rounding), str(chosen.overflow)]))


def plain_parameters(stage: Stage) -> dict[str, Any]:
    """A stage's parameters, as JSON can hold them."""
    if isinstance(stage, Function):
        name = getattr(stage.function, "__name__", "function")
        return {"function": name, **{key: repr(value) for key, value in stage.parameters.items()}}
    return {key: _plain(value) for key, value in parameters_of(stage).items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return tuple(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else repr(value)


def _control(tap: Link, settings: Settings) -> list[str]:
    """The steps from the statistics to the matrix, and then the algorithms that a user added."""
    white, bank = settings.white, settings.matrices.upper()
    own = {
        each.name: f"{each.name} ({getattr(each.function, '__name__', 'function')})"
        for each in settings.algorithms
        if isinstance(each, CustomControl)
    }
    if "white" in own or white.is_stated:  # Only our own estimate's errors are buffered.
        bank = bank.removesuffix("WEB")
    estimator, matrix = own.pop("white", f"white balance ({settings.awb.method})"), own.pop("matrix", None)
    if white.is_stated:
        stated = "as shot" if white.as_shot else f"{white.kelvin:g} K" if white.kelvin else "stated gains"
        return [stated, matrix or bank, *own.values()]
    grids = [vars(tap.stage), *([vars(settings.hardware.statistics)] if settings.hardware else [])]
    size = "×".join(str(min(grid[side] for grid in grids)) for side in ("columns", "rows"))
    return [f"{size} zones", estimator, matrix or bank, *own.values()]
