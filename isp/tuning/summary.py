"""What a tuning file says of itself. Reading that much needs none of the algorithms, so it is instant."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from isp.base.array_file import load_arrays
from isp.base.errors import IspError
from isp.base.files import PathLike
from isp.tuning.raspberry_pi.document import Document
from isp.tuning.raspberry_pi.reading import PiTuning, is_document
from isp.tuning.raspberry_pi.units import FULL_SCALE
from stages.arrays import Array

KIND, VERSION = "tuning", 2
TABLES = ("shading_by_light", "white_curve", "matrices")
"""The parts that are held by temperature."""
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
    if is_document(path):
        return _summarize_imported(PiTuning.load(path))
    with reading_tuning(path) as (header, arrays):
        profile = header["profile"]
        facts = {
            "version": header["version"],
            "camera": str(header["camera"]),
            "generic": header["generic"] is True,
            "fitted_to": [str(source) for source in header["sources"]],
            "images_seen": len(arrays["fingerprints"]),
            "matrix_temperatures": _whole(
                arrays.get("matrices/kelvins", () if profile["assumed"] else profile["kelvins"])
            ),
            "matrix_banks": {
                name.removesuffix("/gains"): len(array)
                for name, array in arrays.items()
                if name.endswith("/gains") and name != "noise/gains"
            },
            "shading_grid": list(arrays["shading"].shape) if "shading" in arrays else None,
        }
        if header["version"] == 1:
            return facts
        return facts | {
            "shading_temperatures": _whole(arrays.get("shading_by_light/kelvins", ())),
            "white_temperatures": _whole(arrays.get("white_curve/kelvins", ())),
            "black_level_16bit": _whole(arrays["black"] * FULL_SCALE) if "black" in arrays else None,
            "noise_gains": arrays["noise/gains"].tolist() if "noise/gains" in arrays else [],
            "gamma_points": len(arrays.get("gamma", ())),
            "defects": len(arrays.get("defects/places", ())),
            "kept_sections": list(Document.parse(header["imported"]).sections)
            if "imported" in header
            else [],
        }


def _summarize_imported(theirs: PiTuning) -> dict[str, Any]:
    tables = {"matrix": theirs.matrices, "shading": theirs.shading_by_light, "white": theirs.white_curve}
    return {
        "format": "Raspberry Pi",
        "target": theirs.document.target,
        **{f"{name}_temperatures": _whole(table.kelvins if table else ()) for name, table in tables.items()},
        "black_level_16bit": None if theirs.black is None else _whole(theirs.black * FULL_SCALE),
        "noise_gains": theirs.noise.gains.tolist() if theirs.noise else [],
        "gamma_points": 0 if theirs.gamma is None else len(theirs.gamma),
        "kept_sections": list(theirs.document.sections),
        "unused": theirs.unused,
    }


def _whole(values: Iterable[float]) -> list[int]:
    return [round(value) for value in values]
