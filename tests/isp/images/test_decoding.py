"""Colour spaces that a file states without a profile, and damage that decoders paint over."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from isp import IspError, IspWarning, Picture, balance, inspect
from isp.images.icc import srgb_profile
from isp.images.profiles import in_srgb
from isp.images.reader import decode_picture, read_picture
from stages.color import srgb

pytestmark = pytest.mark.filterwarnings("error::isp.IspWarning")

COLORS = np.array([[(200, 100, 60), (3, 4, 6), (120, 150, 180), (255, 255, 255)]]) / 255
P3 = (31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
# From linear sRGB, as the primaries of SMPTE EG 432-1 and ITU-R BT.2020 give them.
TO_P3 = np.array([[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]])
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]])
LINEAR = srgb.decode(COLORS)
IN_P3 = srgb.encode(LINEAR @ TO_P3.T)


def words(values):
    return np.rint(65535 * np.clip(values, 0, 1)).astype(np.uint16)


def png(values, **chunks):
    data = bytes(imagecodecs.png_encode(words(values)))
    named = [name.encode() + body for name, body in chunks.items()]
    framed = b"".join((len(each) - 4).to_bytes(4) + each + zlib.crc32(each).to_bytes(4) for each in named)
    return data[:33] + framed + data[33:]


def tiff(pixels, **options):
    buffer = io.BytesIO()
    tifffile.imwrite(buffer, pixels, photometric="rgb", **options)
    return buffer.getvalue()


def bt709(linear):
    return np.where(linear < 0.018, 4.5 * linear, 1.099 * linear**0.45 - 0.099)


SPACES = {
    "linear": png(LINEAR, gAMA=(100_000).to_bytes(4)),
    "gamma 1.8": png(LINEAR ** (1 / 1.8), gAMA=(55_556).to_bytes(4)),
    "gamma 2.2 means sRGB": png(COLORS, gAMA=(45_455).to_bytes(4)),
    "sRGB outranks gAMA": png(COLORS, sRGB=b"\0", gAMA=(100_000).to_bytes(4)),
    "cHRM": png(IN_P3, cHRM=struct.pack(">8I", *P3)),
    "Display P3": png(IN_P3, cICP=bytes([12, 13, 0, 1]), iCCP=b"a\0\0" + zlib.compress(srgb_profile())),
    "BT.2020": png(bt709(LINEAR @ TO_2020.T), cICP=bytes([9, 14, 0, 1])),
    "narrow range": png((16 + 219 * COLORS) / 255, cICP=bytes([1, 13, 0, 0])),
    "TIFF primaries": tiff(
        words(IN_P3), extratags=[(319, 5, 6, [n for x in P3[2:] for n in (x, 10**5)], True)]
    ),
}


@pytest.mark.parametrize("space", SPACES)
def test_stated_colour_spaces_are_converted_and_survive_a_copy(tmp_path, space):
    picture = decode_picture(SPACES[space], "a")
    picture.save(tmp_path / "a.tif")
    for each in (picture, read_picture(tmp_path / "a.tif")):
        np.testing.assert_allclose(in_srgb(each).image / 257, 255 * COLORS, atol=1)


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ({"cICP": bytes([9, 16, 0, 1])}, "PQ"),
        ({"cICP": bytes([9, 18, 0, 1])}, "HLG"),
        ({"cICP": bytes([10, 17, 0, 1])}, "primaries 10, transfer 17"),
        ({"gAMA": (1).to_bytes(4)}, "gamma"),
        ({"cHRM": struct.pack(">8I", *[30_000] * 8)}, "primaries"),
    ],
)
def test_other_colour_spaces_are_inspected_but_refused_by_name(tmp_path, chunks, cause):
    path = tmp_path / "a.png"
    path.write_bytes(png(COLORS, **chunks))
    assert inspect(path)["width"] == 4
    with pytest.raises(IspError, match=f"a.png: .*{cause}"):
        balance(path, ["1,0"])
    with pytest.raises(IspError, match=f"a.png: .*{cause}"):
        read_picture(path).save(tmp_path / "b.png")


def test_an_hdr_profile_is_refused_by_name():
    with pytest.raises(IspError, match="PQ"):
        in_srgb(Picture(words(COLORS), icc=srgb_profile() + b"cicp\0\0\0\0" + bytes([9, 16, 0, 1])))


NOISE = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)


def jpeg(**options):
    buffer = io.BytesIO()
    Image.fromarray(NOISE).save(buffer, "JPEG", quality=90, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}], ids=str)
@pytest.mark.parametrize("filling", [b"", bytes(400)], ids=["cut out", "zeroed"])
def test_a_hole_in_a_scan_is_refused(options, filling):
    data = jpeg(**options)
    with pytest.raises(IspError, match="damaged: part of its pixel data"):
        decode_picture(data[:-500] + filling + data[-100:], "a.jpg")


@pytest.mark.parametrize("padding", [bytes(500), b"twelve bytes"])
def test_padding_after_a_sound_scan_is_no_damage(padding):
    data = jpeg()
    padded = decode_picture(data[:-2] + padding + data[-2:], "a.jpg")
    np.testing.assert_array_equal(padded.image, imagecodecs.jpeg8_decode(data))


def test_a_flaw_that_hides_any_damage_gets_a_warning():
    with pytest.warns(IspWarning, match="irregular JPEG"):
        picture = decode_picture(jpeg().replace(b"\xff\xdb", b"junk\xff\xdb", 1), "a.jpg")
    np.testing.assert_array_equal(picture.image, imagecodecs.jpeg8_decode(jpeg()))


def test_a_tiff_with_an_empty_strip_is_refused():
    buffer = io.BytesIO(tiff(NOISE, rowsperstrip=32, compression="zlib"))
    with tifffile.TiffFile(buffer) as file:
        counts = file.pages.first.tags["StripByteCounts"]
        counts.overwrite((counts.value[0], 0))
    with pytest.raises(IspError, match="pixel data is missing"):
        decode_picture(buffer.getvalue(), "a.tif")
