"""What a file holds, as plain data. Nothing here may import Numba: the answer should be instant."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from isp.base.errors import IspError, warn
from isp.base.files import PathLike, file_size, open_input, read_bytes
from isp.base.listing import PICTURE_SUFFIXES
from isp.frame import RawFrame
from isp.images import jpeg_segments
from isp.images.exif import JPEG_SIGNATURE, named_values, orientation_of
from isp.images.limits import MAX_FILE_BYTES
from isp.images.reader import read_picture
from isp.images.stored_mappings import is_mappings_segment, mappings_from_segments
from isp.raw.guess import guess_layout
from isp.raw.plausibility import check_frame
from isp.raw.reader import read_raw

Facts = dict[str, Any]

_ZIP_SIGNATURE = b"PK\x03\x04"


def inspect(path: PathLike, *, guess: bool = False, **raw: Any) -> Facts:
    """The facts of a raw file, picture, tuning or model, ready for JSON. ``kind`` says which it is.

    ``raw`` takes the keywords of `read_raw`. With ``guess``, a dump's layout is worked out from its pixels.

    Example:
        >>> facts = isp.inspect("photo.dng")
        >>> facts["kind"], facts["pattern"]
        ('raw', 'RGGB')
    """
    size = file_size(path, MAX_FILE_BYTES)
    if guess:
        return {"input": str(path), "kind": "dump", "bytes": size, **guess_layout(path, **raw)}
    kind, facts = ("raw", _checked_facts(read_raw(path, **raw))) if raw else _identified(Path(path))
    return {"input": str(path), "kind": kind, "bytes": size, **facts}


def _identified(path: Path) -> tuple[str, Facts]:
    with open_input(path) as file:
        head = file.read(len(_ZIP_SIGNATURE))
    if head == _ZIP_SIGNATURE or path.suffix.lower() == ".json":
        return _fitted_facts(path)
    if head.startswith(jpeg_segments.START):
        return "jpeg", _jpeg_facts(path)
    if path.suffix.lower() in PICTURE_SUFFIXES:
        with suppress(IspError):  # Then it may be a mosaic, and the raw reader has the better message.
            picture = read_picture(path)
            height, width = picture.image.shape[:2]
            return "picture", _picture_facts(width, height, 8 * picture.image.itemsize, picture.exif)
    return "raw", raw_facts(read_raw(path))


def _fitted_facts(path: Path) -> tuple[str, Facts]:
    from isp.base.file_kinds import stored_kind
    from isp.editing import fix_model
    from isp.tuning.summary import summarize_tuning

    if stored_kind(path) == fix_model.KIND:
        return "model", dict(fix_model.FixModel.load(path).summary())
    return "tuning", summarize_tuning(path)


def _checked_facts(frame: RawFrame) -> Facts:
    check_frame(frame)
    return raw_facts(frame)


def raw_facts(frame: RawFrame) -> Facts:
    """A frame's geometry, levels and colour data. Levels are by position in the colour filter's cell."""
    profile = frame.profile
    as_shot = None
    if frame.as_shot is not None:
        white = np.asarray(frame.as_shot, np.float64)
        kelvin, tint = profile.temperature(white) if profile else (None, None)
        as_shot = {"gains": (white[1] / white).tolist(), "temperature": kelvin, "tint": tint}
    matrices = zip(profile.kelvins, profile.matrices, strict=True) if profile else ()
    return {
        "camera": frame.camera,
        "width": frame.width,
        "height": frame.height,
        "pattern": frame.pattern,
        "orientation": frame.orientation,
        "pixel_aspect": frame.pixel_aspect,
        "black_level": frame.black_cell.ravel().tolist(),
        "white_level": frame.white_cell.ravel().tolist(),
        "samples": {
            "min": int(frame.mosaic.min()),
            "max": int(frame.mosaic.max()),
            "clipped_percent": 100 * _count_clipped(frame) / frame.mosaic.size,
        },
        "baseline_exposure": frame.baseline_exposure,
        "as_shot": as_shot,
        "color_matrices": [
            {"temperature": kelvin, "xyz_to_camera": [list(row) for row in matrix]}
            for kelvin, matrix in matrices
        ],
        "shading_grid": None if frame.shading is None else list(frame.shading.shape),
        "exif": _plain_exif(frame.exif),
    }


def _count_clipped(frame: RawFrame) -> int:
    samples, period = np.atleast_3d(frame.mosaic), frame.layout.period
    return sum(
        int(np.count_nonzero(samples[row::period, column::period, plane] >= int(np.ceil(level))))
        for (plane, row, column), level in np.ndenumerate(frame.white_cell)
    )


def _jpeg_facts(path: Path) -> Facts:
    layout = jpeg_segments.parse_jpeg(read_bytes(path, MAX_FILE_BYTES), str(path))
    blocks = [each.payload for each in layout.metadata if each.is_a(jpeg_segments.APP1, JPEG_SIGNATURE)]
    exif = blocks[0].removeprefix(JPEG_SIGNATURE) if blocks else b""
    facts = _picture_facts(layout.width, layout.height, layout.bits, exif)
    try:
        mappings = mappings_from_segments(layout.metadata, str(path))
    except IspError as error:  # The rest of the file is still worth showing.
        warn(str(error))
        mappings = None
    if mappings:
        facts["mappings"] = {
            "temperature": mappings.temperature,
            "tint": mappings.tint,
            "temperatures": list(mappings.temperatures),
            "tint_range": list(mappings.tint_range),
            "bytes": sum(len(each.encode()) for each in layout.metadata if is_mappings_segment(each)),
        }
    return facts


def _picture_facts(width: int, height: int, bits: int, exif: bytes) -> Facts:
    return {
        "width": width,
        "height": height,
        "bits": bits,
        "orientation": orientation_of(exif),
        "mappings": None,
        "exif": _plain_exif(named_values(exif)),
    }


def _plain_exif(values: Mapping[str, object]) -> Facts:
    def plain(value: object) -> object:
        if isinstance(value, bytes):
            return value.partition(b"\0")[0].decode(errors="replace").strip()
        if isinstance(value, int):
            return value
        return float(value) if isinstance(value, Real) and np.isfinite(float(value)) else str(value)

    return {name: plain(value) for name, value in values.items()}
