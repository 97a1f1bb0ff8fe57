import os
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rawpy
import tifffile
from numpy.testing import assert_allclose

from isp import IspError, IspWarning, RawFrame, read_raw, write_dng
from isp.raw.dng_writer import opcode_list
from isp.raw.opcodes import AREA, GAIN_GRID
from stages.arrays import unit
from stages.color.adaptation import adaptation
from stages.color.camera import CameraProfile
from stages.color.locus import white_xyz
from stages.color.srgb import D65, XYZ_TO_SRGB, xy_to_xyz

pytestmark = pytest.mark.filterwarnings("error")
X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
MOSAIC = np.random.default_rng(0).integers(100, 4000, (36, 48), dtype=np.uint16)
TUNGSTEN = np.array([[1.2, -0.4, 0.0], [-0.5, 1.4, 0.3], [-0.1, 0.2, 0.9]])
DAYLIGHT = np.array([[0.9, -0.2, -0.1], [-0.5, 1.2, 0.25], [-0.2, 0.3, 0.7]])
FORWARD = np.array([[0.6, 0.25, 0.1143], [0.25, 0.8, -0.05], [0.02, -0.2, 1.0051]])
BAYER = RawFrame(MOSAIC, "RGGB", [10, 20, 30, 40], 4095, DAYLIGHT)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.dng"


@pytest.fixture
def through(path):
    def write_and_read(frame=BAYER, **tags):
        write_dng(path, frame, tags=tags)
        return read_raw(path)

    return write_and_read


def overwrite(path, **tags):
    with tifffile.TiffFile(path, mode="r+") as file:
        for name, value in tags.items():
            file.pages.first.tags[name].overwrite(value, dtype=4)


@pytest.mark.parametrize("pattern", ["RGGB", "GRBG", "GBRG", "BGGR", X_TRANS, "RGB", "MONO"])
def test_every_layout_comes_back_whole_and_opens_in_libraw(through, path, pattern):
    samples = np.dstack([MOSAIC, MOSAIC // 2, MOSAIC // 3]) if pattern == "RGB" else MOSAIC
    black, white = {"RGB": ([1, 2, 3], [4000, 4050, 4095]), "MONO": (5, 4095)}.get(
        pattern, ([1, 2.5, 3], 4095)
    )
    exif = {"Make": "Maker", "Model": "Modèle", "ExposureTime": 0.004, "FNumber": 2.8, "ISOSpeedRatings": 200}
    profile = None if pattern == "MONO" else CameraProfile.of([TUNGSTEN, DAYLIGHT], [2850, 6500])
    shading = np.broadcast_to(np.linspace(1, 2, 65), (3, 65, 65))
    details = {"as_shot": [0.5, 1, 0.7], "pixel_aspect": 1.5, "baseline_exposure": -0.35, "shading": shading}
    frame = RawFrame(samples, pattern, black, white, profile, exif=exif, **details)
    back = through(frame)
    assert (back.pattern, back.profile, back.exif, back.camera) == (pattern, profile, exif, "Maker Modèle")
    for name in ("mosaic", "black_cell", "white_cell", "as_shot", "pixel_aspect", "baseline_exposure"):
        assert np.array_equal(getattr(back, name), getattr(frame, name)), name
    assert_allclose(back.shading[:3], shading, rtol=1e-6)
    with rawpy.imread(str(path)) as raw:
        assert (np.atleast_3d(raw.raw_image)[..., :3] == np.atleast_3d(samples)).all()


@pytest.mark.parametrize("pattern", ["RGGB", X_TRANS])
@pytest.mark.parametrize("margin", [(0, 0), (1, 2), (3, 1)])
@pytest.mark.parametrize("origin", [(0, 0), (0, 1), (1, 0), (3, 5)])
def test_odd_margins_and_crops_keep_each_sample_with_its_color_and_black(through, pattern, margin, origin):
    cell = RawFrame(MOSAIC, pattern).layout.colors[0]
    black = np.arange(cell.size).reshape(cell.shape)
    # Each sample spells its own colour and black level, in the phase of the active area.
    active = np.tile(1000 * cell + black, (18, 18))[:31, :35]
    stored = np.pad(active, ((margin[0], 2), (margin[1], 1)), constant_values=9999)
    frame = through(
        RawFrame(stored, pattern, black, 16383),
        ActiveArea=(*margin, margin[0] + 31, margin[1] + 35),
        DefaultCropOrigin=origin[::-1],
        DefaultCropSize=(27, 25),
    )
    assert np.array_equal(frame.mosaic, active[origin[0] :, origin[1] :][:25, :27])
    assert (
        frame.mosaic == np.tile(1000 * frame.layout.colors[0] + frame.black_cell[0], (18, 18))[:25, :27]
    ).all()


def test_levels_apply_after_the_linearization_table(through):
    frame = through(LinearizationTable=np.arange(3000) * 4, WhiteLevel=12000)
    assert (frame.mosaic == np.minimum(MOSAIC, 2999) * 4).all()
    assert frame.white_level == 12000


def test_black_that_varies_by_row_and_column_is_evened_out(through):
    rows, columns, pattern = np.arange(36) % 3 * 2, np.arange(48) % 2 * 4, np.arange(8).reshape(4, 2) * 2
    frame = through(
        BlackLevelRepeatDim=(4, 2), BlackLevel=pattern, BlackLevelDeltaV=rows, BlackLevelDeltaH=columns
    )
    expected = MOSAIC - np.tile(pattern, (9, 24)) - rows[:, None] - columns
    assert (frame.mosaic - frame.black_level == expected).all()


def test_interleaved_rows_and_columns_are_put_in_order(through):
    stored = np.vstack([MOSAIC[::2], MOSAIC[1::2]])
    stored = np.hstack([stored[:, start::5] for start in range(5)])
    assert (through(RawFrame(stored), RowInterleaveFactor=2, ColumnInterleaveFactor=5).mosaic == MOSAIC).all()


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (MOSAIC, {"byteorder": ">"}),
        (MOSAIC, {"bigtiff": True, "compression": 8, "tile": (32, 32)}),
        (
            MOSAIC,
            {
                "compression": 7,
                "compressionargs": {"lossless": True, "bitspersample": 16},
                "bitspersample": 16,
            },
        ),
        (MOSAIC, {"compression": 52546, "compressionargs": {"lossless": True}}),
        (np.float32(MOSAIC / 65535), {"compression": 8, "predictor": 3}),
    ],
)
def test_codecs(path, samples, options):
    tags = [
        (50706, 1, 4, (1, 4, 0, 0)),
        (33421, 3, 2, (2, 2)),
        (33422, 1, 4, (0, 1, 1, 2)),
        (50708, 2, 0, "A"),
    ]
    tifffile.imwrite(path, samples, photometric=32803, extratags=tags, metadata=None, **options)
    frame = read_raw(path)
    assert (frame.mosaic == MOSAIC).all()
    assert frame.white_level == 65535


def test_matrices_are_ordered_by_light_and_include_the_units_calibration(through):
    calibration = np.array([[1.1, 0.02, 0], [0, 1, 0], [0, 0.01, 0.9]])
    tags = {"ColorMatrix2": TUNGSTEN, "CalibrationIlluminant2": 17, "AnalogBalance": (2, 1, 1.5)}
    profile = through(**tags, CameraCalibration1=calibration).profile
    assert profile.kelvins == (2850, 6500)
    assert_allclose(profile.matrices, np.diag([2, 1, 1.5]) @ [TUNGSTEN, calibration @ DAYLIGHT])
    foreign = through(CameraCalibration1=calibration, CameraCalibrationSignature="other").profile
    assert_allclose(foreign.matrices, [DAYLIGHT])
    assert len(through(**tags, CalibrationIlluminant1=None).profile.matrices) == 1


def test_the_forward_matrix_follows_the_specification(through):
    calibration, analog = np.array([[1.1, 0.05, 0], [0, 1, 0], [0, 0.04, 0.9]]), np.diag([2, 1, 1.5])
    profile = through(
        ForwardMatrix1=FORWARD, CameraCalibration1=calibration, AnalogBalance=(2, 1, 1.5)
    ).profile
    neutral = analog @ calibration @ DAYLIGHT @ white_xyz(6500)
    to_reference = np.linalg.inv(analog @ calibration)
    camera_to_xyz = FORWARD @ np.diag(1 / (to_reference @ neutral)) @ to_reference
    expected = XYZ_TO_SRGB @ adaptation(xy_to_xyz([0.3457, 0.3585]), D65) @ camera_to_xyz
    assert_allclose(profile.to_srgb(neutral) / neutral, expected, atol=2e-3)


def test_as_shot_white_xy_uses_the_matrix_of_its_light(through):
    frame = through(ColorMatrix2=TUNGSTEN, CalibrationIlluminant2=17, AsShotWhiteXY=(0.4476, 0.4074))
    assert_allclose(unit(frame.as_shot), unit(TUNGSTEN @ xy_to_xyz([0.4476, 0.4074])), atol=1e-3)


def test_a_useless_matrix_is_dropped_aloud(through):
    with pytest.warns(IspWarning, match="matrices are ignored"):
        assert through(ColorMatrix1=np.ones(9)).profile is None


def gain_map(top, left, gains, pitch=2):
    area, grid = AREA.pack(top, left, 36, 48, 0, 1, pitch, pitch), GAIN_GRID.pack(2, 2, 0.5, 1, 0.25, 0, 1)
    return 9, 0, area + grid + struct.pack(">4f", *gains)


def test_a_gain_map_reaches_its_own_bayer_position_of_the_crop(through):
    opcodes = opcode_list(gain_map(0, 1, (1, 2, 3, 4)), gain_map(0, 0, (1.5,) * 4, pitch=1))
    shading = through(OpcodeList2=opcodes, DefaultCropOrigin=(1, 3), DefaultCropSize=(40, 30)).shading
    y, x = (np.linspace(3, 32, 65) + 0.5) / 36, (np.linspace(1, 40, 65) + 0.5) / 48
    assert_allclose(shading[2], 1.5 * (1 + 2 * np.clip((y[:, None] - 0.25) / 0.5, 0, 1) + x))
    assert (shading[[0, 1, 3]] == 1.5).all()


def test_a_radial_vignette(through):
    shading = through(
        OpcodeList3=opcode_list((3, 0, struct.pack(">7d", 0.5, 0.25, 0, 0, 0, 0.5, 0.5)))
    ).shading
    corner = (17.5**2 + 23.5**2) / (18**2 + 24**2)
    assert_allclose(shading[:, [0, 32], [0, 32]], [[1 + 0.5 * corner + 0.25 * corner**2, 1]] * 4)


def test_curves_work_between_black_and_white(through):
    square = AREA.pack(0, 0, 36, 48, 0, 1, 2, 1) + struct.pack(">I3d", 2, 0, 0, 1)
    table = AREA.pack(1, 0, 36, 48, 0, 1, 2, 1) + struct.pack(">I2H", 2, 0, 77)
    frame = through(BlackLevel=(50,) * 4, OpcodeList2=opcode_list((8, 0, square), (7, 0, table)))
    assert_allclose(frame.mosaic[::2], ((MOSAIC[::2] - 50) / 4045) ** 2 * 65535, atol=2)
    assert (frame.mosaic[1::2] == 77).all()
    assert (frame.black_level, frame.white_level) == (0, 65535)


def test_required_opcodes_that_are_skipped_give_one_warning(through):
    with pytest.warns(IspWarning) as caught:
        through(
            OpcodeList1=opcode_list((5, 0, b""), (5, 0, b""), (4, 1, b"")),
            OpcodeList2=opcode_list(gain_map(0, 0, (1, 1, 1, 1)))[:-1],
            OpcodeList3=opcode_list((1, 0, b"")),
        )
    assert len(caught) == 1
    assert "FixBadPixelsList, OpcodeList2 (an opcode is cut short), WarpRectilinear," in str(
        caught[0].message
    )


@pytest.mark.parametrize(
    ("ceilings", "white"), [((3600, 3600), 3600), ((3300, 3900), 4095), ((4095, 4095), 4095)]
)
def test_white_falls_to_a_ceiling_that_two_colors_share(through, ceilings, white):
    mosaic = MOSAIC // 2
    mosaic[:12:2, :12:2], mosaic[:12:2, 1:12:2] = ceilings
    assert through(RawFrame(mosaic, "RGGB", 0, 4095, as_shot=[0.5, 1, 0.6])).white_level == white


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"CFAPattern": (3, 4, 5, 1)}, "CMYG colour filter"),
        ({"CFALayout": 2}, "Super CCD"),
        ({"ActiveArea": (0, 0, 99, 99)}, "ActiveArea"),
        ({"DNGBackwardVersion": (2, 0, 0, 0)}, "DNG 2.0"),
        ({"BlackLevel": (1, 2, 3)}, "BlackLevel has 3 values"),
    ],
)
def test_refusals_name_their_cause(through, tags, expected):
    with pytest.raises(IspError, match=f"a.dng: .*{expected}"):
        through(**tags)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"Compression": 9}, "VC-5"),
        ({"ImageWidth": 60000, "ImageLength": 60000}, "above the limit"),
        ({"ImageWidth": 20000, "ImageLength": 20000}, "too little data"),
        ({"ImageLength": 72}, "damaged"),
    ],
)
def test_a_header_that_its_data_do_not_match(path, tags, expected, capfd):
    write_dng(path, BAYER)
    overwrite(path, **tags)
    with pytest.raises(IspError, match=expected):
        read_raw(path)
    assert capfd.readouterr().err == ""


def test_missing_data_never_pass_for_a_black_frame(through, path):
    with pytest.warns(IspWarning, match="every sample is zero"):
        through(RawFrame(MOSAIC * 0, black_level=64))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(IspError, match="truncated"):
        read_raw(path)


def test_options_override_the_file(path):
    write_dng(path, BAYER)
    frame = read_raw(path, pattern="BGGR", black=7, bits=14)
    assert (frame.pattern, frame.black_level, frame.white_level) == ("BGGR", 7, 16383)
    with pytest.raises(IspError, match="48x36"):
        read_raw(path, size=(36, 48))


def test_any_name_from_any_thread(tmp_path):
    paths = [tmp_path / name for name in ("A B.DNG", "café 写真.raw", os.fsdecode(b"caf\xe9.tif"))]
    for number, path in enumerate(paths):
        write_dng(path, RawFrame(MOSAIC + number))
    with ThreadPoolExecutor(3) as pool:
        firsts = [frame.mosaic[0, 0] - MOSAIC[0, 0] for frame in pool.map(read_raw, paths * 5)]
    assert firsts == [0, 1, 2] * 5
