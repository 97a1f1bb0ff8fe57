"""Print the ablation of the log-chroma filter in docs/accuracy.md, from the sets of ISP_DATA.

The last row lets each camera's training folds alone choose among the variants. It shows how much the
other rows owe to having been compared on the very images that score them.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from isp.base.jobs.runner import map_batch
from isp.datasets.labelled import LabelledImage, LabelledSet
from isp.fitting.awb.chroma_filter import OWN, Recipe, fit_filter, scores_of
from isp.fitting.awb.samples import AwbSample, measure
from isp.fitting.samples import read_sample
from stages.arrays import Floats, Mask, angle_degrees
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chroma_filter import summarize
from stages.control.awb.image import WORKING_SIZE
from stages.control.awb.settings import AwbSettings
from stages.control.awb.space import CommonSpace, anchors_of
from tools.real_files import data_folder

VARIANTS = {
    "As shipped": OWN,
    "Without `pixels` and `bright`": replace(OWN, unused=("pixels", "bright")),
    "Without `flat` and `gray`": replace(OWN, unused=("flat", "gray")),
    "Without `highlights`": replace(OWN, unused=("highlights",)),
    "Without `near_max` and `wide_max`": replace(OWN, unused=("near_max", "wide_max")),
    "Without `near_min`": replace(OWN, unused=("near_min",)),
    "Without sharpening": replace(OWN, sharpening=1.0),
    "Taps held twice as tightly": replace(OWN, tap_size=OWN.tap_size / 2),
    "Taps held half as tightly": replace(OWN, tap_size=OWN.tap_size * 2),
}


def camera_errors(images: list[LabelledImage]) -> Floats:
    """(variants + 1) × images, each scored by a fit to the other folds."""
    camera = images[0].profile
    assert camera is not None
    space, folds = CommonSpace.of(anchors_of(camera), FLOAT), np.array([image.fold for image in images])
    truths = np.array([image.illuminant for image in images])
    samples = [
        AwbSample(read_sample(image).thumbnail, truth, camera)
        for image, truth in zip(images, truths, strict=True)
    ]
    measured = measure(samples, [space] * len(samples), WORKING_SIZE, AwbSettings(), lambda _: None)

    def errors(recipe: Recipe, train: Mask) -> Floats:
        fitted = fit_filter(measured.spectra[train], measured.truths[train], None, recipe)
        chromas = [summarize(scores, FLOAT)[0] for scores in scores_of(fitted, measured.spectra)]
        return angle_degrees(space.light(np.array(chromas)), truths)

    def of_variants(train: Mask) -> Floats:
        return np.array(list(map(partial(errors, train=train), VARIANTS.values())))

    from_one_fold = {fold: of_variants(folds == fold) for fold in np.unique(folds)}
    result = np.empty((len(VARIANTS) + 1, len(images)))
    for held_out in from_one_fold:
        test = folds == held_out
        inner = [each[:, ~test & (folds != fold)] for fold, each in from_one_fold.items() if fold != held_out]
        result[:-1, test] = of_variants(~test)[:, test]
        result[-1, test] = result[np.hstack(inner).mean(axis=1).argmin(), test]
    return result


def main() -> None:
    means = []
    for name in ("nus8", "gehler_shi"):
        images = LabelledSet.load(data_folder() / name).images
        cameras = [
            [each for each in images if each.camera == camera]
            for camera in sorted({each.camera for each in images})
        ]
        means.append(np.hstack(map_batch(camera_errors, cameras)).mean(axis=1))
    print("| Filter | NUS-8 | Gehler-Shi |\n|---|--:|--:|")
    for label, first, second in zip([*VARIANTS, "Chosen inside the training folds"], *means, strict=True):
        print(f"| {label} | {first:.2f} | {second:.2f} |")


if __name__ == "__main__":
    main()
