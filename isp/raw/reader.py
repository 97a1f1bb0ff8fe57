"""Open any raw file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from isp.base.errors import blaming, warn
from isp.base.file_kinds import Kind, kind_of
from isp.base.files import PathLike, file_size, open_input
from isp.frame import RawFrame
from isp.raw.arrays import read_array_frame
from isp.raw.containers import HEAD_BYTES, Container, describe_foreign, identify
from isp.raw.dng import read_dng
from isp.raw.dng_color import warn_of_implausible
from isp.raw.dump import DUMP_SUFFIXES, is_dump, read_dump
from isp.raw.limits import MAX_FILE_BYTES
from isp.raw.plausibility import check_frame
from isp.raw.samples import OVERSHOOT
from isp.raw.sensor import Levels, Sensor
from isp.raw.tags import PHOTOMETRIC_CFA, Tag
from isp.raw.tiff import Directory, Tiff
from isp.raw.unsigned_files import camera_hint, read_behind_picture, read_by_length
from stages.core.companding import Companding

CAMERA_SUFFIXES = frozenset({
    ".3fr", ".ari", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dcs", ".dng", ".erf", ".fff", ".gpr", ".iiq",
    ".k25", ".kdc", ".mef", ".mos", ".mrw", ".nef", ".nrw", ".orf", ".ori", ".pef", ".raf", ".rw2", ".rwl",
    ".sr2", ".srf", ".srw", ".x3f",
})  # fmt: skip
# What to look for in a folder. A file's content, not its name, decides how it is read.
RAW_SUFFIXES = CAMERA_SUFFIXES | DUMP_SUFFIXES | {".pgm", ".npy"}

_USES = {
    Kind.HARDWARE: "It is text. Give it as --hardware; `isp graph --hardware FILE` shows its formats.",
    Kind.SETTINGS: "It is text. Give it as --config, --sensor or --hardware, whichever it describes.",
    Kind.REGISTERS: "It is text. Give it as --registers.",
    Kind.PI_TUNING: "Give it as --tuning.",
    Kind.TABLE: "Open it in a spreadsheet.",
    Kind.REPORT: "Open it in a browser.",
}


def read_raw(
    path: PathLike,
    *,
    size: tuple[int, int] | str | None = None,
    pattern: str | None = None,
    bits: int | None = None,
    packing: str | None = None,
    stride: int | None = None,
    offset: int | None = None,
    align: str | None = None,
    frame: int | None = None,
    black: Levels | None = None,
    white: Levels | None = None,
    decompand: str | Sequence[Sequence[int]] | None = None,
    noise: str | Sequence[float] | None = None,
    sensor: PathLike | None = None,
) -> RawFrame:
    """Read a camera's raw file, a headerless dump, or a mosaic in a PGM, PNG, TIFF or ``.npy`` file.

    A dump needs ``size``, ``pattern`` and ``bits``. The last two and the levels also override a camera's
    file. A file that cannot be read raises `IspError`. It is safe to call from several threads.

    Args:
        size: (width, height) in pixels, or text such as ``"1920x1080"``.
        pattern: As for `RawFrame`, such as ``"BGGR"``.
        bits: The width of a sample, up to 24.
        packing: ``u8``, ``u16le``, ``u16be``, ``u32le``, ``mipi10``, ``mipi12``, ``mipi14``, ``10p``,
            ``12p``, ``12packed``, ``msb10``, ``msb12`` or ``msb14``. ``camera`` reads a camera's headerless
            file, which LibRaw knows only by its length.
        stride: The bytes from one row to the next.
        offset: The bytes before the first row.
        align: ``"high"`` says that the bits lie at the top of each sample.
        frame: One of the several in a file, from 0.
        black, white: The levels in the sensor's codes, as for `RawFrame`.
        decompand: An HDR sensor's knee points, each a code and its linear value.
        noise: (shot, read), as for `RawFrame`.
        sensor: A TOML file of the same keys, which the keywords override.

    Example:
        >>> frame = isp.read_raw("photo.dng")
        >>> frame.mosaic.tofile("frame.raw")
        >>> dump = isp.read_raw("frame.raw", size=(frame.width, frame.height), pattern="RGGB", bits=14)
    """
    source = str(path)
    described = Sensor.of(sensor)
    length = file_size(path, MAX_FILE_BYTES)
    by_length = isinstance(packing, str) and packing.lower() == "camera"
    with blaming(source):
        described = described.updated(
            size=size, pattern=pattern, bits=bits, packing=None if by_length else packing, stride=stride,
            offset=offset, align=align, frame=frame, black=black, white=white, decompand=decompand,
            noise=noise,
        )  # fmt: skip
        with open_input(path) as stream:
            result = _overridden(_read(stream, length, described, source, by_length), described)
        if described.decompand is not None:
            result = _decompanded(result, described.decompand)
    if not described.frame:  # A pipeline checks the frame that it starts on, and the others would repeat it.
        check_frame(result, black_is_final=described.black is not None)
    return result


def _read(stream: BinaryIO, length: int, sensor: Sensor, source: str, by_length: bool) -> RawFrame:
    head, suffix = stream.read(HEAD_BYTES), Path(source).suffix.lower()
    kind = identify(head)
    if by_length:
        if kind is Container.HEADERLESS:
            return _with_levels(read_by_length(stream, length, source), sensor)
        warn(f"{source}: --packing had no effect, because it states its own layout.")
    if is_dump(kind, suffix, sensor):
        try:
            if suffix in CAMERA_SUFFIXES and not sensor.size:
                raise ValueError(f"does not start as a {suffix} file does. Copy it again from its source.")
            return read_dump(stream, length, sensor, source)
        except ValueError as error:
            _refuse_other_kinds(Path(source))
            raise ValueError(f"{error}{'' if sensor.size else camera_hint(source)}") from error
    if kind is Container.FOREIGN:
        raise ValueError(f"is {describe_foreign(head)}")
    if kind is Container.PICTURE:
        return _with_levels(read_behind_picture(stream, length, source), sensor)
    if kind is Container.TIFF:
        first = Tiff(stream).first
        if Tag.DNGVersion in first:
            return _with_levels(read_dng(first, source, wide=(sensor.bits or 0) > 16), sensor)
        if suffix in CAMERA_SUFFIXES or _is_from_camera(first, sensor):
            kind = Container.MAKER
    if kind is Container.MAKER:
        from isp.raw.libraw import read_maker_format

        return _with_levels(read_maker_format(stream, length, source), sensor)
    return read_array_frame(stream, kind, sensor, source)


def _refuse_other_kinds(path: Path) -> None:
    """A file of a kind that is known needs no advice on dumps."""
    kind = kind_of(path, path.suffix.lower()) if path.is_file() else None
    if kind in _USES:
        raise ValueError(f"is {kind.description}, not a raw file. {_USES[kind]}")


def _is_from_camera(first: Directory, sensor: Sensor) -> bool:
    """Whether a TIFF is a maker's raw format. These put a small preview first, or the mosaic itself."""
    if Tag.Make not in first:
        return False
    if Tag.SubIFDs in first or first.integer(Tag.PhotometricInterpretation) == PHOTOMETRIC_CFA:
        return True
    return sensor.pattern is None and first.has_next


def _with_levels(frame: RawFrame, sensor: Sensor) -> RawFrame:
    """A camera's own frame, with the levels that the user gave in place of its own."""
    sensor.chosen_frame(1)
    sensor.warn_of_unused(("packing", "stride", "offset", "align"), frame.source, "it states its own layout")
    top = (1 << sensor.bits) - 1 if sensor.bits else frame.white_level
    return replace(
        frame,
        pattern=sensor.pattern or frame.pattern,
        black_level=frame.black_level if sensor.black is None else sensor.black,
        states_black=True,
        white_level=top if sensor.white is None else sensor.white,
    )


def _decompanded(frame: RawFrame, curve: Companding) -> RawFrame:
    if frame.white_cell.max() > OVERSHOOT * curve.codes[-1]:
        warn(
            f"{frame.source}: the companding curve ends at code {curve.codes[-1]}, far below the white level "
            f"{frame.white_cell.max():g}, so all above it is clipped. Add the last knee, or check --bits."
        )
    black, white = curve.levels(frame.black_cell, frame.white_cell)
    return replace(
        frame, mosaic=curve.samples(frame.mosaic), black_level=black.ravel(), white_level=white.ravel()
    )


def _overridden(frame: RawFrame, sensor: Sensor) -> RawFrame:
    if sensor.size and sensor.size != (frame.width, frame.height):
        raise ValueError(
            f"says itself that it is {frame.width}x{frame.height}. Leave --size out for this file."
        )
    if profile := sensor.profile():
        warn_of_implausible(profile, f"{frame.source}, by its sensor file")
    changes: dict[str, Any] = {
        "xyz_to_camera": profile,
        "states_black": frame.states_black or sensor.black is not None,
        "as_shot": sensor.as_shot,
        "orientation": sensor.orientation,
        "noise": sensor.noise,
        "camera": sensor.name,
    }
    return replace(frame, **{name: value for name, value in changes.items() if value is not None})
