"""Errors of several methods on the images of a set, and the forms in which they are shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from isp.base.files import PathLike, refuse_overwriting
from isp.base.text import aligned, counted
from isp.datasets.labelled import LabelledImage
from isp.datasets.table import write_table
from isp.evaluation.summary import SIGNIFICANCE, summarize, wilcoxon_table
from stages.arrays import Floats

Errors = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Metric:
    key: str
    """Its key in JSON."""
    title: str
    errors: Errors
    """By method, one value an image."""
    maxima: Errors | None = None
    """For charts, the error of each image's worst patch."""

    def summary(self, chosen: slice | list[int] = slice(None)) -> dict[str, dict[str, float]]:
        return {
            name: summarize(errors[chosen])
            | ({} if self.maxima is None else {"mean_max": float(self.maxima[name][chosen].mean())})
            for name, errors in self.errors.items()
        }


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What ``evaluate_awb`` and ``evaluate_color`` return. It prints as a table."""

    images: Sequence[LabelledImage]
    metrics: tuple[Metric, Metric]
    """The main one first."""
    columns: Mapping[str, Floats]
    """Everything that was measured on each image, by its name in the CSV file."""
    notes: Sequence[str] = field(default_factory=list)
    seen: int = 0
    """How many of the images the tuning had been fitted to."""
    inputs: Sequence[PathLike] = ()
    """The files that were read, which no output may replace."""

    @property
    def errors(self) -> Errors:
        """By method, each image's recovery error in degrees, or its chart's mean ΔE94."""
        return self.metrics[0].errors

    def summary(self) -> dict[str, Any]:
        """Plain data, with the keys that ``--json`` prints.

        Example:
            >>> by_camera = isp.evaluate_awb("my_set").summary()["cameras"]
        """
        return {
            **self._summaries(slice(None)),
            "cameras": {camera: self._summaries(chosen) for camera, chosen in self._cameras().items()},
            "wilcoxon": wilcoxon_table(self.errors),
            "seen": self.seen,
            "notes": list(self.notes),
        }

    def table(self, *, by_camera: bool = False, wilcoxon: bool = False) -> str:
        """The errors' statistics as text: overall, perhaps ``by_camera``, and perhaps with Wilcoxon's test.

        Example:
            >>> text = isp.evaluate_awb("my_set").table(by_camera=True, wilcoxon=True)
        """
        blocks = [self._block(slice(None), "all cameras" if len(self._cameras()) > 1 else "")]
        if by_camera:
            blocks += [self._block(chosen, camera) for camera, chosen in self._cameras().items()]
        if wilcoxon:
            blocks.append(self._significance())
        return "\n\n".join([*blocks, *self.notes])

    def save_csv(self, path: PathLike) -> None:
        """Write a row for each image, with all that was measured on it.

        Example:
            >>> isp.evaluate_awb("my_set").save_csv("errors.csv")
        """
        refuse_overwriting(path, self.inputs)
        values = np.column_stack(list(self.columns.values())).tolist()
        rows = (
            [image.name, image.camera, image.fold, *row]
            for image, row in zip(self.images, values, strict=True)
        )
        write_table(path, ["file", "camera", "fold", *self.columns], rows)

    def save_plot(self, path: PathLike) -> None:
        """The distribution of each method's errors, as PNG, SVG or PDF.

        Example:
            >>> isp.evaluate_awb("my_set").save_plot("errors.png")
        """
        from isp.evaluation.plots import save_error_plot

        refuse_overwriting(path, self.inputs)
        save_error_plot(path, self.errors, self.metrics[0].title)

    def __repr__(self) -> str:
        return self.table()

    def _cameras(self) -> dict[str, list[int]]:
        cameras: dict[str, list[int]] = {}
        for index, image in enumerate(self.images):
            cameras.setdefault(image.camera, []).append(index)
        return cameras

    def _summaries(self, chosen: slice | list[int]) -> dict[str, Any]:
        return {metric.key: metric.summary(chosen) for metric in self.metrics}

    def _block(self, chosen: slice | list[int], camera: str) -> str:
        main, other = self.metrics
        first, second = main.summary(chosen), other.summary(chosen)
        keys = [key for key in next(iter(first.values())) if key != "count"]
        rows = [
            [name, *(f"{first[name][key]:.2f}" for key in keys), f"{second[name]['mean']:.2f}"]
            for name in first
        ]
        count = next(iter(first.values()))["count"]
        title = ", ".join(filter(None, [main.title, camera, counted(int(count), "image")]))
        return f"{title}\n{aligned([['', *keys, other.key], *rows])}"

    def _significance(self) -> str:
        p_values, names = wilcoxon_table(self.errors), list(self.errors)

        def better(first: str, second: str) -> bool:
            return first != second and p_values[first][second] <= SIGNIFICANCE

        rows = [["", *(str(number) for number in range(1, len(names) + 1)), "wins"]]
        for number, name in enumerate(names, 1):
            marks = ["+" if better(name, other) else "-" if better(other, name) else "=" for other in names]
            rows.append([f"{number:2} {name}", *marks, str(marks.count("+"))])
        title = f"Wilcoxon signed-rank tests at {SIGNIFICANCE}: + where the row beats the column"
        return f"{title}\n{aligned(rows, ' ')}"
