"""Models for `fix`. Checksums would stop most changes to an archive, so an input may be just its header."""

import io
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from isp.editing.fix_model import FixModel, TrainingSet
from stages.editing import histogram
from stages.editing.neighbors import NeighborModel

_HEADER = "header.json"


@cache
def _archive() -> bytes:
    shapes = (histogram.SIZE,), (1, histogram.SIZE), (3, 1), (3, 3, 11)
    model = FixModel(NeighborModel(*map(np.ones, shapes)), (TrainingSet(3, frozenset({"0a", "1b"})),))
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "seed"))
        return Path(folder, "seed").read_bytes()


def seeds() -> list[bytes]:
    return [_archive(), zipfile.ZipFile(io.BytesIO(_archive())).read(_HEADER)]


def parse(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fuzzed")
        if data.startswith(b"{"):
            with zipfile.ZipFile(io.BytesIO(_archive())) as seed, zipfile.ZipFile(path, "w") as archive:
                for name in seed.namelist():
                    archive.writestr(name, data if name == _HEADER else seed.read(name))
        else:
            path.write_bytes(data)
        model = FixModel.load(path)
    model.without(["0a"])
    assert np.isfinite(model.neighbors.mapping_for(np.full((1, 1, 3), 99, np.uint8))).all()
