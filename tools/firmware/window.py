"""Print how a near-white window closes in: ``python -m tools.firmware.window SET TUNING``.

Each image of the labelled set is held for the frames of one search, under ``rkisp1``.
"""

import sys
import warnings

import numpy as np

from isp.base.errors import IspWarning
from isp.datasets.frames import load_frame
from isp.datasets.labelled import LabelledSet
from isp.pipeline.pipeline import Pipeline
from stages.arrays import angle_degrees
from stages.control.white_search import SEARCH_FRAMES


def main(folder: str, tuning: str) -> None:
    warnings.simplefilter("ignore", IspWarning)
    pipeline, errors = Pipeline(hardware="rkisp1", tuning=tuning, temperatures=()), []
    for image in LabelledSet.load(folder).images:
        assert image.illuminant is not None
        # What a frame shows takes effect on the next.
        _, *captures = pipeline.run_sequence([load_frame(image)] * (SEARCH_FRAMES + 1))
        errors.append([angle_degrees(capture.illuminant, image.illuminant) for capture in captures])
    for frames, each in enumerate(np.transpose(errors), 1):
        print(f"after {frames}: mean {each.mean():.2f}°, median {np.median(each):.2f}°")


if __name__ == "__main__":
    main(*sys.argv[1:])
