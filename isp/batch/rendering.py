"""Raw files to picture files."""

import zlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from isp.base.files import PathLike
from isp.base.jobs.runner import Progress
from isp.batch.converting import SAMPLES, FileResult, convert_files
from isp.batch.planning import Plan, plan_files
from isp.frame import RawFrame
from isp.images.jpeg import check_quality
from isp.images.writer import DEFAULT_QUALITY, output_format
from isp.pipeline.capture import Capture
from isp.pipeline.overrides import check_early
from isp.pipeline.pipeline import Pipeline
from isp.raw.description import check_description
from isp.raw.reader import RAW_SUFFIXES, read_raw

_MOSAIC_PICTURE_SUFFIXES = {".png", ".tif", ".tiff"}
_DIGESTED_ROWS = 128


def render_files(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    pipeline: Pipeline | None = None,
    *,
    format: str | None = None,
    quality: int = DEFAULT_QUALITY,
    strip_metadata: bool = False,
    skip_existing: bool = False,
    overwrite: bool = False,
    overwrite_inputs: bool = False,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **raw: Any,
) -> list[FileResult]:
    """Render files and folders into the folder ``output``, and give a result for each file, in order.

    A result has ``input``, ``output``, ``skipped``, and the ``summary`` of its `Capture`. A file that fails
    raises nothing: its result holds the ``error``.

    Args:
        format: ``jpg`` (the default), ``png``, or ``tif``, which has 16 bits.
        quality: A JPEG's, from 1 to 100.
        strip_metadata: Leave out the camera's metadata.
        skip_existing: Leave alone each output that is there, and no older than its input.
        overwrite: Replace files that were not made from the same input.
        overwrite_inputs: Let an output replace an input.
        executor: Any ``concurrent.futures`` executor, in place of local processes.
        jobs: How many local processes to use. By default, that follows the cores.
        progress: Called with (done, total).
        raw: The keywords of `read_raw`.

    Example:
        >>> [result.output.name for result in isp.render_files("photo.dng", "pictures", format="png", jobs=1)]
        ['photo.png']
    """
    plan = plan_files(
        inputs,
        output,
        input_suffixes(raw),
        format=format,
        overwrite=overwrite,
        overwrite_inputs=overwrite_inputs,
    )
    renderer = Renderer.of(plan, pipeline or Pipeline(), raw, quality, strip_metadata)
    return list(
        convert_files(
            renderer, plan, skip_existing=skip_existing, executor=executor, jobs=jobs, progress=progress
        )
    )


def input_suffixes(raw: Mapping[str, Any]) -> frozenset[str]:
    """What to look for in a folder. A PNG or TIFF is a finished picture, unless a sensor is described."""
    return (
        RAW_SUFFIXES | _MOSAIC_PICTURE_SUFFIXES if raw.get("pattern") or raw.get("sensor") else RAW_SUFFIXES
    )


@dataclass(frozen=True)
class Renderer:
    """The job that workers get: everything but the two file names."""

    pipeline: Pipeline
    raw: Mapping[str, Any]
    quality: int
    strip_metadata: bool

    @classmethod
    def of(
        cls,
        plan: Plan,
        pipeline: Pipeline,
        raw: Mapping[str, Any],
        quality: int,
        strip_metadata: bool = False,
    ) -> Self:
        """A renderer for the plan's format. Bad options fail here, once, and not for every file."""
        options = {name: value for name, value in raw.items() if name != "sensor"}
        check_description(raw)
        check_early(pipeline.settings.registers, pipeline.links, pipeline.settings.hardware)
        check_quality(quality)
        if raw.get("sensor"):
            options["sensor"] = Path(raw["sensor"]).absolute()
        if any(output_format(task.output) == "tiff" for task in plan.tasks[:1]):
            pipeline = pipeline.changed(depth=16)
        return cls(pipeline, options, quality, strip_metadata)

    def __call__(self, source: Path, target: Path) -> dict[str, Any]:
        frame = self.read(source)
        return self.write(frame, self.pipeline.run(frame), target)

    def read(self, source: Path, frame: int | None = None) -> RawFrame:
        return read_raw(source, **(self.raw if frame is None else {**self.raw, "frame": frame}))

    def write(self, frame: RawFrame, capture: Capture, target: Path) -> dict[str, Any]:
        capture.save(target, quality=self.quality, strip_metadata=self.strip_metadata)
        rows = frame.mosaic[:: max(frame.height // _DIGESTED_ROWS, 1)]
        return capture.summary() | {SAMPLES: f"{zlib.crc32(rows.tobytes()):08x}"}
