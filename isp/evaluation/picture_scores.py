"""A pipeline's scores on photographs, and the forms in which they are shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from isp.base.figures import save_figure
from isp.base.files import PathLike, refuse_overwriting
from isp.base.text import aligned, counted
from isp.datasets.table import write_table
from isp.evaluation.fidelity import HIGHEST_PSNR
from stages.arrays import Floats

_METRICS = {"psnr": ("PSNR, dB", ".2f"), "ssim": ("SSIM", ".4f"), "delta_e_2000": ("ΔE2000", ".2f")}


@dataclass(frozen=True, eq=False, repr=False)
class PictureScores:
    """What ``evaluate_picture`` returns. It prints as a table."""

    files: Sequence[Path]
    isos: Sequence[int]
    values: Floats
    """By file and ISO: PSNR, SSIM and ΔE2000."""
    title: str

    @property
    def means(self) -> dict[int, dict[str, float]]:
        """By ISO, the mean ``psnr``, ``ssim`` and ``delta_e_2000`` of the photographs."""
        return {
            iso: dict(zip(_METRICS, row, strict=True))
            for iso, row in zip(self.isos, self.values.mean(axis=0).tolist(), strict=True)
        }

    def summary(self) -> dict[str, Any]:
        """Plain data, with the keys that ``--json`` prints.

        Example:
            >>> decibels = isp.evaluate_picture("photo.jpg").summary()["isos"]["6400"]["psnr"]
        """
        return {
            "isos": {str(iso): means for iso, means in self.means.items()},
            "count": len(self.files),
            "capped": self._capped,
            "images": [dict(zip(("file", "iso", *_METRICS), row, strict=True)) for row in self._rows()],
        }

    def table(self) -> str:
        rows = [
            [_label(iso), *(f"{means[key]:{form}}" for key, (_, form) in _METRICS.items())]
            for iso, means in self.means.items()
        ]
        lines = [self._heading, aligned([["", *(title for title, _ in _METRICS.values())], *rows])]
        if self._capped:
            lines.append(
                f"PSNR is at its cap of {HIGHEST_PSNR:g} dB in {self._capped} of {self.values[..., 0].size} "
                "results. Its means include them, and so say little."
            )
        return "\n".join(lines)

    def save_csv(self, path: PathLike) -> None:
        """One row for each photograph and ISO.

        Example:
            >>> isp.evaluate_picture("photo.jpg").save_csv("scores.csv")
        """
        refuse_overwriting(path, self.files)
        write_table(path, ["file", "iso", *_METRICS], self._rows())

    def save_plot(self, path: PathLike) -> None:
        """Each score against ISO, as PNG, SVG or PDF.

        Example:
            >>> isp.evaluate_picture("photo.jpg").save_plot("scores.png")
        """
        from matplotlib.figure import Figure

        refuse_overwriting(path, self.files)
        figure, labels = Figure(figsize=(13, 4.2), layout="constrained"), list(map(_label, self.isos))
        figure.suptitle(f"{self._heading}. Grey lines are single photographs.", parse_math=False)
        for axes, values, (title, _) in zip(
            figure.subplots(1, 3), self.values.T, _METRICS.values(), strict=True
        ):
            axes.plot(labels, values, ".-", color="gray", alpha=0.35, linewidth=0.7)
            axes.plot(labels, values.mean(axis=1), "o-", linewidth=2)
            axes.set(title=title)
            axes.grid(alpha=0.3)
        save_figure(path, figure)

    def __repr__(self) -> str:
        return self.table()

    @property
    def _capped(self) -> int:
        return int((self.values[..., 0] >= HIGHEST_PSNR).sum())

    @property
    def _heading(self) -> str:
        return f"Means of {counted(len(self.files), 'photograph')}: {self.title}"

    def _rows(self) -> list[list[object]]:
        return [
            [str(file), iso, *row]
            for file, rows in zip(self.files, self.values.tolist(), strict=True)
            for iso, row in zip(self.isos, rows, strict=True)
        ]


def _label(iso: int) -> str:
    return f"ISO {iso}" if iso else "no noise"
