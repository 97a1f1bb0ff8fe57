import json

import numpy as np
import pytest
from PIL import Image
from scipy.special import ndtr

from isp.base.errors import IspError, IspWarning
from isp.measuring.edge import measure_edge
from stages.color import srgb

HALF_AT = np.sqrt(np.log(2) / 2) / np.pi
"""MTF50 times σ, for a Gaussian blur."""
Y, X = np.mgrid[-40:40, -48:48] + 0.3


def across(degrees):
    return X * np.cos(np.radians(degrees)) + Y * np.sin(np.radians(degrees))


def edge(degrees=5, sigma=1.0):
    return 0.2 + 0.5 * ndtr(across(degrees) / sigma)


@pytest.fixture
def saved(tmp_path):
    def save(values):
        Image.fromarray(np.rint(values.clip(0, 1) * 65535).astype(np.uint16)).save(tmp_path / "edge.png")
        return tmp_path / "edge.png"

    return save


@pytest.mark.parametrize("sigma", [0.35, 1, 4])
@pytest.mark.parametrize("degrees", [2, 26.565, 40, 95, 185, 250])
def test_a_known_blur_in_any_direction(saved, degrees, sigma):
    found = measure_edge(saved(edge(degrees, sigma)), linear=True).summary()
    assert found["mtf50"] == pytest.approx(HALF_AT / sigma, rel=0.015)
    assert found["angle"] == pytest.approx(abs((degrees + 45) % 90 - 45), abs=0.1)
    assert found["direction"] == ("horizontal" if degrees in (95, 250) else "vertical")


def test_noise_a_bend_and_gamma_change_little(saved):
    bent = 0.2 + 0.5 * ndtr(across(5) + Y**2 / 1000)
    noisy = srgb.encode(bent + np.random.default_rng(0).normal(0, 0.005, X.shape))
    assert measure_edge(saved(noisy)).summary()["mtf50"] == pytest.approx(HALF_AT, rel=0.02)


def test_the_whole_curve_of_a_sharpened_edge(saved):
    found = measure_edge(saved(2 * edge(sigma=0.6) - edge(sigma=1.5)), linear=True).summary()
    narrow, broad = (
        np.exp(-2 * (np.pi * sigma * np.array(found["frequencies"])) ** 2) for sigma in (0.6, 1.5)
    )
    assert found["mtf"] == pytest.approx(2 * narrow - broad, abs=0.01)
    assert found["mtf_peak"] > 1.3


def test_it_agrees_with_sfrmat(data):
    found = measure_edge(data / "edge" / "h_edge.tif", linear=True).summary()
    frequencies, *_, luminance = np.loadtxt(data / "edge" / "h_edge_sfr.csv", delimiter=",", skiprows=1)[
        :62
    ].T
    assert found["mtf50"] == pytest.approx(0.198, rel=0.01)
    assert np.interp(frequencies, found["frequencies"], found["mtf"]) == pytest.approx(luminance, abs=0.02)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (0.5 + 0 * X, "no edge"),
        (np.random.default_rng(0).random(X.shape), "no single straight edge"),
        (edge(0), "Slant it"),
        (edge(45), "Slant it"),
        (0.2 + 0.4 * ndtr(across(5) + 15) + 0.3 * ndtr(across(5) - 15), "more than one edge"),
        (0.2 + 0.5 * (np.abs(across(5)) < 12), "edge"),
        (0.2 + 0.5 * ndtr(30 - np.hypot(X, Y)), "edge"),
        (0.5 + across(5) / 200, "edge"),
        (edge()[:10], "too few"),
    ],
    ids=["flat", "noise", "upright", "diagonal", "stairs", "bar", "disc", "ramp", "tiny"],
)
def test_an_unsuitable_picture_is_refused(saved, values, message):
    with pytest.raises(IspError, match=rf"edge\.png: .*{message}"):
        measure_edge(saved(values), linear=True)


def test_clipping_gets_a_warning(saved):
    with pytest.warns(IspWarning, match="clipped"):
        measure_edge(saved(2 * edge()), linear=True)


def test_the_command_measures_a_region_by_colour(run_isp, tmp_path):
    colors = np.dstack([edge(sigma=sigma) for sigma in (1.5, 1, 2)])
    Image.fromarray(np.rint(np.tile(colors, (1, 2, 1)) * 250).astype(np.uint8)).save(tmp_path / "two.png")
    command = ("measure", "edge", tmp_path / "two.png", "--linear")
    assert run_isp(*command).exit_code == 2
    result = run_isp(*command, "--region", "96,0,96,80", "--json", "--plot", tmp_path / "mtf.svg")
    wanted = {"red": HALF_AT / 1.5, "green": HALF_AT, "blue": HALF_AT / 2}
    assert json.loads(result.stdout)["mtf50_by_color"] == pytest.approx(wanted, rel=0.02)
    assert "MTF50" in (tmp_path / "mtf.svg").read_text()
    assert "5.0° from the vertical" in run_isp(*command, "--region", "0,0,0.5,1").stdout
