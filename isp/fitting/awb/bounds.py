"""What CB and FB would reach with a classifier that never errs (the "ideal" rows of Bianco et al. 2013)."""

from isp.fitting.awb.samples import AwbSample
from stages.arrays import Floats, angle_degrees
from stages.control.awb.chain import AutoWhiteBalance
from stages.control.awb.weighing import INDOOR, OUTDOOR


def ideal_illuminant(method: str, chain: AutoWhiteBalance, sample: AwbSample) -> Floats:
    """For ``fb`` the expert nearest the truth, and for ``cb`` the expert of the sample's true class."""
    if method not in ("fb", "cb") or chain.model is None:
        raise ValueError("only fb and cb, with a tuning, have an ideal classifier.")
    corrected = chain.compare(sample.statistics, ["bs"])["bs"].corrected
    answers = [corrected.get(name, corrected["gray_world"]) for name in chain.model.experts]
    if method == "cb":
        return answers[int(chain.model.choices[OUTDOOR if sample.outdoors() else INDOOR])]
    return answers[int(angle_degrees(answers, sample.illuminant).argmin())]
