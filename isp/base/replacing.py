"""The one rule on whether a path may be written.

1. No output replaces an input, unless it is that input's own edit and the user asked for this.
2. No file replaces one of another kind.
3. Where a batch chose the name, a file replaces only what was made from the same input, and has not been
   edited since. So does a name that the shell seems to have chosen.

`atomic_output` applies the second part to every file. Commands apply all three before their work.
"""

import os
import stat
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from isp.base.errors import IspError
from isp.base.file_kinds import Kind, kind_of
from isp.base.origins import Standing, is_our_encoding

PathLike = str | os.PathLike[str]

_ALSO_REPLACES = {
    Kind.PICTURE: (Kind.PLOT,),
    Kind.DNG: (Kind.SIMULATION,),
}


def check_output(path: PathLike, kind: Kind | None, inputs: Iterable[PathLike | None] = ()) -> None:
    """Raise unless a file of ``kind`` may, and can, be written to ``path``. Nothing is left on disk.

    ``inputs`` are all the files that the work reads. A ``kind`` of None stands for bare samples or text.
    """
    refuse_overwriting(path, inputs)
    check_replaceable(Path(path), kind)
    _check_writable(Path(os.path.realpath(path)).parent, path)


def check_output_folder(path: PathLike) -> None:
    """Raise unless ``path`` is a folder that takes new files, or can become one."""
    _check_writable(Path(path), path)


def refuse_overwriting(output: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Raise if ``output`` is one of ``inputs``, under any name."""
    written = identity(output)
    if written and any(source and identity(source) == written for source in inputs):
        raise IspError(f"{output}: is also an input. Choose another output name.")


def identity(path: PathLike) -> tuple[int, int] | None:
    """What all names of one file have in common, links included."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def check_replaceable(path: Path, kind: Kind | None) -> None:
    """Raise if something is at ``path`` that a file of ``kind`` must not replace."""
    suffix = path.suffix.lower()
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise IspError(f"{path}: is a folder. Give a file name.")
        if not stat.S_ISREG(status.st_mode):
            raise IspError(f"{path}: is a device or a pipe. Give a file name.")
        if not os.access(path, os.W_OK):
            raise IspError(f"{path}: is read-only. Choose another output name, or allow writing to it.")
        found = kind_of(path, suffix) if status.st_size else kind
    except FileNotFoundError:
        return
    except OSError as error:
        raise unwritable(path, error) from error
    if found is kind or (
        kind and (found in _ALSO_REPLACES.get(kind, ()) if found else suffix in kind.suffixes)
    ):
        return
    raise IspError(
        f"{path}: is {found.description if found else 'a file of another kind'}, and would be lost"
        f"{f' to {kind.description}' if kind else ''}. Choose another output name, or delete it first."
    )


def check_same_origin(picture: Path, source: Path, found: Standing) -> None:
    """Raise unless a batch may replace ``picture``, which stands as ``found``, for ``source``."""
    if found not in (Standing.FREE, Standing.OWN):
        is_edited = found is Standing.RETOUCHED
        cause = "has been edited since it was made" if is_edited else "is not known to be made from it"
        raise IspError(
            f"{source}: {picture} {cause}, and is kept. Choose another folder, or give --overwrite."
        )


def check_not_meant_as_input(picture: Path, source: Path, *, is_named_first: bool) -> None:
    """Raise if a named output looks like the first of two files that a pattern such as ``-o *.jpg`` gave.

    It is then another program's file, beside the input and with its ending. Either the command line has it
    just before the input, or it has one channel, as a mosaic has and no output.
    """
    is_alike = (identity(picture.parent), picture.suffix) == (identity(source.parent), source.suffix)
    if not is_alike or identity(picture) in (None, identity(source)) or not picture.stat().st_size:
        return
    if not is_our_encoding(picture) and (is_named_first or _has_one_channel(picture)):
        raise IspError(
            f"{picture}: looks like another input, and would be lost. Choose another, or give --overwrite."
        )


def _has_one_channel(picture: Path) -> bool:
    from PIL import Image

    with (
        suppress(OSError, ValueError, SyntaxError, Image.DecompressionBombError),
        Image.open(picture) as image,
    ):
        return len(image.getbands()) == 1 and image.mode != "P"
    return False


def unwritable(path: PathLike, error: OSError) -> IspError:
    cause = error.strerror or error
    return IspError(f"{path}: cannot be written ({cause}). Check the folder and its free space.")


def _check_writable(folder: Path, output: PathLike) -> None:
    """Only a trial tells: permissions say nothing of read-only mounts."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
        tempfile.TemporaryFile(dir=nearest, prefix=".").close()
    except OSError as error:
        raise unwritable(output, error) from error
