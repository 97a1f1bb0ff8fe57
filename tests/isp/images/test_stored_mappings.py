import base64
import contextlib
import shutil
import struct
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from isp import IspError
from isp.images.jpeg_segments import COMMENT, Segment, parse_jpeg
from isp.images.reader import read_picture
from isp.images.stored_mappings import SIGNATURE, mappings_from_segments, mappings_to_segments
from isp.images.writer import save_image
from stages.editing.pixels import sample_pixels
from stages.side.mappings import AUTHORS_TEMPERATURES, DEFAULT_TEMPERATURES
from stages.side.polynomial import evaluate
from stages.side.sampling import cube
from tools.fuzz import mappings as fuzz_target
from tools.fuzz.mappings import sample_mappings

IMAGE = np.full((16, 24, 3), 120, np.uint8)
EXIF = {"Make": "Maker", "Model": "Model 1", "ExposureTime": 0.01, "LensModel": "A zoom of 24 to 70 mm"}
LISTS = [
    DEFAULT_TEMPERATURES,
    (3000, 6000),
    (2000, 3000, 4500, 6500, 9000),
    (*AUTHORS_TEMPERATURES, 2000, 3000, 12000),
    (*AUTHORS_TEMPERATURES, 2000, 3000, 3500, 12000, 20000),
]


@pytest.fixture
def photo(tmp_path):
    save_image(tmp_path / "photo.jpg", IMAGE, mappings=sample_mappings(), exif=EXIF)
    return tmp_path / "photo.jpg"


def comments_of(path):
    with Image.open(path) as image:
        return [payload for name, payload in image.applist if name == "COM"]


def assert_alike(found, expected):
    assert (found.temperature, found.temperatures) == (expected.temperature, expected.temperatures)
    colors = cube(np.linspace(0, 1, 5))
    for kelvin in expected.temperatures:
        np.testing.assert_allclose(
            evaluate(found.blend(kelvin, 0.01), colors),
            evaluate(expected.blend(kelvin, 0.01), colors),
            atol=2e-4,
        )


def test_the_comments_are_exactly_the_authors_layout(photo):
    temperature, *matrices = (np.frombuffer(base64.b64decode(each), "<f4") for each in comments_of(photo))
    assert temperature.tolist() == [5000]
    np.testing.assert_allclose(
        np.reshape(matrices, (5, 3, 34)), sample_mappings(AUTHORS_TEMPERATURES).matrices, atol=1e-4
    )


@pytest.mark.parametrize("temperatures", LISTS)
def test_any_list_returns_and_all_metadata_stays_under_6_kb(tmp_path, temperatures):
    mappings, path = sample_mappings(temperatures), tmp_path / "a.jpg"
    save_image(path, IMAGE, mappings=mappings, exif=EXIF)
    assert_alike(read_picture(path).mappings, mappings)
    assert sum(len(each.encode()) for each in parse_jpeg(path.read_bytes(), "").metadata) < 6000


def test_five_other_temperatures_are_never_shown_to_the_authors_reader(tmp_path):
    save_image(tmp_path / "a.jpg", IMAGE, mappings=sample_mappings(LISTS[2]))
    assert comments_of(tmp_path / "a.jpg") == []


def test_comments_that_lost_their_extension_still_mean_the_standard_five():
    longer = sample_mappings(LISTS[3])
    found = mappings_from_segments(mappings_to_segments(longer)[1:], "a.jpg")
    assert found.temperatures == AUTHORS_TEMPERATURES
    np.testing.assert_allclose(found.blend(4000), longer.blend(4000), atol=1e-6)


@pytest.mark.parametrize(
    "command",
    [
        ["jpegtran", "-copy", "all", "-progressive", "-outfile", "out.jpg", "photo.jpg"],
        [
            "exiftool",
            "-q",
            "-Artist=Somebody",
            "-XMP:Rating=4",
            "-IPTC:Keywords=a",
            "-GPSAltitude=3",
            "-o",
            "out.jpg",
            "photo.jpg",
        ],
    ],
)
def test_mappings_survive_other_programs(photo, command):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    subprocess.run(command, cwd=photo.parent, check=True)
    assert_alike(read_picture(photo.with_name("out.jpg")).mappings, sample_mappings())


def test_foreign_comments_may_stand_anywhere():
    segments = mappings_to_segments(sample_mappings())
    for position in (1, 3, 9):
        segments.insert(position, Segment(COMMENT, b"holidays"))
    assert_alike(mappings_from_segments(segments, "a.jpg"), sample_mappings())
    assert (
        mappings_from_segments([Segment(COMMENT, b"holidays"), Segment(COMMENT, b"aGVsbA==")], "a.jpg")
        is None
    )


def edited(segments, index, change):
    return [
        each._replace(payload=change(each.payload)) if at == index else each
        for at, each in enumerate(segments)
    ]


NOT_A_NUMBER = base64.b64encode(struct.pack("<f", float("nan")) * 102)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda s: s[:-1], "4 mapping comments are intact where 5 belong"),
        (lambda s: s[1:-1], "4 mapping comments"),
        (lambda s: s[2:], "temperature is missing"),
        (lambda s: s + s, "2 sets"),
        (lambda s: [*s[:2], s[3], s[2], *s[4:]], "checksum"),
        (lambda s: edited(s, 3, lambda p: p[:300]), "4 mapping comments"),
        (lambda s: edited(s, 3, lambda p: b"AB" + p[2:]), "checksum"),
        (lambda s: edited(s[1:], 2, lambda p: NOT_A_NUMBER), "not a usable number"),
        (lambda s: edited(s, 0, lambda p: p[:-1]), "checksum"),
        (lambda s: edited(s, 0, lambda p: p[:20]), "truncated"),
        (lambda s: edited(s, 0, lambda p: SIGNATURE + b"\2" + p[len(SIGNATURE) + 1 :]), "version 2.*Upgrade"),
    ],
)
def test_damage_is_refused_by_its_cause(damage, cause):
    with pytest.raises(IspError, match=f"a.jpg: .*{cause}"):
        mappings_from_segments(damage(mappings_to_segments(sample_mappings())), "a.jpg")


def test_version_1_opens(samples):
    picture = read_picture(samples / "mappings_v1.jpg")
    assert picture.image.shape == (16, 24, 3)
    assert_alike(picture.mappings, sample_mappings((2000, *AUTHORS_TEMPERATURES)))


def test_the_authors_own_file_opens(data):
    picture = read_picture(data / "srgb" / "temperature_tuning_reference.jpg")
    assert (picture.mappings.temperature, picture.mappings.tint_terms) == (5500, None)
    # Only with the terms in the right order does its 5500 K mapping leave the picture nearly alone.
    colors = sample_pixels(picture.image, 100).reshape(3, -1)
    assert np.abs(evaluate(picture.mappings.matrices[2], colors) - colors).mean() < 5 / 255


@given(st.sampled_from(fuzz_target.seeds()), st.integers(0, 60) | st.integers(0, 4000), st.binary(max_size=8))
def test_only_our_own_error_comes_out(seed, position, patch):
    with contextlib.suppress(IspError):
        fuzz_target.parse(seed[:position] + patch + seed[position + len(patch) :])
