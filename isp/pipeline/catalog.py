"""Making stages from what users name. A new built-in is one file in stages/pixel and one line here."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from inspect import isabstract, signature
from pkgutil import resolve_name
from typing import Any

from isp.base.culprits import accusing
from isp.base.errors import IspError, blaming, nearest
from isp.base.parameters import build, converted
from isp.pipeline.references import Reference
from stages.core.function import Function
from stages.core.stage import Stage

CATALOG = {
    "decompand": "stages.pixel.decompand:Decompand",
    "black_level": "stages.pixel.black_level:BlackLevel",
    "shading": "stages.pixel.shading:Shading",
    "defects": "stages.pixel.defects:Defects",
    "statistics": "stages.pixel.statistics_tap:StatisticsTap",
    "highlights": "stages.pixel.highlights:Highlights",
    "white_balance": "stages.pixel.white_balance:WhiteBalance",
    "exposure": "stages.pixel.exposure:Exposure",
    "color_denoise": "stages.pixel.denoise.stage:ColorDenoise",
    "denoise": "stages.pixel.denoise.stage:Denoise",
    "demosaic": "stages.pixel.demosaic.stage:Demosaic",
    "sharpen": "stages.pixel.sharpen:Sharpen",
    "local_tone": "stages.pixel.local_tone:LocalTone",
    "color_matrix": "stages.pixel.color_matrix:ColorMatrix",
    "matrix": "stages.pixel.matrix:Matrix",
    "multi_color_balance": "stages.pixel.multi_color_balance:MultiColorBalance",
    "tone": "stages.pixel.tone:Tone",
    "gamma": "stages.pixel.gamma:Gamma",
    "yuv": "stages.pixel.yuv:Yuv",
    "crop": "stages.pixel.crop:Crop",
    "scale": "stages.pixel.scale:Scale",
}
# These four are keywords of `insert` too. Any other keyword is the function's own.
_KEYWORDS = {"takes": str | None, "gives": str | None, "halo": int | None, "color": bool | None}
_DECLARATIONS = {"stateful": bool, "clip": bool, "resizes": bool, "inputs": tuple[str, ...]}

StageLike = Stage | type[Stage] | str | Callable[..., Any]


def make_stage(use: StageLike, parameters: Mapping[str, Any]) -> Stage:
    """A stage from a built-in's name, a class, a stage or a NumPy function, with its parameters."""
    target = use.__wrapped__ if isinstance(use, Reference) else use
    if isinstance(target, str):
        if target not in CATALOG:
            raise IspError(f"there is no stage called {target!r}. {nearest(target, CATALOG)}")
        return _instance(resolve_name(CATALOG[target]), parameters, target)
    if isinstance(target, Stage):
        kind = type(target)
        return (
            _instance(kind, {**parameters_of(target), **parameters}, kind.__name__) if parameters else target
        )
    if isinstance(target, type) and issubclass(target, Stage):
        return _instance(target, parameters, target.__name__)
    if not callable(use) or hasattr(target, "program"):
        raise IspError(f"a stage must be a built-in's name, a function or an isp.Stage, not {target!r}.")
    return _function(use, getattr(target, "declarations", {}), dict(parameters))


def own_name(use: StageLike) -> str:
    """What to call a stage that the user did not name: ``UnsharpMask`` becomes ``unsharp_mask``."""
    kind = type(use) if isinstance(use, Stage) else use
    name = kind if isinstance(kind, str) else getattr(kind, "__name__", "")
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower() if isinstance(kind, type) else name


def parameters_of(stage: Stage) -> dict[str, Any]:
    if isinstance(stage, Function):
        return dict(stage.parameters)
    if is_dataclass(stage):
        return {field.name: getattr(stage, field.name) for field in fields(stage) if field.init}
    return {name: value for name, value in vars(stage).items() if not name.startswith("_")}


def _instance(kind: type[Stage], parameters: Mapping[str, Any], name: str) -> Stage:
    if isabstract(kind):
        raise IspError(f"{name} has no method {min(kind.__abstractmethods__)}. Define it.")
    own = {field.name for field in fields(kind)} if is_dataclass(kind) else parameters
    for key in (_KEYWORDS.keys() | _DECLARATIONS.keys()) & parameters.keys() - set(own):
        raise IspError(f"{name} declares {key} itself. Set it in the class, or make it a field.")
    if is_dataclass(kind):
        return build(kind, parameters, name)
    if parameters and kind.__init__ is object.__init__:
        raise IspError(f"{name} takes no parameters. Mark it @dataclass(frozen=True) to make fields of them.")
    with accusing(name, kind.__init__):
        return kind(**parameters)


def _function(use: Callable[..., Any], declared: Mapping[str, Any], parameters: dict[str, Any]) -> Function:
    values = {**declared, **{key: parameters.pop(key) for key in _KEYWORDS if key in parameters}}
    for key in _DECLARATIONS.keys() & parameters.keys():
        if not _accepts(use, key):
            raise IspError(
                f"{key} is a declaration. Put @isp.stage({key}={parameters[key]!r}) above the function."
            )
    if isinstance(values.get("inputs"), str):
        values["inputs"] = (values["inputs"],)
    with blaming(getattr(use, "__name__", None)):
        checked = {
            key: converted(value, (_KEYWORDS | _DECLARATIONS)[key], key) for key, value in values.items()
        }
        return Function(use, parameters, in_side_path=checked.pop("color", None), **checked)


def _accepts(function: Callable[..., Any], keyword: str) -> bool:
    try:
        signature(function).bind_partial(**{keyword: None})
    except TypeError:
        return False
    except ValueError:  # Compiled functions may have no signature.
        pass
    return True
