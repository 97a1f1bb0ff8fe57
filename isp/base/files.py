"""Reading with limits and writing without loss."""

import codecs
import json
import os
import re
import shutil
import stat
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from isp.base.errors import IspError, nearest, warn
from isp.base.file_kinds import Kind, kind_of
from isp.base.origins import forget_origin
from isp.base.replacing import PathLike as PathLike
from isp.base.replacing import check_replaceable, unwritable
from isp.base.replacing import refuse_overwriting as refuse_overwriting

MAX_TOML_BYTES = 4 << 20
# Other alphabets come in runs, damaged UTF-8 still has its pairs, and Western text lacks the last bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81\x83\x8d\x8f\x90\x9d]")
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


@contextmanager
def atomic_output(path: PathLike, kind: Kind | None = None) -> Iterator[Path]:
    """Yield a hidden name to write to, which becomes ``path`` only if the block finishes.

    It replaces only a file of its own ``kind``, which is by default read from what was written. It takes
    that file's permissions, and a symbolic link leads to it afterwards.
    """
    named, final = Path(path), Path(os.path.realpath(path))
    partial = final.with_name(f".{final.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        if final.is_file():
            partial.touch(0o600)  # What replaces a private file is never readable by others.
        yield partial
        if os.path.lexists(final):
            check_replaceable(named, kind or kind_of(partial, named.suffix.lower()))
            _inherit(partial, final)
        partial.replace(final)
    except OSError as error:
        raise unwritable(named, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _inherit(new: Path, old: Path) -> None:
    """Pass on the owner, mode and extended attributes, as far as the user and the file system allow."""
    status = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        shutil.copystat(old, new)
    with suppress(OSError):
        os.utime(new)
    forget_origin(new)


def write_bytes(path: PathLike, *chunks: bytes | memoryview, kind: Kind | None = None) -> None:
    with atomic_output(path, kind) as partial, partial.open("wb") as file:
        file.writelines(chunks)


def file_size(path: PathLike, limit: int) -> int:
    """The size of a file that exists, is not empty and holds at most ``limit`` bytes."""
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        raise IspError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise IspError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if not stat.S_ISREG(status.st_mode):
        raise IspError(f"{path}: is not a regular file. Give a file's name.")
    if status.st_size == 0:
        raise IspError(f"{path}: the file is empty. Copy it again from its source.")
    if status.st_size > limit:
        raise IspError(
            f"{path}: holds {status.st_size:,} bytes, above the limit of {limit:,} for such a file."
        )
    return status.st_size


@contextmanager
def open_input(path: PathLike) -> Iterator[BinaryIO]:
    """A file to read, which is blamed for any ``OSError`` in the block."""
    try:
        with Path(path).open("rb") as stream:
            yield stream
    except OSError as error:
        raise IspError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


def read_bytes(path: PathLike, limit: int) -> bytes:
    file_size(path, limit)
    with open_input(path) as stream:
        return stream.read()


def read_text(path: PathLike, limit: int, *, or_windows: bool = False) -> str:
    """Text in UTF-8, or in the encoding that its byte-order mark names, with plain line ends.

    With ``or_windows``, Western text may be in Windows-1252, as spreadsheets save it.
    """
    data = read_bytes(path, limit)
    encoding = next(
        (name for marks, name in _MARKED_ENCODINGS.items() if data.startswith(marks)), "utf-8-sig"
    )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if not or_windows or encoding != "utf-8-sig" or _NOT_WESTERN.search(data):
            raise IspError(f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8.") from None
        text = data.decode("cp1252")
        warn(f"{path}: line {line} is not UTF-8, so the file is read as Windows-1252. Check its accents.")
    if "\0" in text:
        raise IspError(f"{path}: is not text, or is UTF-16 without a byte-order mark. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: PathLike) -> dict[str, Any]:
    file_size(path, MAX_TOML_BYTES)
    try:
        return _parsed_toml(path)
    except IspError:
        with suppress(OSError):
            if (kind := kind_of(Path(path), "")) in (Kind.TUNING, Kind.PI_TUNING):
                raise IspError(f"{path}: is {kind.description}, not TOML. Give it as --tuning.") from None
        raise


def _parsed_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Put Windows paths in 'single quotes'." if "\\" in text else "Correct that line."
        raise IspError(f"{path}: is not valid TOML: {error}. {remedy}") from None


def read_json(path: PathLike, limit: int) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise ValueError(f"the key {key!r} stands twice")
            table[key] = value
        return table

    text = read_text(path, limit)
    try:
        return json.loads(text, object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        raise IspError(f"{path}: is not valid JSON: {error}. Correct that place.") from None


def check_keys(table: Iterable[str], known: Iterable[str], where: object) -> None:
    """Raise for the first unknown key, naming the nearest valid one."""
    choices = list(known)
    for key in table:
        if key not in choices:
            raise IspError(f"{where}: unknown key {key!r}. {nearest(key, choices)}")


def check_version(version: object, newest: int, where: object) -> int:
    if type(version) is not int or version < 1:
        raise IspError(f"{where}: the format version must be a whole number from 1, not {version!r}.")
    if version > newest:
        raise IspError(
            f"{where}: has format version {version}, but this release reads up to {newest}. "
            "Upgrade camera-isp."
        )
    return version
