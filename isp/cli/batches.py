"""The part that render, retune, fix and balance share: many pictures out, a summary, and the exit code."""

import functools
import gc
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from isp.base.jobs.cluster import lost_scheduler
from isp.batch.converting import Convert, FileResult, can_skip, carry_out, convert_files, result_of
from isp.batch.planning import Plan, plan_files
from isp.cli.help import Command, Heading, option
from isp.cli.options import PATH, Spelled, batch_options, is_given, json_option, warn_unused
from isp.cli.printing import print_json, progress_bar, say, show, warnings_about

EXIT_PARTLY_FAILED = 1

Describe = Callable[[Mapping[str, Any]], str]
"""Gives a few words on a written picture, from its summary."""


@dataclass(frozen=True)
class FileBatch:
    """The inputs, output and batch options that the user gave."""

    inputs: tuple[Path, ...]
    output: str
    format: str | None
    skip_existing: bool
    overwrite: bool
    overwrite_inputs: bool
    as_json: bool
    executor: Executor | None
    jobs: int | None

    def plan(
        self, suffixes: Collection[str], *, keep_format: bool = False, also_read: Iterable[Path | None] = ()
    ) -> Plan:
        plan = plan_files(
            self.inputs,
            self.output,
            suffixes,
            format=self.format,
            keep_format=keep_format,
            overwrite=self.overwrite,
            overwrite_inputs=self.overwrite_inputs,
            also_read=also_read,
            is_output_first=self._is_output_first(),
        )
        if is_given("quality") and not any(
            task.output.suffix.lower() in (".jpg", ".jpeg") for task in plan.tasks
        ):
            warn_unused("--quality", "only a JPEG has one")
        return plan

    def _is_output_first(self) -> bool:
        words = click.get_current_context().meta.get("words", ())
        return any(word == self.output and Path(then) == self.inputs[0] for word, then in pairwise(words))

    def run(self, convert: Convert, plan: Plan, describe: Describe | None = None) -> None:
        """Convert every file and print the results. ``convert`` should be picklable."""
        if not plan.is_batch and self.executor is None:
            (task,) = plan.tasks
            skipped = self.skip_existing and can_skip(task)
            with warnings_about(task.input):
                summary = None if skipped else carry_out(convert, self.skip_existing, task)
            self.print_results([result_of(task, summary)], plan, describe)
            return
        with progress_bar("Files") as progress:
            results = convert_files(
                convert,
                plan,
                skip_existing=self.skip_existing,
                executor=self.executor,
                jobs=self.jobs,
                progress=progress,
            )
            with closing(results):
                self.print_results(results, plan, describe)

    def print_results(self, results: Iterable[FileResult], plan: Plan, describe: Describe | None) -> None:
        """Print a line for each file as it comes, then a summary; exit with 1 if any failed."""
        if plan.is_batch:  # The lazy results have yet to start.
            resume_collecting()
        errors, skipped = [], 0
        for result in results:
            if result.error is not None and not plan.is_batch:
                if result.error.endswith(str(lost_scheduler())):
                    raise lost_scheduler()
                raise click.ClickException(result.error)
            skipped += result.skipped
            if result.error is not None:
                errors.append(result.error)
            if self.as_json:
                print_json(as_record(result))
            elif result.skipped and not plan.is_batch:
                show(f"{result.output} is there already.")
            elif result.error is None and not result.skipped:
                remark = f"  ({describe(result.summary)})" if describe and result.summary else ""
                show(f"{result.input} -> {result.output}{remark}")
        if plan.is_batch:
            counts = [f"{len(plan.tasks) - len(errors) - skipped} written"]
            counts += [f"{skipped} there already"] if skipped else []
            counts += [f"{len(errors)} failed"] if errors else []
            say(", ".join(counts) + (":" if errors else "."))
        for error in errors:
            say(f"error: {error}")
        if errors:
            sys.exit(EXIT_PARTLY_FAILED)


def resume_collecting() -> None:
    """Undo `main`'s pause of the garbage collector. Without it, memory would grow with every frame."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


def as_record(result: FileResult) -> dict[str, Any]:
    if result.error is not None:
        return {"input": result.input, "output": None, "error": result.error}
    facts = {"skipped": True} if result.skipped else result.summary
    paths = {"input": result.input, "output": result.output}
    return {**paths, **facts, **paths}


def file_batch_options(command: Command) -> Command:
    """Add INPUT..., -o, --json and the batch options; the command gets ``batch``, a `FileBatch`."""

    @click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
    @click.option(
        "-o",
        "--output",
        type=click.Path(readable=False),  # Text, since a Path would drop the slash that marks a folder.
        required=True,
        metavar="OUT",
        help="A .jpg, .png or .tif file; or a folder, for several inputs.",
    )
    @option(
        "--format",
        heading=Heading.OUTPUT,
        type=Spelled(["jpg", "png", "tif"]),
        help="Kind of picture to write into a folder; for raw inputs, jpg by default.",
    )
    @option(
        "--skip-existing",
        heading=Heading.BATCH,
        is_flag=True,
        help="Leave outputs that are finished already.",
    )
    @option(
        "--overwrite",
        heading=Heading.OUTPUT,
        is_flag=True,
        help="Also replace edited pictures, and those of other inputs.",
    )
    @option(
        "--overwrite-inputs",
        heading=Heading.OUTPUT,
        is_flag=True,
        help="Allow an output to replace its own input.",
    )
    @json_option
    @batch_options
    @functools.wraps(command)
    def collect(*args: Any, **values: Any) -> Any:
        batch = FileBatch(**{name: values.pop(name) for name in FileBatch.__annotations__})
        return command(*args, batch=batch, **values)

    return collect
