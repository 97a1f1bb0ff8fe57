"""Running a part of the graph on an array."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import IspError, blaming
from isp.pipeline.graph import INPUT, Graph
from isp.pipeline.linking import Link
from isp.pipeline.overrides import Overrides, resolve
from isp.pipeline.pixel_path import PixelPath
from isp.pipeline.programming import nominal, program, stand_in
from isp.pipeline.registers import Registers
from isp.pipeline.settings import Settings
from stages.arrays import Array
from stages.core.context import Context, Size
from stages.core.layout import LINEAR, Layout
from stages.core.signal import MAX_BITS, Kind, Signal, as_pixels, as_planes

# The stages before the part are only rehearsed, on a frame that any crop fits in.
_AMPLE = Size(1 << 14, 1 << 14)
_USUAL_BITS = 16


def apply(
    graph: Graph,
    links: Sequence[Link],
    settings: Settings,
    arrays: ArrayLike | Mapping[str, ArrayLike],
    registers: Registers,
    span: tuple[str | None, str | None],
    pattern: str | None,
) -> Array:
    first, last = (
        graph.index(name or default)
        for name, default in zip(span, (links[0].name, links[-1].name), strict=True)
    )
    if first > last:
        raise IspError(f"{links[first].name} comes after {links[last].name}. Swap first and last.")
    part, fixed = links[first : last + 1], settings.hardware is not None
    inputs = _inputs(arrays, part)

    kinds = {INPUT: Kind.RAW} | {link.name: link.gives for link in links}
    sensor, context = nominal(
        _layout(pattern or registers.pattern, inputs, kinds), _AMPLE, _bits(inputs, kinds)
    )
    if registers.sensor_bits:
        white = np.full_like(context.white_level, (1 << registers.sensor_bits) - 1)
        context = context.changed(white_level=white)
    given = resolve(registers, links, settings.hardware, sensor, context)
    _check_complete(part, given)
    before = program(links[:first], {INPUT: sensor}, stand_in(context), given.values, fixed)
    signals = {INPUT: sensor} | {block.link.name: block.output for block in before}

    sources = {name: _source(name, array, signals[name]) for name, array in inputs.items()}
    path = PixelPath(sources, fixed=fixed, threads=settings.threads)
    path.program(part, _with_decisions(context, given), given.values)
    for block in path.blocks.values():
        block.tell_warnings()
    return as_pixels(path.whole(part[-1].name)).copy()


def _inputs(arrays: ArrayLike | Mapping[str, ArrayLike], part: Sequence[Link]) -> dict[str, Array]:
    own = {link.name for link in part}
    wanted = list(dict.fromkeys(name for link in part for name in link.inputs if name not in own))
    named = arrays if isinstance(arrays, Mapping) else {wanted[0]: arrays}
    if missing := [name for name in wanted if name not in named]:
        raise IspError(
            f"these stages also read {' and '.join(missing)}. Give a dictionary of arrays with the keys "
            f"{', '.join(wanted)}, as in capture.taps."
        )
    inputs = {name: np.asarray(named[name]) for name in wanted}
    for name, array in inputs.items():
        if array.dtype.kind not in "iuf":
            raise IspError(f"apply takes an array, not {type(named[name]).__name__}. For a frame, use run.")
    return inputs


def _layout(pattern: str | None, inputs: Mapping[str, Array], kinds: Mapping[str, Kind]) -> Layout:
    if pattern is None:
        mosaics = [array for name, array in inputs.items() if not kinds[name].is_rgb]
        if any(array.ndim == 2 for array in mosaics):
            raise IspError(
                "a mosaic needs its pattern, which these registers do not hold. Give pattern='RGGB'."
            )
        pattern = LINEAR if mosaics else "RGGB"
    with blaming():
        return Layout.parse(pattern)


def _bits(inputs: Mapping[str, Array], kinds: Mapping[str, Kind]) -> int:
    """The width of the sensor's bus. Past the raw stages it only has to hold any black level."""
    raws = [array for name, array in inputs.items() if kinds[name] == Kind.RAW]
    is_narrow = raws and all(
        array.dtype.itemsize != 4 and array.size and array.max() < 1 << _USUAL_BITS for array in raws
    )
    return _USUAL_BITS if is_narrow else MAX_BITS


def _check_complete(part: Sequence[Link], given: Overrides) -> None:
    """Without a frame, nothing can be decided."""
    for link in part:
        for name in () if link.format and link.format.bypass else link.stage.applies.values():
            if name not in given.values.get(link.name, ()):
                raise IspError(
                    f"{link.name} needs the register {link.name}.{name}. Start from pipeline.decide(frame), "
                    "or give it."
                )


def _with_decisions(context: Context, given: Overrides) -> Context:
    values = {
        field: register.real for field, register in given.decisions.items() if field in ("gains", "ccm")
    }
    gain = given.decisions.get("digital_gain")
    return context.changed(**values, digital_gain=gain and gain.real.item())


def _source(name: str, array: Array, signal: Signal) -> tuple[Signal, Array]:
    where, period = f"the array for {name}", signal.layout.period
    if (
        array.ndim < 2
        or array.shape[2:] != ((3,) if signal.planes == 3 else ())
        or min(array.shape[:2]) < period
    ):
        shape = "H×W×3" if signal.planes == 3 else f"H×W, of at least {period}×{period}"
        raise IspError(
            f"{where} must be {signal.kind}, {shape}, not of shape {array.shape}. See capture.taps."
        )
    if array.dtype.kind not in ("iu" if signal.integer else "f"):
        wanted = f"whole codes, with white at {signal.white}" if signal.integer else "floats, with white at 1"
        raise IspError(f"{where} must hold {wanted}, not {array.dtype}. Convert it.")
    is_bounded = signal.integer or signal.is_plain
    if not np.isfinite(array).all() or (
        is_bounded and not signal.floor <= array.min() <= array.max() <= signal.ceiling
    ):
        raise IspError(
            f"{where} must lie from {signal.floor} to {signal.ceiling}, "
            f"not from {array.min()} to {array.max()}. Scale or clip it."
        )
    planes = np.ascontiguousarray(as_planes(array), signal.dtype)
    return signal._replace(width=array.shape[1], height=array.shape[0]), planes
