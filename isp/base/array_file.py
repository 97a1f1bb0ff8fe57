"""The container of tuning and model files: an ``.npz`` archive with a JSON header."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isp.base.errors import IspError
from isp.base.files import PathLike, atomic_output, check_version, read_bytes

_HEADER = "header.json"


def save_arrays(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Write the same bytes for the same content."""
    members = {_HEADER: json.dumps({"format": kind, "version": version, **header}, indent=1).encode()}
    for name, array in sorted(arrays.items()):
        buffer = io.BytesIO()
        np.lib.format.write_array(buffer, np.asarray(array, order="C"), version=(1, 0), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    with atomic_output(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def load_arrays(
    path: PathLike, kind: str, newest: int, limit: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The header and arrays of a file of this ``kind`` that unpacks to at most ``limit`` bytes.

    Arrays hold finite numbers or text. The archive's checksums catch damage.
    """
    data = read_bytes(path, limit)
    if not data.startswith(b"PK"):
        writer = "isp calibrate" if kind == "tuning" else "isp train"
        raise IspError(f"{path}: is not a {kind} file. Give one that '{writer}' wrote.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise IspError(
                    f"{path}: unpacks to more than the limit of {limit:,} bytes for a {kind} file."
                )
            header = json.loads(_read(archive, _HEADER))
            if header["format"] != kind:
                raise IspError(f"{path}: is a {header['format']} file, not a {kind} file.")
            check_version(header["version"], newest, path)
            names = [name for name in archive.namelist() if name != _HEADER]
            return header, {name.removesuffix(".npy"): _array(_read(archive, name)) for name in names}
    except IspError:
        raise
    except Exception as error:  # zipfile, zlib, json and NumPy's header parser each fail in their own ways
        raise IspError(
            f"{path}: is damaged or is not a {kind} file ({error}). Copy or make it again."
        ) from None


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unknown compression")
    with archive.open(info) as member:
        return member.read(info.file_size + 1)


def _array(content: bytes) -> NDArray[Any]:
    # Not read_array, which would allocate whatever size the header claims.
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "biufU" or math.prod(shape) * dtype.itemsize != len(content) - stream.tell():
        raise ValueError("an array does not match its header")
    array = np.frombuffer(content, dtype, offset=stream.tell()).reshape(
        shape, order="F" if fortran_order else "C"
    )
    if dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError("an array holds values that are not finite")
    return array.astype(dtype.newbyteorder("="), order="C")
