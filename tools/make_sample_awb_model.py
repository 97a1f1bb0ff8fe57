"""Write the sample of the current white balance model: ``python -m tools.make_sample_awb_model``.

It is a generic fit to simulated scenes, which has every part. A released version's sample is never rewritten.
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from isp.datasets.labelled import LabelledSet
from isp.fitting.profile import shifted
from isp.fitting.samples import read_sample
from isp.fitting.tunings import Recipe, fit_tunings
from isp.simulation.labelled import write_labelled_set
from isp.simulation.sensitivities import Sensitivities
from stages.control.awb.model import VERSION
from stages.control.awb.settings import AwbSettings

SAMPLE = Path(__file__).parents[1] / "tests" / "samples" / f"awb-model-v{VERSION}.tuning"


def main() -> None:
    sensor = Sensitivities.load()
    # Only a fit to three cameras or more has warm taps.
    cameras = [shifted(sensor.profile(), np.array([tint, 0])) for tint in (-0.02, 0, 0.02)]
    with TemporaryDirectory() as folder:
        write_labelled_set(folder, sensor, 12, seed=1, size=(32, 24))
        images = LabelledSet.load(folder).images
        samples = [read_sample(replace(each, profile=cameras[n % 3])) for n, each in enumerate(images)]
    tuning = fit_tunings(samples, Recipe(generic=True, settings=AwbSettings(lut_size=3)))["default"]
    replace(tuning, sources=("simulated scenes",)).save(SAMPLE)


if __name__ == "__main__":
    main()
