"""Write a frame as a DNG that `read_raw` reads back unchanged and that other converters open."""

import struct
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import tifffile
from numpy.typing import ArrayLike

from isp.base.errors import IspError, warn
from isp.base.file_kinds import Kind
from isp.base.files import PathLike, atomic_output
from isp.frame import RawFrame
from isp.raw.dng_color import CALIBRATIONS
from isp.raw.dng_lights import OTHER_LIGHT, illuminant_data, standard_light
from isp.raw.exif import CAPTURE_NUMBERS, CAPTURE_TEXTS, MAIN_TEXTS, unnamed_parts
from isp.raw.opcodes import AREA, GAIN_GRID, GAIN_MAP, HEADER
from isp.raw.tags import PHOTOMETRIC_CFA, PHOTOMETRIC_LINEAR_RAW, SOFTWARE, Tag
from stages.color.camera import CameraProfile
from stages.color.matrix_checks import TYPICAL_MATRIX
from stages.control.noise import NoiseModel
from stages.core.layout import MONOCHROME

_BYTE, _ASCII, _SHORT, _LONG, _RATIONAL, _UNDEFINED, _SIGNED_RATIONAL, _DOUBLE = 1, 2, 3, 4, 5, 7, 10, 12
_TAGS_OF_TYPE = {
    _BYTE: (Tag.DNGVersion, Tag.DNGBackwardVersion, Tag.CFAPattern, Tag.CFAPlaneColor),
    _SHORT: (
        Tag.Orientation, Tag.CFARepeatPatternDim, Tag.CFALayout, Tag.BlackLevelRepeatDim, Tag.ISOSpeedRatings,
        Tag.LinearizationTable, Tag.CalibrationIlluminant1, Tag.CalibrationIlluminant2, Tag.SubTileBlockSize,
    ),
    _LONG: (Tag.WhiteLevel, Tag.ActiveArea, Tag.RowInterleaveFactor, Tag.ColumnInterleaveFactor),
    _UNDEFINED: (Tag.OpcodeList1, Tag.OpcodeList2, Tag.OpcodeList3, Tag.IlluminantData1, Tag.IlluminantData2),
    _DOUBLE: (Tag.NoiseProfile,),
    _SIGNED_RATIONAL: (
        Tag.BaselineExposure, Tag.BaselineExposureOffset, Tag.BlackLevelDeltaH, Tag.BlackLevelDeltaV,
        *(tag for light in CALIBRATIONS for tag in (light.color, light.unit, light.forward)),
    ),
}  # fmt: skip
_TYPE_OF_TAG = {tag: kind for kind, tags in _TAGS_OF_TYPE.items() for tag in tags}
_VERSION, _VERSION_WITH_OTHER_LIGHTS = (1, 4, 0, 0), (1, 6, 0, 0)
_STAND_IN = CameraProfile.of(TYPICAL_MATRIX)


def write_dng(path: PathLike, frame: RawFrame, *, tags: Mapping[str, Any] | None = None) -> None:
    """Write an uncompressed DNG. ``tags`` adds or replaces tags by their DNG names; None removes one.

    DNG has no mask, and only one white level for a mosaic. It needs a matrix for a colour frame, so one
    without gets a typical camera's, which `read_raw` knows for a stand-in.

    Example:
        >>> isp.write_dng("lamp.dng", isp.simulate((192, 128), light="3200K"))
    """
    values = _tags_of(frame) | {Tag[name]: value for name, value in (tags or {}).items()}
    entries = [_entry(tag, value) for tag, value in values.items() if value is not None]
    with atomic_output(path, Kind.DNG) as partial:
        tifffile.imwrite(
            partial,
            frame.mosaic,
            photometric="rgb" if frame.layout.planes == 3 else "minisblack",
            subfiletype=0,
            metadata=None,
            software=SOFTWARE,
            byteorder="<",
            extratags=entries,
        )
        # Set afterwards, because tifffile will not write LinearRaw with one plane.
        with tifffile.TiffFile(partial, mode="r+") as file:
            photometric = PHOTOMETRIC_CFA if frame.layout.period > 1 else PHOTOMETRIC_LINEAR_RAW
            file.pages.first.tags["PhotometricInterpretation"].overwrite(photometric)
    if lost := unnamed_parts(frame.exif):
        warn(f"{path}: is written without the frame's {', '.join(lost)}. Keep the original if you need that.")


def _tags_of(frame: RawFrame) -> dict[Tag, Any]:
    layout, camera = frame.layout, frame.camera or "Unknown camera"
    tags: dict[Tag, Any] = {
        Tag.DNGVersion: _VERSION,
        Tag.DNGBackwardVersion: (1, 3, 0, 0),
        Tag.UniqueCameraModel: camera,
        Tag.Orientation: frame.orientation,
        Tag.BlackLevelRepeatDim: (layout.period, layout.period),
        Tag.BlackLevel: np.moveaxis(frame.black_cell, 0, -1),
        Tag.WhiteLevel: frame.white_cell.min(axis=(1, 2)),
        Tag.DefaultScale: (frame.pixel_aspect, 1) if frame.pixel_aspect >= 1 else (1, 1 / frame.pixel_aspect),
        Tag.BaselineExposure: frame.baseline_exposure,
    }
    tags |= {tag: frame.exif.get(tag.name) for tag in (*MAIN_TEXTS, *CAPTURE_TEXTS, *CAPTURE_NUMBERS)}
    if layout.period > 1:
        tags |= {Tag.CFARepeatPatternDim: (layout.period, layout.period), Tag.CFAPattern: layout.colors}
    if frame.as_shot is not None:
        tags[Tag.AsShotNeutral] = np.asarray(frame.as_shot) / np.max(frame.as_shot)
    if frame.shading is not None:
        tags[Tag.OpcodeList2 if layout.is_bayer else Tag.OpcodeList3] = _gain_maps(frame, frame.shading)
    is_gray = layout.pattern == MONOCHROME
    if isinstance(frame.noise, NoiseModel):
        pairs = np.stack([frame.noise.shot, frame.noise.read], axis=1)
        # DNG wants some shot noise.
        tags[Tag.NoiseProfile] = np.maximum(pairs[1:2] if is_gray else pairs, (1e-30, 0))
    return tags if is_gray else tags | _color_tags(frame.profile or _STAND_IN)


def _color_tags(profile: CameraProfile) -> dict[Tag, Any]:
    if len(profile.matrices) > len(CALIBRATIONS):
        raise IspError(f"a DNG holds two colour matrices, not {len(profile.matrices)}. Leave some out.")
    tags: dict[Tag, Any] = {}
    codes = [standard_light(kelvin) for kelvin in profile.kelvins]
    for index, (kelvin, calibration) in enumerate(zip(profile.kelvins, CALIBRATIONS, strict=False)):
        code = codes[index] if codes.count(codes[index]) == 1 else OTHER_LIGHT
        tags |= {calibration.light: code, calibration.color: profile.matrices[index]}
        if code == OTHER_LIGHT:
            tags[calibration.light_data] = illuminant_data(kelvin)
            tags[Tag.DNGVersion] = _VERSION_WITH_OTHER_LIGHTS
        if profile.forward_matrices:
            tags[calibration.forward] = profile.forward_matrices[index]
    return tags


def _gain_maps(frame: RawFrame, shading: ArrayLike) -> bytes:
    """One GainMap for each Bayer position, or for each colour, with its outer nodes on the corner pixels."""
    grids, layout, size = np.asarray(shading), frame.layout, np.array([frame.height, frame.width])
    if layout.is_bayer:
        grids = grids[layout.colors.ravel()] if len(grids) == 3 else grids
        areas = [(*divmod(position, 2), *size, 0, 1, 2, 2) for position in range(4)]
    else:
        grids = grids if layout.colors.size > 1 else grids[1:2]
        areas = [(0, 0, *size, plane, 1, 1, 1) for plane in range(len(grids))]
    nodes = np.array(grids.shape[1:])
    placement = GAIN_GRID.pack(*nodes, *((size - 1) / size / (nodes - 1)), *(0.5 / size), 1)
    maps = [
        AREA.pack(*area) + placement + grid.astype(">f4").tobytes()
        for area, grid in zip(areas, grids, strict=True)
    ]
    return opcode_list(*((GAIN_MAP, 0, parameters) for parameters in maps))


def opcode_list(*opcodes: tuple[int, int, bytes]) -> bytes:
    """The value of an OpcodeList tag, from each opcode's number, flags and parameters."""
    packed = (HEADER.pack(code, 0x01030000, flags, len(body)) + body for code, flags, body in opcodes)
    return struct.pack(">I", len(opcodes)) + b"".join(packed)


def _entry(tag: Tag, value: Any) -> tuple[int, int, int, Any, bool]:
    """A tag as tifffile takes it. Numbers are unsigned ratios unless the tag has another type."""
    if isinstance(value, str):
        return tag, _ASCII, 0, value.encode("utf-8", "replace"), True
    kind = _TYPE_OF_TAG.get(tag, _RATIONAL)
    if isinstance(value, bytes):
        return tag, kind, len(value), value, True
    numbers = np.ravel(value).tolist()
    if kind == _DOUBLE:
        return tag, kind, len(numbers), numbers, True
    if kind in (_RATIONAL, _SIGNED_RATIONAL):
        ratios = (Fraction(n).limit_denominator(int(2**30 / max(abs(n), 1))) for n in numbers)
        return tag, kind, len(numbers), [part for ratio in ratios for part in ratio.as_integer_ratio()], True
    return (
        tag,
        kind,
        len(numbers),
        [min(round(n), 65535 if kind == _SHORT else 2**32 - 1) for n in numbers],
        True,
    )
