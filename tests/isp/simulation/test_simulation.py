import numpy as np
import pytest
import rawpy
from click.testing import CliRunner
from numpy.testing import assert_allclose

import isp
from isp.cli.main import cli
from isp.datasets.labelled import LabelledSet
from isp.simulation.labelled import labelled_scenes
from isp.simulation.readout import BLACK_LEVEL, WHITE_LEVEL, read_out
from isp.simulation.sensitivities import Sensitivities
from isp.simulation.solids import Solid
from isp.simulation.spectra import WAVELENGTHS, chart_reflectances, light_spectrum, observer
from stages.arrays import angle_degrees, unit
from stages.color import chart
from stages.color.difference import delta_e_2000, linear_to_lab
from stages.color.locus import temperature_of

SIZE = (96, 64)


@pytest.fixture(scope="module")
def nikon():
    return Sensitivities.load()


def run(*arguments):
    return CliRunner().invoke(cli, [str(argument) for argument in arguments])


def write_csv(path, curves, wavelengths=WAVELENGTHS):
    np.savetxt(path, np.column_stack([wavelengths, *curves]), delimiter=",", header="Wavelength,R,G,B")
    return path


@pytest.mark.parametrize(
    ("light", "kelvin"),
    [("3200K", 3200), (7500, 7500), ("tungsten", 2850), ("d65", 6504), ("fluorescent", 4230)],
)
def test_lights_have_their_temperatures(light, kelvin):
    assert temperature_of(observer() @ light_spectrum(light))[0] == pytest.approx(kelvin, rel=0.005)


def test_the_matrices_recover_the_lights_and_the_chart(nikon):
    profile = nikon.profile()
    for light, kelvin in (("A", 2856), ("D65", 6504)):
        assert profile.temperature(nikon.white(light_spectrum(light)))[0] == pytest.approx(kelvin, rel=0.005)
    white = nikon.white(daylight := light_spectrum("D65"))
    rendered = nikon.colors(chart_reflectances(), daylight) / white @ profile.to_srgb(white).T
    assert delta_e_2000(chart.REFERENCE_LAB, linear_to_lab(rendered)).mean() < 2


@pytest.mark.parametrize("noise", [1, 16])
def test_noise_follows_the_photon_transfer_curve(noise):
    codes = read_out(np.full(100_000, 0.2), noise, np.random.default_rng(0))
    electrons = (codes - BLACK_LEVEL) / (WHITE_LEVEL - BLACK_LEVEL) * 30_000 / noise
    assert electrons.mean() == pytest.approx(6000 / noise, rel=0.002)
    assert electrons.var() == pytest.approx(6000 / noise + 9, rel=0.02)


def test_a_turned_circle_is_a_sphere():
    angles = np.linspace(0, np.pi, 60)
    ball = Solid(list(zip(np.sin(angles), -np.cos(angles), strict=True)), (0, 0, 0), lean=30, rounds=0)
    eye, rays = np.array([0, 0, -10.0]), unit([[0, 0, 1], [0.05, 0.03, 1], [0.11, 0, 1]]).T
    hits, distances, normals, _ = ball.intersect(eye, rays)
    assert hits.tolist() == [0, 1]
    assert distances[0] == pytest.approx(9, abs=0.01)
    assert_allclose(normals, eye[:, None] + rays[:, :2] * distances, atol=0.01)


def test_a_mosaic_samples_the_same_scene_as_the_linear_frame():
    linear, mosaic = (isp.simulate(SIZE, pattern=pattern, noise=0).mosaic for pattern in ("RGB", "GBRG"))
    assert (mosaic[1::2, ::2] == linear[1::2, ::2, 0]).all()
    assert (mosaic[::2, 1::2] == linear[::2, 1::2, 2]).all()


def test_the_seed_fixes_the_noise():
    first, again, other = (isp.simulate(SIZE, seed=seed).mosaic for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).mean() > 0.9


def test_large_frames_are_enlarged_without_seams(monkeypatch):
    direct = isp.simulate((400, 600), pattern="MONO", noise=0).mosaic.astype(float)
    monkeypatch.setattr("isp.simulation.capture._MOST_TRACED_PIXELS", 200 * 300)
    enlarged = isp.simulate((400, 600), pattern="MONO", noise=0).mosaic
    assert_allclose(enlarged.reshape(60, -1).mean(axis=1), direct.reshape(60, -1).mean(axis=1), rtol=0.03)


def test_the_command_writes_a_dng_that_libraw_balances(tmp_path, nikon):
    path = tmp_path / "new folder" / "a.DNG"
    assert (
        run("simulate", "-o", path, "--size", "97x65", "--light", "FL11", "--pattern", "bggr").exit_code == 0
    )
    with rawpy.imread(str(path)) as raw:
        assert raw.raw_pattern.tolist() == [[2, 3], [1, 0]]
        assert raw.postprocess().shape == (65, 97, 3)
        assert (
            angle_degrees(np.reciprocal(raw.camera_whitebalance[:3]), nikon.white(light_spectrum("FL11")))
            < 0.01
        )


def test_the_command_writes_a_data_set_from_a_users_sensitivities(tmp_path, nikon):
    csv = write_csv(tmp_path / "mine.csv", nikon.curves[:, ::-1] * [[50], [100], [100]], WAVELENGTHS[::-1])
    arguments = ["simulate", "-o", tmp_path / "set", "--count", 4, "--seed", 7, "--sensitivities", csv]
    assert run(*arguments).exit_code == 0
    images = LabelledSet.load(tmp_path / "set").images
    assert [(image.camera, image.fold) for image in images] == [("mine", fold) for fold in "1231"]
    for image, scene in zip(images, labelled_scenes(nikon, 4, seed=7), strict=True):
        assert angle_degrees(image.illuminant, scene.illuminant * [0.5, 1, 1]) < 0.2
        assert angle_degrees(chart.white_of(image.patches), image.illuminant) < 1
        assert image.profile.kelvins == (2856, 6504)
    assert "already holds a data set" in run(*arguments).stderr


def test_scenes_show_their_light_but_not_trivially(nikon):
    errors = [angle_degrees(s.image.mean(axis=(0, 1)), s.illuminant) for s in labelled_scenes(nikon, 30)]
    assert 2 < np.mean(errors) < 6


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda curves, nm: (curves[::-1], nm), "columns' order"),
        (lambda curves, nm: (curves, nm / 1000), "nanometres"),
        (lambda curves, nm: (curves[:, ::10], nm[::10]), "gap"),
        (lambda curves, nm: (curves * [[1], [0], [1]], nm), "no finite response"),
        (lambda curves, nm: (curves, np.maximum(nm, 385)), "385 nm twice"),
    ],
)
def test_bad_sensitivities(tmp_path, nikon, change, expected):
    with pytest.raises(isp.IspError, match=f"s.csv: .*{expected}"):
        Sensitivities.load(write_csv(tmp_path / "s.csv", *change(nikon.curves, WAVELENGTHS)))


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("a.dng", ["--light", "tungsen"], "Did you mean 'tungsten'"),
        ("a.dng", ["--light", "90K"], "out of range"),
        ("a.dng", ["--size", "4x4"], "cannot simulate"),
        ("a.dng", ["--noise", "nan"], "noise must"),
        ("a.dng", ["--seed", "-1"], "seed must"),
        ("a.dng", ["--pattern", "RGBW"], "not a colour filter"),
        ("a.dng", ["--count", "3"], "folder"),
        ("a.jpg", [], ".dng"),
        ("set", ["--count", "0"], "1 to"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, name, options, expected):
    result = run("simulate", "-o", tmp_path / name, *options)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert expected in result.stderr
