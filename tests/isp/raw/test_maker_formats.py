"""Makers' files, built as LibRaw's parser expects them, and files that are not what they seem."""

import io
import struct
import time
from types import SimpleNamespace

import numpy as np
import pytest
import rawpy
from PIL import Image

from isp import IspError, read_raw
from tools.dng_layouts import packed, tiff_bytes

pytestmark = pytest.mark.filterwarnings("error")


def read(tmp_path, name, data, **options):
    (tmp_path / name).write_bytes(data)
    return read_raw(tmp_path / name, **options)


def panasonic(rows=256):
    """Blocks of 14 pixels in 16 bytes. Random bits would overflow, so only one byte of each varies."""
    blocks = np.full((448 * rows // 14, 16), 0x11, np.uint8)
    blocks[:, 13] = np.random.default_rng(0).integers(16, 128, len(blocks))
    tags = {2: 448, 3: rows, 9: 1, 10: 12, 45: 4, 271: b"Panasonic\0", 272: b"X\0", 280: 1024}
    return tiff_bytes(tags | {1: b"0300"}, blocks.tobytes(), magic=0x55)


@pytest.mark.parametrize("missing", [100, 20_000, 100_000])
def test_a_decoder_that_runs_past_the_end_is_caught(tmp_path, capfd, missing):
    whole = panasonic()
    assert read(tmp_path, "a.rw2", whole).height == 256
    # The maker's name is the one value that lies behind the pixels.
    cut = whole.replace(struct.pack("<I", len(whole) - 10), struct.pack("<I", 1014), 1)
    with pytest.raises(IspError, match="ends before its pixel data"):
        read(tmp_path, "a.rw2", cut[:1014] + b"Panasonic\0" + cut[1024:-missing])
    assert capfd.readouterr().err == ""


def test_a_whole_file_with_a_blank_end_is_not_taken_for_truncated(tmp_path):
    whole = panasonic()
    assert read(tmp_path, "a.rw2", whole[:1024] + b"\x11" * (len(whole) - 1034) + whole[-10:]).height == 256


def test_too_little_data_is_not_called_too_many_pixels(tmp_path, monkeypatch):
    """LibRaw says "too big" of a Foveon file whose image data are gone."""

    class Failing(rawpy.RawPy):
        sizes = SimpleNamespace(raw_width=2688, raw_height=1792)

        def unpack(self):
            raise rawpy.LibRawTooBigError

    monkeypatch.setattr(rawpy, "RawPy", Failing)
    with pytest.raises(IspError, match=r"too little data.*truncated"):
        read(tmp_path, "a.rw2", panasonic(32))


def phase_one(samples, black):
    """The compressed format, with every sample written out in 16 bits, which count four each."""
    rows = []
    for row in samples // 4:
        digits = "".join(
            ("000000" * 2 if x % 8 == 0 else "") + f"{value:016b}" for x, value in enumerate(row)
        )
        digits += "0" * (-len(digits) % 32)
        rows.append(np.frombuffer(int(digits, 2).to_bytes(len(digits) // 8), ">u4").astype("<u4").tobytes())
    body = b"".join(rows) + (np.arange(len(rows)) * len(rows[0])).astype("<u4").tobytes()
    height, width = samples.shape
    tags = {
        0x108: width, 0x109: height, 0x10C: width, 0x10D: height, 0x10E: 3, 0x10F: 64,
        0x21C: 64 + len(body) - 4 * height, 0x21D: black,
    }  # fmt: skip
    directory = struct.pack("<2I", len(tags), 0)
    directory += b"".join(struct.pack("<4I", tag, 4, 4, value) for tag, value in tags.items())
    return (b"IIIICwaR" + struct.pack("<I", 64 + len(body))).ljust(64, b"\0") + body + directory


def test_phase_ones_black_is_subtracted(tmp_path):
    signal = np.random.default_rng(0).integers(0, 9000, (32, 48)) * 4
    frame = read(tmp_path, "a.iiq", phase_one(signal + 600, 600))
    assert np.array_equal(frame.mosaic - frame.black_level, signal)


def nikon(tmp_path, body, compression, notes=b""):
    """A NEF of 96×64 whose gains are 2 and 1.5."""
    entries = struct.pack("<HHII", 12, 5, 4, 80) + notes
    note = b"Nikon\0\2\x10\0\0" + (
        b"II*\0\x08\0\0\0" + struct.pack("<H", len(entries) // 12) + entries
    ).ljust(80, b"\0")
    note += struct.pack("<8I", 2, 1, 3, 2, 1, 1, 1, 1) + struct.pack("<4I", 0, 1, 2, 1)
    exif = struct.pack("<HHHIII", 1, 37500, 7, len(note), 1024 + 18, 0)
    tags = {
        256: 96, 257: 64, 258: 12, 259: compression, 262: 32803, 271: b"NIKON CORPORATION\0",
        272: b"NIKON D810\0", 273: 2048, 277: 1, 279: len(body), 34665: 1024,
    }  # fmt: skip
    return read(tmp_path, "a.nef", tiff_bytes(tags, (exif + note).ljust(1024, b"\0") + body))


def test_a_file_that_is_balanced_already_is_not_balanced_again(tmp_path):
    gray = np.full((64, 96), 0x555)  # The same in any order of bytes.
    ordinary = nikon(tmp_path, packed(gray, 12), 1)
    assert ordinary.as_shot == pytest.approx([1 / 2, 1, 2 / 3])
    # A small NEF holds two lumas and two chromas in six bytes.
    small = nikon(
        tmp_path, (1500 | 1500 << 12 | 2048 << 24 | 2048 << 36).to_bytes(6, "little") * 48 * 64, 34713
    )
    multiple = nikon(tmp_path, packed(gray, 12), 1, struct.pack("<HHII", 0xB0, 4, 4, 112))
    for frame in (small, multiple):
        assert np.ptp(frame.mosaic) == np.ptp(frame.as_shot) == 0
        expected = ordinary.profile.temperature(ordinary.as_shot)
        assert frame.profile.temperature(frame.as_shot) == pytest.approx(expected)


@pytest.mark.parametrize("zone", ["UTC0", "JST-9", "PST8PDT"])
def test_a_crws_time_is_the_same_in_any_zone(data, monkeypatch, zone):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        exif = read_raw(data / "raw/canon_s40_colorchecker.crw").exif
    time.tzset()
    assert exif["DateTimeOriginal"] == "2021:04:08 14:51:12"


def test_a_camera_known_by_length_is_named_and_read_on_request(tmp_path):
    samples = np.random.default_rng(0).integers(0, 256, (768, 1024), np.uint8)
    for name in ("a.raw", "a.crw"):
        with pytest.raises(IspError, match=r"AVT F-080C.*--packing camera"):
            read(tmp_path, name, samples.tobytes())
    frame = read_raw(tmp_path / "a.raw", packing="camera")
    assert frame.camera == "AVT F-080C"
    assert np.array_equal(frame.mosaic, samples)
    with pytest.raises(IspError, match="no camera whose files have 786,431 bytes"):
        read(tmp_path, "a.raw", samples.tobytes()[1:], packing="camera")


def test_a_raspberry_pis_raw_block_is_read_or_named(tmp_path):
    exif, picture = Image.Exif(), io.BytesIO()
    exif.update({271: "RaspberryPi", 272: "RP_imx219"})
    Image.new("RGB", (64, 48)).save(picture, "JPEG", exif=exif)
    # The camera writes no JFIF segment.
    jpeg = picture.getvalue()[:2] + picture.getvalue()[20:]
    header = b"BRCM".ljust(0xB0 + 32, b"\0") + struct.pack("<4H24x2H2B", 640, 480, 16, 16, 0, 33, 2, 3)
    rows = np.random.default_rng(0).integers(16, 250, (496, 832), np.uint8)
    whole = jpeg + header.ljust(32768, b"\0") + rows.tobytes()
    frame = read(tmp_path, "a.jpg", whole)
    assert frame.pattern == "BGGR"
    assert np.array_equal(frame.mosaic >> 2, rows[:480, :800].reshape(480, 160, 5)[..., :4].reshape(480, 640))
    with pytest.raises(IspError, match=rf"JPEG\+RAW.*--offset {len(jpeg) + 32768},"):
        read(tmp_path, "a.jpg", whole[:-832])
    with pytest.raises(IspError, match="finished picture"):
        read(tmp_path, "a.jpg", jpeg)


@pytest.mark.parametrize(
    ("head", "name"), [(b"SIMPLE  =    T", "FITS"), (b"PK\3\4\x14\0", "ZIP"), (b"v/1\1\2\0", "OpenEXR")]
)
def test_other_formats_are_named_unless_described_as_dumps(tmp_path, head, name):
    with pytest.raises(IspError, match=f"is an? {name}"):
        read(tmp_path, "a.raw", head.ljust(64, b"\0"))
    assert read_raw(tmp_path / "a.raw", size=(8, 8), bits=8, pattern="MONO").mosaic[0, 0] == head[0]
