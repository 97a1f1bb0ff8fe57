import codecs
import io
import os

import numpy as np
import pytest
import tifffile
from imagecodecs import png_encode

from isp import IspError, IspWarning, read_raw

pytestmark = pytest.mark.filterwarnings("error")
MOSAIC = np.random.default_rng(0).integers(0, 1024, (6, 8), dtype=np.uint16)
OPTIONS = {"size": (8, 6), "pattern": "GRBG", "bits": 10}


@pytest.fixture
def dump(tmp_path):
    def write(data, name="frame.raw"):
        (tmp_path / name).write_bytes(bytes(data))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("packing", "row", "values"),
    [
        ("u8", "00 01 80 ff", [0, 1, 128, 255]),
        ("u16le", "0100 0001 3412 ffff", [1, 256, 0x1234, 65535]),
        ("u16be", "0001 0100 1234 ffff", [1, 256, 0x1234, 65535]),
        ("mipi10", "00 01 80 ff e4", [0, 5, 514, 1023]),
        ("mipi10", "00 01 80 ff e4 10 20 00 00 07", [0, 5, 514, 1023, 67, 129]),
        ("mipi14", "00 01 80 ff 81 30 fc", [1, 66, 0x2003, 0x3FFF]),
        ("10p", "01 08 30 e0 ff", [1, 2, 515, 1023]),
        ("12p", "23 61 45 ff 1f 00", [0x123, 0x456, 0xFFF, 1]),
        ("12packed", "12 63 45 ff 1f 00", [0x123, 0x456, 0xFFF, 1]),
        ("u32le", "01000000 00010000 56340200 ffff0f00", [1, 256, 0x23456, 0xFFFFF]),
        ("mipi12", "12 45 63 ff 00 1f", [0x123, 0x456, 0xFFF, 1]),
    ],
)
@pytest.mark.parametrize("padding", [0, 3])
def test_bytes_written_out_by_hand(dump, packing, row, values, padding):
    line = bytes.fromhex(row) + b"\xee" * padding
    depth = {"bits": {"u16le": 16, "u16be": 16, "u32le": 20}.get(packing)}
    options = {"size": (len(values), 2), "pattern": "RGGB", "packing": packing, "stride": len(line), **depth}
    assert read_raw(dump(line * 2), **options).mosaic.tolist() == [values] * 2
    assert read_raw(dump(line + bytes.fromhex(row)), **options).mosaic.tolist() == [values] * 2


@pytest.mark.parametrize("bits", range(9, 16))
@pytest.mark.parametrize(("shifted", "align"), [(False, None), (True, None), (True, "high")])
def test_every_depth_at_either_end(dump, bits, shifted, align):
    mosaic = np.random.default_rng(bits).integers(0, 1 << bits, (6, 8), dtype=np.uint16)
    frame = read_raw(dump(mosaic << (16 - bits) * shifted), **OPTIONS | {"bits": bits}, align=align)
    assert (frame.mosaic == mosaic).all()
    assert frame.white_level == 2**bits - 1


def test_values_far_above_the_depth_warn(dump):
    with pytest.warns(IspWarning, match="values reach 4095, far above the 1023"):
        read_raw(dump(np.full(48, 4095, "<u2")), **OPTIONS)


def test_an_unstated_depth_is_guessed_aloud(dump):
    with pytest.warns(IspWarning, match="assumed 10"):
        assert read_raw(dump(MOSAIC), size=(8, 6), pattern="RGGB").white_level == 1023


@pytest.mark.parametrize(
    ("length", "options", "expected"),
    [
        (4147200, {}, "not a camera's raw file.*fit: --size 1920x1080 --packing u16le"),
        (
            2592000,
            {"size": (1920, 1080)},
            "4,147,200 bytes.*2,592,000.*fit: --size 1920x1080 --packing mipi10",
        ),
        (4423680, {"size": (1920, 1080)}, "fit: --size 1920x1080 --packing u16le --stride 4096"),
        (4177920, {"size": (1920, 1080)}, "fit: --size 1920x1088 --packing u16le"),
        (614400, {"size": (1920, 1080)}, "--size 640x480 --packing u16le"),
        (288, {"size": (8, 6)}, "3 frames"),
        (96, {"size": (8, 6), "black": 64, "white": 1.023}, "white level 1.023.*sensor's codes"),
        (96, {"size": (8, 6), "stride": 15}, "at least 16"),
        (96, {"size": (8, 6), "pattern": None}, "Give --pattern"),
        (96, {"size": (8, 6), "packing": "u8"}, "10 bits do not fit"),
        (96, {"size": (90000, 90000)}, "above the limit"),
    ],
)
def test_a_wrong_description_is_explained(dump, length, options, expected):
    with pytest.raises(IspError, match=f"frame.raw: .*{expected}"):
        read_raw(dump(bytes(length)), **{"pattern": "RGGB", "bits": 10} | options)


def test_a_dump_may_start_like_a_jpeg(dump):
    frame = read_raw(dump(b"\xff\xd8\xff\xe0" * 12), **OPTIONS | {"bits": 8})
    assert frame.mosaic[0, :2].tolist() == [255, 216]


def saved(save, array, **options):
    buffer = io.BytesIO()
    save(buffer, array, **options)
    return buffer.getvalue()


FILES = {
    "a.pgm": b"P5\n# made 2 ways\n8 6\n1023\n" + MOSAIC.astype(">u2").tobytes(),
    "plain.pgm": b"P2\r\n8 6\r\n65535\r\n" + " ".join(map(str, MOSAIC.flat)).encode(),
    "a.PNG": png_encode(MOSAIC),
    "a.tif": saved(tifffile.imwrite, MOSAIC, byteorder=">", compression="lzw"),
    "big.tiff": saved(tifffile.imwrite, MOSAIC, bigtiff=True, extratags=[(271, 2, 0, "Maker", True)]),
    "a.npy": saved(np.save, MOSAIC),
    "by column.npy": saved(np.save, np.asfortranarray(MOSAIC, ">f8")),
}


@pytest.mark.parametrize("name", FILES)
def test_mosaics_in_general_files(dump, name, capfd):
    frame = read_raw(dump(FILES[name], name), pattern="gbrg", bits=10, black=16)
    assert (frame.mosaic == MOSAIC).all()
    assert (frame.pattern, frame.black_level, frame.white_level) == ("GBRG", 16, 1023)
    with pytest.raises(IspError, match="truncated"):
        read_raw(dump(FILES[name][:-30], name), pattern="GBRG", bits=10)
    assert capfd.readouterr().err == ""


def test_a_color_file_is_raw_only_if_the_user_says_so(dump):
    rgb = np.dstack([MOSAIC, MOSAIC // 2, MOSAIC // 3])
    planar = saved(tifffile.imwrite, np.moveaxis(rgb, 2, 0), photometric="rgb", planarconfig="separate")
    for path in (dump(png_encode(rgb), "a.png"), dump(planar, "a.tif")):
        assert (read_raw(path, pattern="RGB", bits=10).mosaic == rgb).all()
        with pytest.raises(IspError, match="isp fix"):
            read_raw(path)


@pytest.mark.parametrize(
    ("data", "name", "expected"),
    [
        (b"", "a.dng", "empty"),
        (b"hello", "a.dng", "does not start as a .dng file does"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "a.dng", "finished picture"),
        (b"II*\0\x08\0\0\0\xff", "a.dng", "truncated"),
        (b"P5 60000 60000 255\n", "a.pgm", "above the limit"),
        (saved(np.save, MOSAIC / 200), "a.npy", "floats up to 4.97.*--white"),
        (saved(np.save, np.array([[None]])), "a.npy", "type object"),
        (saved(np.save, np.zeros((2, 2, 8, 8), np.uint16)), "a.npy", "shape"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named(dump, data, name, expected):
    with pytest.raises(IspError, match=f"{name}: .*{expected}"):
        read_raw(dump(data, name), pattern="RGGB")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(IspError, match="no such file"):
        read_raw(tmp_path / "none.dng")
    with pytest.raises(IspError, match="not a regular file"):
        read_raw(os.fspath(tmp_path))


@pytest.mark.parametrize("from_windows", [False, True])
def test_the_version_1_sensor_file(dump, samples, from_windows):
    sensor = samples / "sensor-v1.toml"
    if from_windows:
        sensor = dump(
            codecs.BOM_UTF16_LE + sensor.read_text().replace("\n", "\r\n").encode("utf-16-le"), "s.toml"
        )
    path = dump(b"header" + np.pad(MOSAIC[:4] << 6 | 1, ((0, 0), (0, 2))).astype(">u2").tobytes())
    frame = read_raw(path, sensor=sensor)
    assert (frame.mosaic == MOSAIC[:4]).all()
    assert (frame.camera, frame.pattern, frame.orientation) == ("Example sensor", "BGGR", 6)
    assert (frame.black_cell.ravel().tolist(), frame.white_level) == ([64, 65, 66, 67], 1020)
    assert frame.as_shot == [0.5, 1, 0.625]
    assert frame.profile.kelvins == (2850, 6500)
    assert frame.profile.matrices[1][2] == (-0.2, 0.3, 0.7)
    assert read_raw(path, sensor=sensor, black=0).black_level == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("version = 3", "Upgrade"),
        ('patern = "RGGB"', "Did you mean 'pattern'"),
        ('packing = "mipy10"', "Did you mean 'mipi10'"),
        ("bits = true", "whole number"),
        ("size = 1920", "width and a height"),
        ('black = "64"', "must be a number"),
        ("xyz_to_camera = [[1, 0, 0], [1, 0, 0], [0, 0, 1]]", "invertible"),
    ],
)
def test_a_bad_sensor_file_is_blamed(dump, text, expected):
    with pytest.raises(IspError, match=f"s.toml: .*{expected}"):
        read_raw(dump(MOSAIC), sensor=dump(text.encode(), "s.toml"))
