import json

import numpy as np
import pytest
import tifffile
from PIL import Image

from isp import IspError, IspWarning, read_raw, write_dng

pytestmark = pytest.mark.filterwarnings("error")
FRAMES = np.random.default_rng(0).integers(0, 1024, (3, 6, 8), dtype=np.uint16)
MOSAIC = FRAMES[0]
OPTIONS = {"pattern": "GRBG", "bits": 10}


@pytest.fixture
def npy(tmp_path):
    def save(array):
        np.save(tmp_path / "a.npy", array)
        return tmp_path / "a.npy"

    return save


def test_floats_from_0_to_1(npy):
    frame = read_raw(npy((MOSAIC / 1023).astype(np.float32)), pattern="RGGB")
    assert frame.white_level == 65535
    assert frame.mosaic / 65535 == pytest.approx(MOSAIC / 1023, abs=1e-5)
    for black in (64, 64 / 1023):
        frame = read_raw(npy(MOSAIC / 1023), black=black, **OPTIONS)
        assert (frame.mosaic == MOSAIC).all()
        assert (frame.black_level, frame.white_level) == (64, 1023)


def test_floats_on_other_scales(npy):
    frame = read_raw(npy(MOSAIC / 1023 * 4), white=4, **OPTIONS)
    assert (frame.mosaic == MOSAIC).all()
    assert frame.white_level == 1023
    with pytest.warns(IspWarning, match="taken for codes"):
        assert (read_raw(npy(MOSAIC + 0.25), **OPTIONS).mosaic == MOSAIC).all()
    with pytest.warns(IspWarning, match="below 0"):
        assert read_raw(npy(MOSAIC / 1023 - 0.2), **OPTIONS).mosaic.min() == 0
    with pytest.raises(IspError, match="NaN"):
        read_raw(npy(np.full((4, 4), np.nan)), **OPTIONS)


def test_four_planes_are_in_the_cells_order(npy):
    planes = np.dstack([MOSAIC[y::2, x::2] for y in (0, 1) for x in (0, 1)])
    assert (read_raw(npy(planes), **OPTIONS).mosaic == MOSAIC).all()
    with pytest.raises(IspError, match="need a Bayer order"):
        read_raw(npy(planes), pattern="MONO", bits=10)
    with pytest.raises(IspError, match="save them as H×W×4"):
        read_raw(npy(np.zeros((4, 6, 8), np.uint16)), **OPTIONS)
    planes[..., 3] = 255
    with pytest.raises(IspError, match="fourth plane is blank"):
        read_raw(npy(planes), **OPTIONS)


def test_flat_padded_and_wide_arrays(npy):
    for array in (MOSAIC.ravel(), MOSAIC.ravel().view(np.uint8), MOSAIC.view(np.uint8).reshape(6, 8, 2)):
        assert (read_raw(npy(array), size=(8, 6), **OPTIONS).mosaic == MOSAIC).all()
    assert (read_raw(npy(MOSAIC), size=(6, 6), stride=16, **OPTIONS).mosaic == MOSAIC[:, :6]).all()
    wide = MOSAIC.astype(np.int64) << 10
    frame = read_raw(npy(wide), pattern="RGGB", bits=20)
    assert (frame.mosaic == wide).all()
    assert (frame.bits, frame.white_level) == (20, 2**20 - 1)


def test_options_that_do_nothing_are_named(npy, tmp_path, small_frame):
    with pytest.warns(IspWarning, match="--packing and --stride had no effect"):
        read_raw(npy(MOSAIC), packing="mipi10", stride=99, **OPTIONS)
    write_dng(tmp_path / "a.dng", small_frame)
    with pytest.warns(IspWarning, match="--packing and --align had no effect"):
        read_raw(tmp_path / "a.dng", packing="u16le", align="high")
    for path in (tmp_path / "a.dng", npy(MOSAIC)):
        with pytest.raises(IspError, match="only frame 0"):
            read_raw(path, frame=1, pattern="RGGB")


@pytest.mark.parametrize("header", ["none", "once", "each"])
def test_one_frame_of_a_dump(tmp_path, header):
    path, each = tmp_path / "a.raw", b"12345" * (header == "each")
    path.write_bytes(b"12345" * (header == "once") + b"".join(each + frame.tobytes() for frame in FRAMES))
    told = {"size": (8, 6), "offset": 0 if header == "none" else 5, **OPTIONS}
    for index, expected in enumerate(FRAMES):
        assert (read_raw(path, frame=index, **told).mosaic == expected).all()
    with pytest.raises(IspError, match=r"3 frames.*--frame.*--sequence"):
        read_raw(path, **told)
    with pytest.raises(IspError, match="frames 0 to 2, and no frame 3"):
        read_raw(path, frame=3, **told)


def test_a_recording_that_was_cut_short(tmp_path):
    (tmp_path / "a.raw").write_bytes(FRAMES.tobytes()[:-10])
    with pytest.warns(IspWarning, match="86 bytes follow its last whole frame"):
        assert (read_raw(tmp_path / "a.raw", size=(8, 6), frame=1, **OPTIONS).mosaic == FRAMES[1]).all()


def test_one_frame_of_a_stack(npy, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", FRAMES, photometric="minisblack")
    assert (read_raw(tmp_path / "a.tif", frame=2, **OPTIONS).mosaic == FRAMES[2]).all()
    with pytest.warns(IspWarning, match="holds 3 frames"):
        assert (read_raw(tmp_path / "a.tif", **OPTIONS).mosaic == FRAMES[0]).all()
    for stack in (FRAMES, np.asfortranarray(FRAMES)):
        assert (read_raw(npy(stack), frame=2, **OPTIONS).mosaic == FRAMES[2]).all()


def test_a_sequence_takes_every_frame(run_isp, tmp_path, small_frame):
    black = small_frame.black_cell.min()
    frames = [(small_frame.mosaic - black).clip(0) / dimming + black for dimming in (1, 2, 4)]
    np.array(frames, "<u2").tofile(tmp_path / "a.raw")
    options = ["--size", "192x128", "--pattern", "RGGB", "--bits", "14", "--black", black, "--exposure", "0"]
    command = ["render", tmp_path / "a.raw", *options, "--sequence", "--json", "-o"]
    records = [json.loads(line) for line in run_isp(*command, tmp_path / "out").stdout.splitlines()]
    names = [f"a-000{index}.jpg" for index in range(3)]
    assert [record["output"] for record in records] == [str(tmp_path / "out" / name) for name in names]
    first, second, third = (np.mean(Image.open(tmp_path / "out" / name)) for name in names)
    assert first > second > third
    assert "holds 3 frames. Give a folder" in run_isp(*command, tmp_path / "a.jpg").stderr
    assert len(run_isp(*command, tmp_path / "a.jpg", "--frame", "1").stdout.splitlines()) == 1


def test_the_version_2_sensor_file(tmp_path, samples):
    wide = MOSAIC.astype("<u4") << 10
    wide.tofile(tmp_path / "a.raw")
    frame = read_raw(tmp_path / "a.raw", sensor=samples / "sensor-v2.toml")
    assert (frame.mosaic == wide[3:]).all()
    assert (frame.pattern, frame.black_level, frame.white_level) == ("GBRG", 4096, 2**20 - 1)
