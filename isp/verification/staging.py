"""The hidden folder in which an export grows until it is complete."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NAMES = f".{'[0-9a-f]' * 8}.partial"


@contextmanager
def staging_in(path: Path) -> Iterator[Path]:
    """Yield a new folder, and remove it afterwards. First remove those of exports that were killed."""
    for left in path.glob(_NAMES):
        with suppress(OSError), _held(left):
            shutil.rmtree(left)
    staging = path / f".{os.urandom(4).hex()}.partial"
    try:
        staging.mkdir(parents=True)
        with _held(staging):
            yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    """Raises `BlockingIOError` if a running export holds the folder. A lock ends with its process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:  # Some network file systems cannot lock a folder.
            pass
        yield
    finally:
        os.close(handle)
