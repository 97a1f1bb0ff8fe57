"""What a tuning file says of itself. Reading that much needs none of the algorithms, so it is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from isp.base.array_file import load_arrays
from isp.base.errors import IspError
from isp.base.files import PathLike
from stages.arrays import Array

KIND, VERSION = "tuning", 1
MAX_TUNING_BYTES = 64 << 20


@contextmanager
def reading_tuning(path: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """Give a file's header and arrays, and blame the file for whatever is then found wrong with them."""
    content = load_arrays(path, KIND, VERSION, MAX_TUNING_BYTES)
    try:
        yield content
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise IspError(f"{path}: the tuning is damaged: {cause}. Calibrate again.") from None


def summarize_tuning(path: PathLike) -> dict[str, Any]:
    with reading_tuning(path) as (header, arrays):
        profile = header["profile"]
        return {
            "version": header["version"],
            "camera": str(header["camera"]),
            "generic": header["generic"] is True,
            "fitted_to": [str(source) for source in header["sources"]],
            "images_seen": len(arrays["fingerprints"]),
            "matrix_temperatures": [] if profile["assumed"] else [round(k) for k in profile["kelvins"]],
            "matrix_banks": {
                name.removesuffix("/gains"): len(array)
                for name, array in arrays.items()
                if name.endswith("/gains")
            },
            "shading_grid": list(arrays["shading"].shape) if "shading" in arrays else None,
        }
