"""How many frames a raw file holds."""

from pathlib import Path
from typing import Any

from isp.base.files import PathLike
from isp.raw.array_files import count_arrays
from isp.raw.containers import HEAD_BYTES, identify
from isp.raw.dump import is_dump, stated_geometry
from isp.raw.sensor import Sensor

_STACK_SUFFIXES = (".npy", ".tif", ".tiff")


def count_frames(path: PathLike, *, sensor: PathLike | None = None, **options: Any) -> int:
    """The frames to take from a file, given `read_raw`'s keywords: all, unless these pick one.

    A file that cannot be read counts as one frame, so that reading it reports the cause.
    """
    file, suffix = Path(path), Path(path).suffix.lower()
    try:
        described = Sensor.of(sensor).updated(**options)
        if described.frame is not None or not file.is_file():
            return 1
        with file.open("rb") as stream:
            kind, length = identify(stream.read(HEAD_BYTES)), file.stat().st_size
            if described.size and is_dump(kind, suffix, described):
                return len(stated_geometry(length, described.size, described).frame_starts(length)) or 1
            return count_arrays(stream, kind) if suffix in _STACK_SUFFIXES else 1
    except (OSError, ValueError):
        return 1
