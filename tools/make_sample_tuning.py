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
from isp.tuning.defects import DefectMap
from isp.tuning.raspberry_pi.document import Document
from isp.tuning.summary import VERSION
from isp.tuning.tables import ByTemperature, NoiseByGain
from stages.control.awb.settings import AwbSettings

SAMPLE = Path(__file__).parents[1] / "tests" / "samples" / f"tuning-v{VERSION}.tuning"


def main() -> None:
    with TemporaryDirectory() as folder:
        write_labelled_set(folder, Sensitivities.load(), 24, seed=1)
        samples = [read_sample(image) for image in LabelledSet.load(folder).images]
    shading = np.tile(1 + np.linspace(-0.25, 0.25, 3) ** 2, (3, 2, 1))
    tuning = fit_tunings(samples, Recipe(settings=AwbSettings(lut_size=3)))["default"]
    kelvins = np.array([3000.0, 6000.0])
    whites = tuning.profile.white(kelvins)
    replace(
        tuning,
        sources=("simulated scenes",),
        shading=shading,
        shading_by_light=ByTemperature(kelvins, np.array([shading**2, shading])),
        black=np.array([256, 257, 258, 259]) / 4096,
        defects=DefectMap((192, 128), np.array([[10, 20], [100, 7]])),
        noise=NoiseByGain(np.array([1.0, 4.0]), np.multiply.outer([1, 4], np.tile([1e-4, 1e-7], (3, 1)))),
        gamma=np.array([[0, 0], [0.25, 0.5], [1, 1]]),
        white_curve=ByTemperature(kelvins, whites[:, ::2] / whites[:, 1:2]),
        matrices=ByTemperature(kelvins, np.array([tuning.profile.to_srgb(white) for white in whites])),
        imported=Document("vc4", {"rpi.sharpen": {"strength": 0.5}}, {}).text(),
    ).save(SAMPLE)


if __name__ == "__main__":
    main()
