"""The files of an export: words for ``$readmemh``, and binary vectors."""

import json
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.pipeline.routes import Sink
from stages.arrays import Array
from stages.core.signal import as_pixels, as_planes

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_SAMPLES_AT_ONCE = 1 << 19


def vector_bytes(samples: int, format: QFormat) -> int:
    return samples * (_line_bytes(format) + _word_type(format).itemsize)


class Folder:
    """Writes files, and gives their entries for the manifest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()

    def within(self, name: str) -> "Folder":
        (self.path / name).mkdir()
        return Folder(self.path / name)

    def words(self, name: str, codes: Array, format: QFormat) -> dict[str, Any]:
        """One word a line."""
        (self.path / f"{name}.hex").write_bytes(_as_lines(np.ravel(codes), format).data)
        return {"hex": f"{name}.hex", "shape": list(codes.shape), "bits": format.bits}

    def vector(self, name: str, samples: Array, format: QFormat) -> dict[str, Any]:
        """H×W or H×W×3 samples that are in hand."""
        planes = as_planes(samples)
        entry, write = self.stream(name, planes.shape, format)
        rows = max(_SAMPLES_AT_ONCE // planes[:, 0].size, 1)
        for top in range(0, planes.shape[1], rows):
            write(planes[:, top : top + rows], top)
        return entry

    def stream(self, name: str, shape: tuple[int, ...], format: QFormat) -> tuple[dict[str, Any], Sink]:
        """A vector of planes × rows × columns, and what takes its strips in any order."""
        planes, height, width = shape
        files = self.path / f"{name}.hex", self.path / f"{name}.bin"
        for file in files:
            file.touch()

        def write(strip: Array, top: int) -> None:
            samples = as_pixels(strip).ravel()
            contents = _as_lines(samples, format), samples.astype(_word_type(format))
            for file, content in zip(files, contents, strict=True):
                with self._lock, file.open("r+b") as opened:
                    opened.seek(top * planes * width * (content.nbytes // samples.size))
                    opened.write(content.data)

        entry = {
            "hex": files[0].name,
            "shape": [height, width, *[planes][: planes - 1]],
            "bits": format.bits,
            "signed": format.signed,
            "binary": files[1].name,
            "word_bytes": _word_type(format).itemsize,
        }
        return entry, write

    def text(self, name: str, text: str) -> None:
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text(text, "utf-8", newline="\n")

    def json(self, name: str, content: Mapping[str, Any]) -> None:
        self.text(name, json.dumps(content, indent=1) + "\n")


def _as_lines(codes: Array, format: QFormat) -> Array:
    words, digits = format.pattern(codes) if format.signed else codes, _line_bytes(format) - 1
    lines = np.full((words.size, digits + 1), ord("\n"), np.uint8)
    for place in range(digits):
        lines[:, digits - 1 - place] = _DIGITS[(words >> 4 * place) & 15]
    return lines


def _line_bytes(format: QFormat) -> int:
    return -(-format.bits // 4) + 1


def _word_type(format: QFormat) -> np.dtype[Any]:
    return np.dtype(f"<{'i' if format.signed else 'u'}{2 if format.bits <= 16 else 4}")
