"""The decorator that tells a pipeline what a function needs."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import update_wrapper
from typing import Any

from isp.base.errors import IspError

Function = Callable[..., Any]


class Declared:
    """A function with its declarations. Calling it calls the function."""

    __wrapped__: Function
    __qualname__: str

    def __init__(self, function: Function, declarations: Mapping[str, Any]) -> None:
        update_wrapper(self, function, updated=())
        self.declarations: Mapping[str, Any] = {**getattr(function, "declarations", {}), **declarations}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def __reduce__(self) -> Any:
        # As a decorator it has taken the function's name, which is all that pickle could store of that.
        name = getattr(self, "__qualname__", "")
        if getattr(sys.modules.get(self.__module__), name, None) is self and self.__module__ != "__main__":
            return name
        return Declared, (self.__wrapped__, self.declarations)


def stage(
    function: Function | None = None,
    /,
    *,
    halo: int | None = None,
    takes: str | None = None,
    gives: str | None = None,
    color: bool | None = None,
    stateful: bool = False,
    clip: bool = True,
    resizes: bool = False,
    inputs: Sequence[str] = (),
) -> Function:
    """Declare what a function needs when it becomes a stage.

    The function gets float32 samples (H×W) or colours (H×W×3) with black at 0 and white at 1, or the sensor's
    codes before ``black_level``, and returns floats. A parameter called ``context`` gets an `isp.Context`.

    Args:
        halo: How many pixels it reads to each side. With a halo it runs on strips; without, on whole frames.
        takes: The kind of signal that it accepts: ``raw``, ``mosaic``, ``camera_rgb``, ``linear_srgb``,
            ``srgb`` or ``yuv``. By default, any.
        gives: The kind that it returns. By default, the kind that it takes.
        color: Whether the side path runs it too, so that retuning follows it.
        stateful: It sees each frame of a sequence once, whole and in order, and keeps ``context.state``.
        clip: With False, it may return values below 0 and above 1.
        resizes: It may return another height and width.
        inputs: The stages whose outputs it takes, as that many arguments, in place of the previous one's.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> @isp.stage(halo=0)
        ... def dim(rgb, by=0.5):
        ...     return rgb * by
        >>> capture = isp.Pipeline().insert(dim, after="color_matrix", by=0.8).run(frame)
    """
    stated = {"halo": halo, "takes": takes, "gives": gives, "color": color}
    flags = {"stateful": stateful, "clip": clip, "resizes": resizes, "inputs": inputs}

    def declare(function: Function) -> Function:
        if not callable(function) or isinstance(function, type):
            raise IspError(
                f"isp.stage decorates a function, not {function!r}. Give its settings as keywords."
            )
        return Declared(function, {key: value for key, value in stated.items() if value is not None} | flags)

    return declare if function is None else declare(function)
