"""Write the sample of the current tuning format: ``python -m tools.make_sample_tuning``.

It uses every part of the format and only simulated data. A released version's sample is never rewritten.
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from isp.datasets.labelled import LabelledSet
from isp.fitting.samples import read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.simulation.labelled import write_labelled_set
from isp.simulation.sensitivities import Sensitivities
from isp.tuning.summary import VERSION
from stages.control.awb.settings import AwbSettings

SAMPLE = Path(__file__).parents[1] / "tests" / "samples" / f"tuning-v{VERSION}.tuning"


def main() -> None:
    with TemporaryDirectory() as folder:
        write_labelled_set(folder, Sensitivities.load(), 24, seed=1)
        samples = [read_sample(image) for image in LabelledSet.load(folder).images]
    shading = np.tile(1 + np.linspace(-0.25, 0.25, 3) ** 2, (3, 2, 1))
    tuning = fit_tunings(samples, Recipe(settings=AwbSettings(lut_size=3), shading=shading))["default"]
    replace(tuning, sources=("simulated scenes",)).save(SAMPLE)


if __name__ == "__main__":
    main()
