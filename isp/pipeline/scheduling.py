"""Which programmed stages a signal needs, and which of them can share a pass."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from isp.pipeline.programming import Block
from stages.core.output import Packing
from stages.core.scaling import ScalingStep
from stages.core.stage import Step
from stages.pixel.demosaic.line_buffers import line_buffered
from stages.pixel.demosaic.malvar import MalvarStep


class Task(NamedTuple):
    """The work of one block, or of several that were merged."""

    block: Block
    step: Step
    inputs: tuple[str, ...]
    names: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.names[-1]


def producer(blocks: Mapping[str, Block], name: str, held: Collection[str]) -> str:
    """The signal that ``name`` stands for: an idle stage's is the one that it passes on."""
    while name not in held and blocks[name].step is None:
        name = blocks[name].link.inputs[0]
    return name


def tasks_for(blocks: Mapping[str, Block], target: str, held: Collection[str]) -> list[Task]:
    """In order, the work that leads from the signals that are ``held`` to ``target``."""
    needed, tasks = {producer(blocks, target, held)}, []
    for name, block in reversed(list(blocks.items())):
        if name in needed and name not in held and block.step is not None:
            inputs = tuple(producer(blocks, each, held) for each in block.link.inputs)
            needed.update(inputs)
            tasks.append(Task(block, block.step, inputs, (name,)))
    return tasks[::-1]


def fused(tasks: Iterable[Task], watched: Collection[str] = ()) -> list[Task]:
    """The tasks, with neighbours merged where that pays and nothing else reads what lies between them."""
    tasks = list(tasks)
    readers, kept = [name for task in tasks for name in task.inputs], list[Task]()
    for task in tasks:
        before = kept[-1] if kept and task.inputs == (kept[-1].name,) else None
        alone = before and readers.count(before.name) == 1 and before.name not in watched
        if before and alone and (both := before.step.merged(task.step)):
            block = before.block._replace(output=task.block.output)
            kept[-1] = Task(block, both, before.inputs, before.names + task.names)
        else:
            kept.append(task)
    return kept


def delivered(tasks: Sequence[Task], packing: Packing, watched: Collection[str]) -> list[Task] | None:
    """The tasks, with the last two as one that also packs the picture, if they can run on line buffers."""
    if len(tasks) < 2:
        return None
    *earlier, gains, demosaic = tasks
    if not (isinstance(gains.step, ScalingStep) and isinstance(demosaic.step, MalvarStep)):
        return None
    if demosaic.inputs != (gains.name,) or gains.name in watched or demosaic.name in watched:
        return None
    mosaic, rgb, border = gains.block.output, demosaic.block.output, demosaic.block.border(gains.block.output)
    assert border is not None
    step = line_buffered(gains.step.scaling, demosaic.step.malvar, packing, mosaic, rgb, border)
    block = gains.block._replace(output=rgb._replace(width=0), step=step)  # It leaves nothing in the strip.
    return [*earlier, Task(block, step, gains.inputs, gains.names + demosaic.names)]
