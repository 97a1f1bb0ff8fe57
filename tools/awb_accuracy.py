"""Print the figures of docs/accuracy.md for cameras and sensors that the model never saw.

``ISP_DATA=FOLDER python -m tools.awb_accuracy [unseen | raspberry_pi] [--fits FOLDER]``

Each set of the shipped tuning is scored by a fit to the other two. The Raspberry Pi set is in no fit.
"""

import argparse
import csv
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from isp.base.errors import IspWarning
from isp.datasets.labelled import LabelledSet
from isp.evaluation.awb import evaluate_awb
from isp.evaluation.summary import summarize
from isp.fitting.locus import learn_locus
from isp.fitting.samples import Sample, read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.hardware.file import PRESETS
from isp.tuning.file import Tuning
from stages.arrays import Floats, angle_degrees
from stages.color.camera import CameraProfile
from stages.control.awb.chain import AutoWhiteBalance
from stages.control.awb.estimators import BUILT_IN
from stages.control.awb.model import AwbModel
from tools.fit_generic_tuning import SETS
from tools.markdown import print_table
from tools.real_files import data_folder

PI = "raspberry_pi"
LEARNED = ("fb", "chroma_filter", "default")
FRAMES, FOLDS = 30, 10


@cache
def samples_of(folder: Path) -> list[Sample]:
    return [read_sample(image) for image in LabelledSet.load(folder).images]


def tuning_without(folder: Path, fits: Path | None) -> Tuning:
    """A generic tuning that has not seen this set."""
    kept = fits and fits / f"without_{folder.name}.tuning"
    if folder.name not in SETS:
        tuning = Tuning.generic()
    elif kept and kept.exists():
        tuning = Tuning.load(kept)
    else:
        others = [each for name in SETS if name != folder.name for each in samples_of(folder.with_name(name))]
        tuning = fit_tunings(others, Recipe(generic=True))["default"]
        if kept:
            tuning.save(kept)
    if tuning.seen([sample.fingerprint for sample in samples_of(folder)]):
        sys.exit(f"{tuning.name} has seen {folder.name}, so it cannot score it.")
    return tuning


@dataclass(frozen=True)
class Answers:
    """By method, for each sample."""

    lights: dict[str, Floats]
    errors: dict[str, Floats]
    confidences: dict[str, Floats]


def answers(
    samples: Sequence[Sample], model: AwbModel, profile: CameraProfile | None, methods: Sequence[str]
) -> Answers:
    """Without a ``profile``, each sample has its own camera's."""
    chain = cache(lambda camera: AutoWhiteBalance(model, camera))
    found = [chain(profile or each.image.profile).compare(each.thumbnail, methods) for each in samples]
    lights = {name: np.array([each[name].illuminant for each in found]) for name in methods}
    truths = np.array([sample.image.illuminant for sample in samples])
    return Answers(
        lights,
        {name: angle_degrees(lights[name], truths) for name in methods},
        {name: np.array([each[name].confidence for each in found]) for name in methods},
    )


def print_columns(title: str, columns: dict[str, dict[str, str]]) -> None:
    rows = ([row, *(column[row] for column in columns.values())] for row in next(iter(columns.values())))
    print_table([title, *columns], rows)


def print_unseen(data: Path, fits: Path | None) -> None:
    with_matrices, without, by_preset = {}, {}, {}
    for name in (*SETS, PI):
        samples, tuning = samples_of(data / name), tuning_without(data / name, fits)
        errors = answers(samples, tuning.awb, tuning.profile, [*BUILT_IN, "fb", "default"]).errors
        without[name] = {f"`{method}`": f"{each.mean():.2f}" for method, each in errors.items()}
        if all(sample.image.profile for sample in samples):
            with_matrices[name] = _with_matrices(samples, tuning.awb)
        if name == "gehler_shi":
            by_preset[name] = {f"`{preset}`": _under(preset, data / name, tuning) for preset in PRESETS}
    print_columns("Preset", by_preset)
    print_columns("With matrices", with_matrices)
    print_columns("Without matrices", without)


def _under(preset: str, folder: Path, tuning: Tuning) -> str:
    result = evaluate_awb(folder, ["default"], tuning=tuning, hardware=preset, jobs=1)
    return f"{result.errors['default'].mean():.2f}"


def _with_matrices(samples: Sequence[Sample], model: AwbModel) -> dict[str, str]:
    found = answers(samples, model, None, LEARNED)
    errors = {f"`{method}`": each for method, each in found.errors.items()}
    rows = {
        row: "{mean:.2f} / {median:.2f} / {worst25:.2f}".format(**summarize(errors[row])) for row in errors
    }
    quarters = np.array_split(found.errors["default"][np.argsort(-found.confidences["default"])], 4)
    return rows | {"By quarter of confidence": ", ".join(f"{each.mean():.2f}" for each in quarters)}


class PiSensor:
    """One sensor's scenes, whose labels are temperatures on the curve of its tuning file."""

    def __init__(self, samples: list[Sample], rows: list[dict[str, str]], files: Iterable[Path]) -> None:
        self.samples = samples
        self.kelvins, self.firmware_kelvins = (
            np.array([float(row[column]) for row in rows]) for column in ("true_kelvin", "camera_kelvin")
        )
        self.truths = np.array([sample.image.illuminant for sample in samples])
        tunings = [Tuning.load(path) for path in files]
        # A sensor may have a file for each chip. The labels were read off one of them.
        self.tuning = min(tunings, key=lambda each: self._errors(_on_curve(each, self.kelvins)).mean())

    def nearest(self, lights: Floats) -> Floats:
        """The temperatures of the curve's points that are nearest in R/G and B/G."""
        assert self.tuning.white_curve is not None
        knots = self.tuning.white_curve.kelvins
        kelvins = np.linspace(knots[0], knots[-1], 2000)
        offsets = (lights / lights[:, 1:2])[:, None] - _on_curve(self.tuning, kelvins)
        return np.asarray(kelvins[np.square(offsets).sum(axis=2).argmin(axis=1)])

    def scores(self, lights: Floats) -> Floats:
        """N×2 degrees and mireds."""
        mireds = np.abs(1e6 / self.nearest(lights) - 1e6 / self.kelvins)
        return np.column_stack([self._errors(lights), mireds])

    def firmware_scores(self) -> Floats:
        errors = self._errors(_on_curve(self.tuning, self.firmware_kelvins))
        return np.column_stack([errors, np.abs(1e6 / self.firmware_kelvins - 1e6 / self.kelvins)])

    def lights(self, tuning: Tuning, method: str = "default") -> Floats:
        return answers(self.samples, tuning.awb, tuning.profile, [method]).lights[method]

    def lights_after_learning(self) -> Floats:
        """Each tenth of the scenes, by a locus that was learned from up to 30 of the others."""
        random, lights = np.random.default_rng(0), np.empty((len(self.samples), 3))
        for test in np.array_split(random.permutation(len(lights)), FOLDS):
            frames = random.permutation(np.setdiff1d(np.arange(len(lights)), test))[:FRAMES]
            locus = learn_locus([self.samples[index].thumbnail for index in frames], Tuning.generic())
            held_out = [self.samples[index] for index in test]
            lights[test] = answers(held_out, locus.awb, locus.profile, ["default"]).lights["default"]
        return lights

    def _errors(self, lights: Floats) -> Floats:
        return angle_degrees(lights, self.truths)


def _on_curve(tuning: Tuning, kelvins: Floats) -> Floats:
    assert tuning.white_curve is not None
    return np.insert([tuning.white_curve.at(kelvin) for kelvin in kelvins], 1, 1, axis=1)


def print_raspberry_pi(data: Path) -> None:
    with (data / PI / "index.csv").open(newline="", encoding="utf-8") as file:
        labels = {row["file"]: row for row in csv.DictReader(file)}
    scores = {}
    for name in sorted({row["camera"] for row in labels.values()}):
        samples = [sample for sample in samples_of(data / PI) if sample.image.camera == name]
        rows = [labels[sample.image.name] for sample in samples]
        sensor = PiSensor(samples, rows, sorted(data.glob(f"libcamera/*/{name}.json")))
        imported = sensor.lights(sensor.tuning)
        scores[f"{name} ({len(samples)})"] = {
            "No knowledge of the sensor": sensor.scores(sensor.lights(Tuning.generic())),
            "After `--no-chart`": sensor.scores(sensor.lights_after_learning()),
            "With its tuning file": sensor.scores(imported),
            "The same, moved onto the curve": sensor.scores(
                _on_curve(sensor.tuning, sensor.nearest(imported))
            ),
            "The Pi's own firmware": sensor.firmware_scores(),
        }
    every = {row: np.vstack([each[row] for each in scores.values()]) for row in next(iter(scores.values()))}
    print_columns(
        "Degrees, mired",
        {
            name: {row: "{:.2f}, {:.1f}".format(*values.mean(axis=0)) for row, values in column.items()}
            for name, column in {"All": every, **scores}.items()
        },
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["unseen", PI], help="only these tables")
    parser.add_argument("--fits", type=Path, help="a folder that keeps the fits for the next run")
    options = parser.parse_args()
    data = data_folder()
    warnings.simplefilter("ignore", IspWarning)  # They list the columns and sections that go unused.
    if options.fits:
        options.fits.mkdir(parents=True, exist_ok=True)
    if options.part != PI:
        print_unseen(data, options.fits)
    if options.part != "unseen":
        print_raspberry_pi(data)


if __name__ == "__main__":
    main()
