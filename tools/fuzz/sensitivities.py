"""Spectral sensitivities in CSV."""

import math

from isp.simulation.sensitivities import Sensitivities
from tools.fuzz._scratch import scratch_file


def seeds() -> list[bytes]:
    rows = [
        ",".join([str(nm), *(f"{math.exp(-(((nm - peak) / 45) ** 2)):.2f}" for peak in (600, 535, 460))])
        for nm in range(400, 701, 20)
    ]
    return ["\n".join(["wavelength,r,g,b", *rows]).encode()]


def parse(data: bytes) -> None:
    with scratch_file("sensor.csv", data) as path:
        Sensitivities.load(path)
