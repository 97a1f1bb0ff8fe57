import io
import os

import numpy as np
import pytest
import rawpy
import tifffile

from isp import IspError, IspWarning, read_raw
from isp.raw.dng import raw_image_of
from isp.raw.dng_corrections import Corrections
from isp.raw.exif import find_exif
from isp.raw.quiet import quiet_libraw
from isp.raw.tiff import Tiff
from stages.core.layout import Layout
from tools.real_files import real_paths

EXPECTED = {
    "canon_s40_colorchecker.crw": (2312, 1720, "RGGB", 32, 1023, "Canon PowerShot S40"),
    "canon_d30_tree.crw": (2176, 1448, "RGGB", [127, 128, 128, 128], 3810, "Canon EOS D30"),
    "canon_g1_cmyg.crw": (2088, 1550, "RGB", 0, 65535, "Canon PowerShot G1"),
    "nikon_d1_berlin.nef": (2012, 1324, "BGGR", 0, 3827, "NIKON D1"),
    "kodak_dc120_colorchecker.kdc": (848, 976, "GRBG", 0, 255, "Kodak DC120 ZOOM Digital Camera"),
    "kodak_dc50_city.kdc": (768, 512, "GRBG", 0, 16383, "Kodak Digital Science DC50 Zoom Camera"),
    "magiclantern_550d_colorchecker.dng": (1734, 1156, "RGGB", 2056, 15000, "Canon EOS Kiss X4"),
    "bmpcc_cinemadng.dng": (1920, 1080, "GBRG", 256, 51080, "Blackmagic Pocket Cinema Camera"),
    "rpi_imx296_rpicam.dng": (1456, 1088, "BGGR", 60, 1023, "Raspberry Pi imx296"),
    "lg_g4_lossy_linear.dng": (600, 338, "RGB", 0, 65535, "LG-H815"),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_camera_files(data, name):
    frame = read_raw(data / "raw" / name)
    found = (frame.width, frame.height, frame.pattern, frame.black_level, frame.white_level, frame.camera)
    assert found == EXPECTED[name]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith(".dng")])
def test_dng_samples_agree_with_libraw(data, name):
    frame, margin = read_raw(data / "raw" / name), 16 if "bmpcc" in name else 0
    with rawpy.imread(str(data / "raw" / name)) as raw:
        theirs = np.atleast_3d(raw.raw_image_visible)[margin:, margin:, :3][: frame.height, : frame.width]
        assert np.abs(np.atleast_3d(frame.mosaic) - theirs.astype(int)).max() <= (frame.pattern == "RGB")


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.9])
def test_a_truncated_file_gets_one_message(data, tmp_path, capfd, name, kept):
    whole = (data / "raw" / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(len(whole) * kept)])
    with pytest.raises(IspError, match=r"truncated|not a whole"):
        read_raw(tmp_path / name)
    assert capfd.readouterr().err == ""


def test_dumps_are_never_left_to_libraws_guess(data):
    dumps = {path: options for path, options in real_paths(data).items() if "size" in options}
    assert len(dumps) == 7
    for path, options in dumps.items():
        width, height = options["size"]
        with pytest.raises(IspError, match=f"--size {width}x{height} --packing {options['packing']}"):
            read_raw(path)


def test_exif_and_a_name_that_is_not_utf_8(data, tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.NEF")
    path.write_bytes((data / "raw/nikon_d1_berlin.nef").read_bytes())
    assert read_raw(path).exif == {
        "Make": "NIKON CORPORATION",
        "Model": "NIKON D1",
        "DateTimeOriginal": "2000:11:19 13:01:50",
        "ExposureTime": 0.004,
        "FNumber": 7.6,
        "FocalLength": 20,
        "ISOSpeedRatings": 200,
    }


def test_jpeg_xl(data):
    with pytest.warns(IspWarning, match="WarpRectilinear"):
        frame = read_raw(data / "raw/unsupported_sony_a7c_jxl_portrait.dng")
    assert (frame.width, frame.height, frame.orientation, frame.baseline_exposure) == (6000, 4000, 8, 0.35)
    part = frame.mosaic[1000:1400, 1000:1400].astype(float)
    red, green, other_green = part[::2, ::2].mean(), part[::2, 1::2].mean(), part[1::2, ::2].mean()
    assert green == pytest.approx(other_green, rel=0.01)
    assert red < 0.9 * green


def test_the_gopros_codec_is_refused_but_its_gain_maps_are_read(data):
    path, layout = data / "raw/unsupported_gopro_hero7_gainmap.gpr", Layout("RGGB")
    with pytest.raises(IspError, match="VC-5"):
        read_raw(path)
    with path.open("rb") as stream:
        corrections = Corrections.of(raw_image_of(Tiff(stream).first), layout)
    shading = corrections.shading(layout, (3000, 4000), np.s_[0:3000, 0:4000])
    assert shading[0, 0, 0] == pytest.approx(1.7227, abs=0.003)
    assert shading[:, 32, 32] == pytest.approx(1, abs=0.02)
    assert shading[:, 0, 0].min() > 1.4


@pytest.mark.parametrize(
    "before", [b"\0\0\0\x18ftypcrx \0\0CMT1", b"FUJIFILM\xff\xe1..Exif\0\0", b"\0MRM....\0TTW\0\0\1\0"]
)
def test_names_are_found_in_blocks_inside_other_formats(before):
    block = io.BytesIO()
    tifffile.imwrite(block, np.zeros((1, 1), np.uint8), extratags=[(272, 2, 0, "X\x1b[2J1", True)])
    data = before + block.getvalue()
    assert find_exif(io.BytesIO(data), len(data)) == {"Model": "X[2J1"}


def test_only_the_decoders_complaints_are_held_back(capfd):
    with quiet_libraw():
        os.write(2, b"a.nef: Unexpected end of file\nfrom another thread\n")
    assert capfd.readouterr().err == "from another thread\n"
