"""Lights, matrices, noise, opcodes and ceilings: what a DNG's tags say about its samples."""

import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

from isp import IspWarning, RawFrame, read_raw, write_dng
from isp.raw.bad_pixels import repair
from isp.raw.dng_writer import opcode_list
from isp.raw.opcodes import AREA, GAIN_GRID
from stages.color.camera import D50, CameraProfile
from stages.color.srgb import XYZ_TO_SRGB

pytestmark = pytest.mark.filterwarnings("error")
X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
TUNGSTEN = np.array([[1.2, -0.4, 0.0], [-0.5, 1.4, 0.3], [-0.1, 0.2, 0.9]])
DAYLIGHT = np.array([[0.9, -0.2, -0.1], [-0.5, 1.2, 0.25], [-0.2, 0.3, 0.7]])
FORWARD = np.array([[0.6, 0.25, 0.1143], [0.25, 0.8, -0.05], [0.02, -0.2, 1.0051]])
RAMP = np.add.outer(np.arange(36) * 6, np.arange(48) * 10) + 200
FRAME = RawFrame(RAMP, "RGGB", 100, 4195, DAYLIGHT)
NOISE = [[1e-4, 1e-6], [2e-4, 2e-6], [3e-4, 3e-6]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.dng"


@pytest.fixture
def through(path):
    def write_and_read(frame=FRAME, **tags):
        write_dng(path, frame, tags=tags)
        return read_raw(path)

    return write_and_read


def tags_of(path):
    with tifffile.TiffFile(path) as file:
        return {tag.name: tag.value for tag in file.pages.first.tags}


@pytest.mark.parametrize("pattern", ["RGGB", "MONO"])
@pytest.mark.parametrize("matrix", [None, DAYLIGHT])
def test_a_file_has_a_matrix_exactly_if_it_has_color(through, path, pattern, matrix):
    back = through(RawFrame(RAMP, pattern, xyz_to_camera=matrix))
    assert ("ColorMatrix1" in tags_of(path)) == (pattern != "MONO")
    assert (back.profile is None) == (matrix is None or pattern == "MONO")


@pytest.mark.parametrize("kelvins", [(2300, 2800), (2850, 2856), (1800, 6500), (4000, 12000)])
def test_matrices_for_any_lights_come_back(through, path, kelvins):
    profile = CameraProfile.of([TUNGSTEN, DAYLIGHT], kelvins, [FORWARD] * 2)
    back = through(replace(FRAME, xyz_to_camera=profile)).profile
    assert back.matrices == profile.matrices
    assert back.kelvins == pytest.approx(kelvins, abs=1)
    assert tags_of(path)["DNGVersion"] == b"\1\6\0\0"


def test_lights_from_a_chromaticity_and_from_a_spectrum(through):
    nanometres = np.arange(380, 781, 5)
    black_body = (560 / nanometres) ** 5 / np.expm1(1.4388e7 / nanometres / 3000)
    power = [part for value in black_body for part in (round(value * 1e11), 10**9)]
    tags = {
        "CalibrationIlluminant1": 255,
        "CalibrationIlluminant2": 255,
        "ColorMatrix2": TUNGSTEN,
        "IlluminantData1": struct.pack("<H4I", 0, 3127, 10000, 3290, 10000),
        "IlluminantData2": struct.pack(f"<HI4I{len(power)}I", 1, len(nanometres), 380, 1, 5, 1, *power),
    }
    profile = through(**tags).profile
    assert profile.kelvins == pytest.approx((3000, 6504), rel=0.01)
    assert_allclose(profile.matrices, [TUNGSTEN, DAYLIGHT])
    with pytest.warns(IspWarning, match="IlluminantData2 is missing or damaged"):
        assert len(through(**tags | {"IlluminantData2": bytes(18)}).profile.matrices) == 1


@pytest.mark.parametrize(("software", "scale"), [("Maker", 1), ("Maker", 1.1), ("Maker", 9), (None, 0.5)])
def test_matrices_are_brought_to_one_scale(path, software, scale):
    write_dng(path, FRAME, tags={"ColorMatrix2": scale * TUNGSTEN, "CalibrationIlluminant2": 17})
    if software:
        path.write_bytes(path.read_bytes().replace(b"camera-isp", software.encode().ljust(10)))
    assert_allclose(read_raw(path).profile.matrices, [m / (m @ D50).max() for m in (TUNGSTEN, DAYLIGHT)])


@pytest.mark.parametrize("matrix", [np.eye(3), np.diag([2, 1, 0.5]), np.eye(3)[::-1]])
def test_a_placeholder_is_no_matrix(through, matrix):
    with pytest.warns(IspWarning, match="is a placeholder"):
        assert through(ColorMatrix1=matrix).profile is None
    assert through(ForwardMatrix1=matrix).profile == through().profile
    other = through(ColorMatrix1=matrix, ColorMatrix2=TUNGSTEN, CalibrationIlluminant2=17).profile
    assert other == CameraProfile.of(TUNGSTEN, 2850)


@pytest.mark.parametrize(
    ("matrix", "mistake"),
    [
        (DAYLIGHT[::-1], "red and blue swapped"),
        (np.linalg.inv(DAYLIGHT), "from camera RGB to XYZ"),
        (np.array([[0.67, -0.09, -0.1], [-0.44, 1.24, 0.22], [-0.09, 0.21, 0.57]]).T, "transposed"),
        ([[1.7, -0.6, -0.1], [-0.2, 1.5, -0.3], [0, -0.5, 1.5]], "from camera RGB to sRGB"),
        ([[1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1]], "like no camera's"),
    ],
)
def test_an_implausible_matrix_is_warned_of_by_its_likely_mistake(through, path, matrix, mistake):
    with pytest.warns(IspWarning, match=f"a.dng: .*{mistake}"):
        through(ColorMatrix1=matrix)
    write_dng(path, FRAME)
    path.with_name("s.toml").write_text(f"xyz_to_camera = {np.asarray(matrix, float).tolist()}")
    with pytest.warns(IspWarning, match=f"sensor file: .*{mistake}"):
        read_raw(path, sensor=path.with_name("s.toml"))


def test_a_working_space_is_a_plausible_camera(through):
    assert_allclose(through(ColorMatrix1=XYZ_TO_SRGB).profile.matrices, [XYZ_TO_SRGB])


@pytest.mark.parametrize("order", [[2, 1, 0], [1, 2, 0]])
def test_tags_in_another_order_of_colors(through, order):
    unit, balance, white = (
        np.eye(3) + np.diag([0.02, 0.03], 1),
        np.array([2, 1, 1.5]),
        np.array([0.5, 1, 0.7]),
    )
    first, second = (
        through(
            CFAPlaneColor=planes,
            ColorMatrix1=DAYLIGHT[planes],
            CameraCalibration1=unit[np.ix_(planes, planes)],
            ForwardMatrix1=FORWARD[:, planes],
            AnalogBalance=balance[planes],
            AsShotNeutral=white[planes],
            NoiseProfile=np.array(NOISE)[planes],
            OpcodeList3=opcode_list(gain(2, plane=planes.index(0))),
        )
        for planes in ([0, 1, 2], order)
    )
    assert (second.pattern, second.as_shot.tolist()) == ("RGGB", [0.5, 1, 0.7])
    assert_allclose(second.profile.matrices, first.profile.matrices)
    assert_allclose(second.profile.forward_matrices, first.profile.forward_matrices)
    assert_allclose(second.noise.shot, first.noise.shot)
    assert second.shading[:, 0, 0].tolist() == [2, 1, 1, 1]


@pytest.mark.parametrize(("pattern", "noise"), [("RGGB", NOISE), ("RGGB", NOISE[0]), ("MONO", NOISE[0])])
def test_noise_comes_back(through, pattern, noise):
    back = through(RawFrame(RAMP, pattern, noise=noise)).noise
    assert np.array_equal(np.transpose([back.shot, back.read]), np.broadcast_to(noise, (3, 2)))


@pytest.mark.parametrize("terms", [None, (0, 0), (1e-4, 0, 1e-4), (50, 2), (np.nan, 0)])
def test_noise_that_makes_no_sense_is_left_to_be_measured(through, terms):
    assert through(NoiseProfile=terms).noise is None


@pytest.mark.parametrize(("pattern", "bits"), [("GRBG", 17), ("MONO", 20), ("RGB", 24)])
def test_wide_frames_come_back(through, pattern, bits):
    samples = np.random.default_rng(0).integers(0, 1 << bits, (6, 8, 3) if pattern == "RGB" else (6, 8))
    back = through(RawFrame(samples, pattern, 70_000.5, (1 << bits) - 1))
    assert np.array_equal(back.mosaic, samples)
    assert (back.bits, back.black_level, back.white_level) == (bits, 70_000.5, (1 << bits) - 1)


def gain(*gains, area=(0, 0, 36, 48), plane=0, pitch=(1, 1)):
    grid = GAIN_GRID.pack(1, len(gains), 1, 1, 0, 0, 1)
    return 9, 0, AREA.pack(*area, plane, 1, *pitch) + grid + struct.pack(f">{len(gains)}f", *gains)


def signal(frame):
    return (frame.mosaic - frame.black_cell.mean()) / (frame.white_cell.mean() - frame.black_cell.mean())


def test_a_gain_of_zero_or_a_damaged_opcode_costs_no_other_gain(through):
    assert through(OpcodeList2=opcode_list(gain(0, 2))).shading[0, 0, 32] == pytest.approx(1)
    with pytest.warns(IspWarning, match=r"GainMap \(a gain map holds negative"):
        assert (through(OpcodeList2=opcode_list(gain(-1), gain(2))).shading == 2).all()


@pytest.mark.parametrize("pattern", ["RGGB", X_TRANS, "MONO"])
@pytest.mark.parametrize(("area", "pitch"), [((1, 2, 36, 48), (6, 4)), ((8, 10, 20, 30), (1, 1))])
def test_gains_that_are_no_shading_reach_exactly_their_samples(through, pattern, area, pitch):
    frame, opcodes = replace(FRAME, pattern=pattern), opcode_list(gain(1, 3, area=area, pitch=pitch))
    gains, where = np.ones((36, 48)), np.s_[area[0] : area[2] : pitch[0], area[1] : area[3] : pitch[1]]
    gains[where] = np.broadcast_to(1 + (np.arange(48) + 0.5) / 24, (36, 48))[where]
    assert np.array_equal(through(frame, OpcodeList1=opcodes).mosaic, np.rint(RAMP * gains))
    assert_allclose(signal(through(frame, OpcodeList2=opcodes)), signal(frame) * gains, atol=1e-4)
    if pattern != "MONO":
        gains[np.tile(frame.layout.colors[0], (18, 24))[:36, :48] != 0] = 1
    assert_allclose(signal(through(frame, OpcodeList3=opcodes)), signal(frame) * gains, atol=1e-4)


def test_a_gain_before_a_curve_is_applied_before_it(through):
    square = 8, 0, AREA.pack(0, 0, 36, 48, 0, 1, 1, 1) + struct.pack(">I3d", 2, 0, 0, 1)
    frame = through(OpcodeList2=opcode_list(gain(2), square, gain(3)))
    assert_allclose(signal(frame), (2 * signal(FRAME)) ** 2, atol=1e-4)
    assert (frame.shading == 3).all()


@pytest.mark.parametrize("pattern", ["RGGB", X_TRANS])
def test_both_kinds_of_bad_pixels_are_mended_before_the_table_and_the_crop(through, pattern):
    colors = np.tile(RawFrame(RAMP, pattern).layout.colors[0], (18, 24))[:36, :48]
    clean = RAMP + 700 * colors.astype(int)
    broken = clean.copy()
    broken[[9, 9, 14], [8, 10, 15]] = 7
    broken[20, 30], broken[:, 21], broken[12:15, 33:36], broken[0, 0] = 4000, 4000, 4000, 4000
    listed = struct.pack(">3I14i", 0, 3, 2, 20, 30, 0, 0, 99, 99, 0, 21, 36, 22, 12, 33, 15, 36)
    frame = through(
        RawFrame(broken, pattern),
        OpcodeList1=opcode_list((4, 1, struct.pack(">2I", 7, 0)), (5, 0, listed)),
        LinearizationTable=np.arange(4096) * 2,
        ActiveArea=(6, 6, 36, 48),
    )
    assert np.array_equal(frame.mosaic, 2 * clean[6:, 6:])


def test_bad_pixels_that_cannot_be_mended_are_warned_of(through):
    with pytest.warns(IspWarning, match="too many to mend"):
        through(RawFrame(RAMP * 0), OpcodeList1=opcode_list((4, 0, bytes(8))))


def lit(light, color):
    return RawFrame(
        np.rint(light * np.tile(color, (32, 32)) + 500).astype(int), "RGGB", 500, 16500, as_shot=[0.6, 1, 0.7]
    )


@pytest.mark.parametrize(("share", "jitter"), [(0.25, 0), (0.6, 0), (0.6, 20), (0.74, 0)])
def test_a_ceiling_far_below_white_is_found(through, share, jitter):
    frame = lit(np.linspace(0, 40_000 * share, 4096).reshape(64, 64), [[0.6, 1], [1, 0.7]])
    ceiling = 500 + round(16_000 * share) + np.random.default_rng(0).integers(0, jitter + 1, (64, 64))
    back = through(replace(frame, mosaic=np.minimum(frame.mosaic, ceiling), noise=(1e-4, 1e-6)))
    assert back.white_level == pytest.approx(500 + 16_000 * share, abs=jitter)
    assert_allclose(back.noise.sigma([0.1 / share]) * share, np.sqrt(1.1e-5), rtol=0.01)


@pytest.mark.parametrize("noise", [0, 0.004, 0.02])
def test_a_yellow_surface_is_no_ceiling(through, noise):
    scene = np.where(np.arange(64)[:, None] < 32, 8000, np.arange(64) * (120 if noise else 0))
    light = scene * np.random.default_rng(0).normal(1, noise, (64, 64))
    assert through(lit(light, [[1, 1], [1, 0.3]])).white_level == 16500


def test_a_bad_pixel_gets_the_rounded_mean_of_its_neighbours():
    samples = np.array([[10, 0, 999, 0, 13]], np.uint16)
    assert repair(samples, samples == 999, period=2)
    assert samples.tolist() == [[10, 0, 12, 0, 13]]
