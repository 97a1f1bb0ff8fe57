import contextlib
import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from isp import IspError, IspWarning, Picture, read_picture
from isp.images.exif import build_exif, named_values, says_adobe_rgb
from isp.images.icc import srgb_profile
from isp.images.picture import turn_as_stored
from isp.images.profiles import in_srgb
from isp.images.reader import decode_picture
from isp.images.writer import save_image
from tools.fuzz import pictures as fuzz_target

NOISE = np.random.default_rng(0).integers(0, 65536, (21, 34, 4), np.uint16)
RGB8 = (NOISE[..., :3] >> 8).astype(np.uint8)
EXIF = {
    "Make": "Café",
    "ExposureTime": 1 / 250,
    "ISOSpeedRatings": 200.0,
    "LensModel": "50 mm",
    "FNumber": float("nan"),
}


def encoded(image, kind, **options):
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def as_tiff(pixels, **options):
    buffer = io.BytesIO()
    tifffile.imwrite(buffer, pixels, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("shape", [(1, 1), (64, 9), (65, 17), (700, 43)])
def test_a_jpeg_encoded_in_bands_has_the_pixels_of_one_encoded_whole(tmp_path, shape):
    image = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    save_image(tmp_path / "a.JPG", image, quality=90)
    whole = imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(image, 90, subsampling="444"))
    with Image.open(tmp_path / "a.JPG") as ours:
        np.testing.assert_array_equal(np.asarray(ours), whole)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_every_format_carries_srgb_and_the_cameras_exif(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    save_image(path, RGB8, exif={**EXIF, "Orientation": 6})
    with Image.open(path) as image:
        assert "sRGB" in ImageCms.getProfileDescription(io.BytesIO(image.info["icc_profile"]))
    values = named_values(read_picture(path).exif)
    assert (values["Make"].decode(), values["LensModel"], values["Orientation"]) == ("Café", b"50 mm", 1)
    assert (float(values["ExposureTime"]), values["ISOSpeedRatings"]) == (1 / 250, 200)
    assert "FNumber" not in values


@pytest.mark.parametrize("suffix", [".png", ".tiff"])
@pytest.mark.parametrize("pixels", [NOISE, (NOISE >> 8).astype(np.uint8)])
def test_lossless_formats_keep_depth_and_alpha(tmp_path, suffix, pixels):
    Picture(pixels[..., :3], alpha=pixels[..., 3]).save(tmp_path / f"a{suffix}")
    picture = read_picture(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(np.dstack([picture.image, picture.alpha]), pixels, strict=True)


def test_a_jpeg_rounds_16_bits_and_warns_of_lost_alpha(tmp_path):
    with pytest.warns(IspWarning, match="transparency"):
        Picture(np.full((21, 34, 3), 100 * 257 + 129, np.uint16), alpha=NOISE[..., 3]).save(
            tmp_path / "a.jpg"
        )
    assert (read_picture(tmp_path / "a.jpg").image == 101).all()


PALETTED = Image.fromarray(RGB8).quantize(16)


@pytest.mark.parametrize(
    "data",
    [
        encoded(Image.fromarray(RGB8), "JPEG", progressive=True),
        encoded(Image.fromarray(RGB8), "JPEG", keep_rgb=True),
        encoded(PALETTED, "PNG"),
        encoded(PALETTED, "PNG", transparency=3),
        encoded(PALETTED, "TIFF"),
        encoded(Image.fromarray(RGB8), "TIFF", compression="tiff_lzw"),
        as_tiff(np.moveaxis(RGB8, 2, 0), photometric="rgb", planarconfig="separate"),
        as_tiff(RGB8, tile=(16, 16), byteorder=">", compression="zlib"),
    ],
    ids=lambda data: str(len(data)),
)
def test_files_as_people_have_them_read_as_pillow_reads_them(data):
    expected = Image.open(io.BytesIO(data)).convert("RGBA")
    np.testing.assert_array_equal(decode_picture(data, "a").image, np.asarray(expected)[..., :3])


def test_alpha_that_a_tiff_multiplied_in_is_divided_out():
    data = as_tiff(
        np.full((2, 2, 4), (20, 40, 10, 51), np.uint8), photometric="rgb", extrasamples=["assocalpha"]
    )
    assert decode_picture(data, "a").image[0, 0].tolist() == [100, 200, 50]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_upright_follows_exif(orientation):
    data = encoded(Image.fromarray(RGB8), "PNG", exif=build_exif({"Orientation": orientation}))
    picture = decode_picture(data, "a")
    np.testing.assert_array_equal(picture.upright, ImageOps.exif_transpose(Image.open(io.BytesIO(data))))
    np.testing.assert_array_equal(turn_as_stored(picture.upright, orientation), RGB8)


def test_a_png_keeps_its_text(tmp_path):
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "Harbour")
    decode_picture(encoded(Image.fromarray(RGB8), "PNG", pnginfo=text), "a").save(tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert image.text == {"Title": "Harbour"}


def test_a_profile_may_span_jpeg_segments(tmp_path):
    profile = srgb_profile() + bytes(range(256)) * 600
    Picture(RGB8, icc=profile).save(tmp_path / "a.jpg")
    with Image.open(tmp_path / "a.jpg") as image:
        assert image.info["icc_profile"] == read_picture(tmp_path / "a.jpg").icc == profile


DISPLAY_P3 = imagecodecs.cms_profile(
    "rgb", whitepoint=[0.3127, 0.329, 1], primaries=[0.68, 0.32, 0.265, 0.69, 0.15, 0.06], gamma=2.2
)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
@pytest.mark.parametrize(
    ("profile", "space"),
    [(DISPLAY_P3, "Display P3"), (imagecodecs.cms_profile("adobergb"), "Adobe RGB (1998)")],
    ids=["Display P3", "Adobe RGB"],
)
def test_wide_gamuts_are_converted(scale, profile, space):
    from colour import RGB_to_RGB

    expected = RGB_to_RGB((np.array([200, 100, 50]) / 255) ** 2.2, space, "sRGB", apply_cctf_encoding=True)
    picture = in_srgb(Picture(np.full((2, 2, 3), (200, 100, 50), np.uint8) * scale, icc=profile))
    np.testing.assert_allclose(picture.image[0, 0] / scale, 255 * expected, atol=1.5)
    assert picture.icc == b""


def test_a_cameras_adobe_rgb_is_known_from_its_exif():
    exif = Image.Exif()
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    picture = in_srgb(Picture(np.full((2, 2, 3), (200, 100, 50), np.uint8), exif=exif.tobytes()[6:]))
    np.testing.assert_allclose(picture.image[0, 0], (227, 100, 42), atol=1.5)
    assert not says_adobe_rgb(picture.exif)


def test_srgb_under_another_name_is_left_alone():
    picture = Picture(RGB8, icc=ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    assert in_srgb(picture) is picture


JPEG, PNG = (encoded(Image.fromarray(RGB8), kind) for kind in ("JPEG", "PNG"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"some text", "not a JPEG, PNG or TIFF"),
        (JPEG[:-200], "truncated"),
        (PNG[:-200], "truncated"),
        (as_tiff(RGB8)[:-200], "truncated"),
        (JPEG.replace(struct.pack(">HH", 21, 34), struct.pack(">HH", 9000, 9000)), "cannot hold"),
        (PNG.replace(struct.pack(">II", 34, 21), struct.pack(">II", 10**5, 10**5)), "above the limit"),
        (JPEG[:2] + b"\xff\xfe\0\2" * 10_001 + JPEG[2:], "more than 10000 segments"),
        (JPEG[:-2] + b"\xff\xda\0\2" * 201 + JPEG[-2:], "more than 200 scans"),
        (encoded(Image.new("L", (8, 8)), "JPEG"), "greyscale"),
        (encoded(Image.new("LA", (8, 8)), "PNG"), "greyscale"),
        (encoded(Image.new("CMYK", (8, 8)), "JPEG"), "CMYK"),
        (encoded(Image.new("CMYK", (8, 8)), "TIFF"), "CMYK"),
        (as_tiff(RGB8.astype(np.float32), photometric="rgb"), "float32"),
        (as_tiff(NOISE[..., 0], photometric="cfa"), "isp render"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_their_cause(data, cause):
    with pytest.raises(IspError, match=f"^a.img: .*{cause}"):
        decode_picture(data, "a.img")


def test_a_damaged_profile_is_refused():
    with pytest.raises(IspError, match="ICC profile is damaged"):
        in_srgb(Picture(RGB8, icc=b"nonsense" * 40))


@pytest.mark.parametrize(
    ("name", "width", "cause"), [("a.gif", 4, "End the name"), ("a.jpg", 70_000, "65,500")]
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, name, width, cause):
    with pytest.raises(IspError, match=cause):
        save_image(tmp_path / name, np.zeros((1, width, 3), np.uint8))
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::isp.IspWarning")
@given(
    st.sampled_from(fuzz_target.seeds()), st.integers(0, 300) | st.integers(0, 6000), st.binary(max_size=6)
)
def test_only_our_own_error_comes_out(seed, position, patch):
    with contextlib.suppress(IspError):
        fuzz_target.parse(seed[:position] + patch + seed[position + len(patch) :])
