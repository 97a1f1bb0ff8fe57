"""Which files a batch reads, and the names that it writes: all settled before any work starts."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from isp.base.errors import IspError
from isp.base.file_kinds import Kind
from isp.base.files import PathLike
from isp.base.listing import PICTURE_SUFFIXES, as_paths, expand_inputs
from isp.base.replacing import (
    check_not_meant_as_input,
    check_output,
    check_output_folder,
    identity,
    refuse_overwriting,
)
from isp.base.text import folded
from stages.spelling import choose

_COMPRESSED_VIDEOS = (".mp4", ".m4v", ".mov", ".mkv", ".avi", ".webm")


@dataclass(frozen=True)
class Task:
    input: Path
    output: Path
    may_replace: bool = False
    """The user named this output or gave ``--overwrite``, so it replaces any picture."""
    is_named: bool = False
    frame: int | None = None
    """Which of the input's frames, in a sequence that takes several from it."""


@dataclass(frozen=True)
class Plan:
    tasks: list[Task]
    is_batch: bool
    """False for one named file, whose failure is the caller's error and not an entry in a summary."""


def plan_files(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    suffixes: Collection[str],
    *,
    format: str | None = None,
    keep_format: bool = False,
    overwrite: bool = False,
    overwrite_inputs: bool = False,
    also_read: Iterable[PathLike | None] = (),
    is_output_first: bool = False,
) -> Plan:
    """Pair each input with a picture file of its own.

    ``output`` is a picture's name for one named file, and otherwise a folder. There, names end in
    ``format``; without one, in ``.jpg``, or with ``keep_format`` as their inputs do. ``also_read`` are
    the work's other files, such as a mask. ``is_output_first`` says that a command line named the output
    just before the inputs.
    """
    named, target = as_paths(inputs), Path(output)
    files = expand_inputs(named, suffixes)
    is_batch = len(named) != 1 or files != named
    suffix = choose(f".{(format or 'jpg').lower().lstrip('.')}", PICTURE_SUFFIXES)
    if suffix is None:
        raise IspError(f"{format!r} is not a picture format. Choose jpg, png or tif.")

    into_folder = _names_folder(output, is_batch)
    if not into_folder and len(files) != 1:
        raise IspError(f"{target}: is one picture's name, but there are {len(files)} inputs. Give a folder.")
    if not into_folder and format and target.suffix.lower()[:2] != suffix[:2]:
        raise IspError(f"{target}: its ending contradicts the format {format}. Leave one of them out.")

    def ending(file: Path) -> str:
        return (
            file.suffix if keep_format and not format and file.suffix.lower() in PICTURE_SUFFIXES else suffix
        )

    names = [stem + ending(file) for stem, file in zip(distinct_stems(files), files, strict=True)]
    outputs = [target / name for name in names] if into_folder else [target]
    tasks = [
        Task(file, path, may_replace=overwrite or not into_folder, is_named=not into_folder)
        for file, path in zip(files, outputs, strict=True)
    ]
    _protect_inputs(tasks, overwrite_inputs, list(also_read))
    if into_folder:
        check_output_folder(target)
    else:
        check_output(target, Kind.PICTURE)
        if not overwrite:
            check_not_meant_as_input(target, files[0], is_named_first=is_output_first)
    return Plan(tasks, is_batch)


def _names_folder(output: PathLike, is_batch: bool) -> bool:
    target = Path(output)
    if target.is_dir():
        return True
    if not os.fspath(output).endswith(("/", os.sep)):
        if target.suffix.lower() in PICTURE_SUFFIXES:
            return False
        if target.suffix.lower() in Kind.VIDEO.suffixes:
            raise IspError(
                f"{target}: is a video's name, which only `isp render` and isp.save_video take. "
                "Give a picture's name, or a folder."
            )
        if target.suffix.lower() in _COMPRESSED_VIDEOS:
            raise IspError(
                f"{target}: cannot write {target.suffix} files. For a video, give `isp render` a name that "
                "ends in .y4m, which ffmpeg can convert. For a picture, end it in .jpg, .png or .tif."
            )
        if target.suffix and not is_batch:
            raise IspError(
                f"{target}: cannot write {target.suffix} files. End the name in .jpg, .png or .tif."
            )
    if target.exists():
        raise IspError(f"{target}: is a file. Give a folder, or a name that ends in .jpg, .png or .tif.")
    return True


def distinct_stems(files: Sequence[Path]) -> list[str]:
    """A name for each file that no other has, even where the file system ignores case.

    A clash is settled by the ending (``a-dng``), then the folder (``day1-a``), and last by a number.
    """
    namings: list[Callable[[Path], str]] = [
        lambda file: file.stem,
        lambda file: f"{file.stem}-{file.suffix[1:]}",
        lambda file: f"{file.absolute().parent.name}-{file.stem}",
        lambda file: f"{file.absolute().parent.name}-{file.stem}-{file.suffix[1:]}",
    ]
    stems: dict[int, str] = {}
    taken: set[str] = set()
    for naming in namings:
        proposed = {index: naming(file) for index, file in enumerate(files) if index not in stems}
        counts = Counter(map(folded, proposed.values()))
        for index, stem in proposed.items():
            if counts[folded(stem)] == 1 and folded(stem) not in taken and not stem.startswith("."):
                stems[index] = stem
                taken.add(folded(stem))
    numbers: Counter[str] = Counter()
    for index, file in enumerate(files):
        while index not in stems:
            numbers[folded(file.stem)] += 1
            stem = f"{file.stem}-{numbers[folded(file.stem)]}"
            if folded(stem) not in taken:
                stems[index] = stem
                taken.add(folded(stem))
    return [stems[index] for index in range(len(files))]


def _protect_inputs(tasks: list[Task], overwrite_inputs: bool, also_read: list[PathLike | None]) -> None:
    read = {identity(task.input) for task in tasks} - {None}
    for task in tasks:
        refuse_overwriting(task.output, also_read)
        written = identity(task.output)
        if written not in read:
            continue
        if not overwrite_inputs:
            raise IspError(
                f"{task.output}: is also an input. Choose another output, or give --overwrite-inputs."
            )
        if written != identity(task.input):
            raise IspError(
                f"{task.output}: is an input, and also the output of {task.input}. Choose another output."
            )
