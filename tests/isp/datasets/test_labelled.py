from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from imagecodecs import imwrite

from isp.base.errors import IspError, IspWarning
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import MATRIX, LabelledSet
from isp.editing.scenes import find_scenes
from stages.color.chart import REFERENCE
from tools.fuzz import table as fuzz_target

PIXELS = np.random.default_rng(0).integers(300, 60000, (8, 12, 3), np.uint16)
PATCHES = list(enumerate(REFERENCE.tolist(), 1))
MATRICES = f"camera,illuminant,{','.join(MATRIX)}\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "images").mkdir()
    for name in ("a.png", "b é.tif"):
        imwrite(tmp_path / "images" / name, PIXELS)

    def load(index, **others):
        for name, text in {"index": index, **others}.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return LabelledSet.load(tmp_path).images

    return load


@pytest.mark.parametrize(
    "name",
    [
        "images/b é.tif",
        r".\images\b é.tif",
        r"D:\shoot\images\b é.tif",
        "images/b e\u0301.tif",
        "Images/B É.TIF",
    ],
)
def test_paths_from_other_systems_are_found(load, name):
    (image,) = load(f"file,r,g,b,fold\n{name},3,4,12,2.0\n")
    assert image.path.name == "b é.tif"
    assert image.illuminant == pytest.approx(np.array([3, 4, 12]) / 13)
    assert image.fold == "2"


def test_a_pasted_camera_name_has_plain_spaces(load):
    assert load("file,camera,r,g,b\nimages/a.png,Nikon\u00a0 D1,1,1,1\n")[0].camera == "Nikon D1"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("images/c.png,1,1,1", "'images/c.png' is missing"),
        ("images/b é.tif,0,1,1", "above zero"),
        ("images/b é.tif,-1,-1,-1", "above zero"),
        ("images/b é.tif,1,nan,1", "not a finite number"),
        ("images/b é.tif,,,", "not a finite number"),
        ("images/../images/a.png,1,1,1", "listed twice"),
    ],
)
def test_a_bad_row_is_named(load, row, message):
    with pytest.raises(IspError, match=f"index.csv, row 4: .*{message}"):
        load(f"file,r,g,b\nimages/a.png,1,1,1\n\n{row}\n")


def test_matrices_and_charts_reach_their_images(load):
    charts = "file,patch,r,g,b\n" + "".join(
        f"images\\a.png,{n},{r},{g},{b}\n" for n, (r, g, b) in PATCHES[1:]
    )
    first, second = load(
        "file,camera,r,g,b\nimages/a.png,One,1,1,1\nimages/b é.tif,Two,1,1,1\n",
        cameras=f"{MATRICES}one,D65,2,0,0,0,1,0,0,0,1\none,A,1,0,0,0,1,0,0,0,1\n",
        charts=f"{charts}images/a.png,1,,,\n",
    )
    assert first.profile.kelvins == (2856, 6504)
    assert load_frame(first).profile.xyz_to_camera(6504)[0, 0] == 2
    assert np.array_equal(first.patches[:, 0], [np.nan, *REFERENCE[1:, 0]], equal_nan=True)
    assert second.profile is None
    assert second.patches is None


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"cameras": f"{MATRICES}one,A,1,1,1,1,1,1,1,1,1\n"}, "row 2: .*invertible"),
        (
            {"cameras": f"{MATRICES}other,A,1,0,0,0,1,0,0,0,1\n"},
            "names no camera of the index: it has 'other', and the index has 'one'",
        ),
        ({"charts": "file,patch,r,g,b\nimages/a.png,0,1,1,1\n"}, "row 2: patch 0 does not exist"),
        ({"charts": "file,patch,r,g,b\nimages/a.png,20,1,1,1\n"}, "row 2: .*needs 12 patches"),
    ],
)
def test_bad_side_tables_are_refused(load, tables, message):
    with pytest.raises(IspError, match=message):
        load("file,camera,r,g,b\nimages/a.png,one,1,1,1\n", **tables)


def chart_rows(name, patches=REFERENCE):
    return "".join(f"{name},{n},{r},{g},{b}\n" for n, (r, g, b) in enumerate(patches.tolist(), 1))


ONE_IMAGE, CHARTS = "file,r,g,b\nimages/a.png,1,1,1\n", "file,patch,r,g,b\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["images/a.PNG", "A.png", "a", "images/a.CR2"])
def test_a_chart_finds_its_image_under_another_spelling(load, name):
    (image,) = load(ONE_IMAGE, Charts=CHARTS + chart_rows(name))
    assert np.array_equal(image.patches, REFERENCE)


def test_a_name_that_two_images_share_matches_neither(load, tmp_path):
    imwrite(tmp_path / "a.tif", PIXELS)
    with pytest.raises(IspError, match="none of its files exists: 'a'"):
        load(f"{ONE_IMAGE}a.tif,1,1,1\n", charts=CHARTS + chart_rows("a"))


@pytest.mark.filterwarnings("error")
def test_columns_may_be_spelled_out(load):
    (image,) = load("File name,Red,Green,Blue,CCT (K)\nimages/a.png,3,12,4,3200\n")
    assert image.illuminant * 13 == pytest.approx([3, 12, 4])
    assert image.kelvin == 3200


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (np.arange(24).reshape(4, 6).T.ravel(), "They seem to be numbered column by column\\."),
        (np.arange(24)[::-1], "They seem to be numbered from black"),
        (np.random.default_rng(0).permutation(24), "Number them"),
    ],
)
def test_patches_in_another_order_are_refused(load, order, message):
    with pytest.raises(IspError, match=f"charts.csv, row 2: .*in that order. {message}"):
        load(ONE_IMAGE, charts=CHARTS + chart_rows("images/a.png", REFERENCE[order]))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"index": "file,r,g,b,folds,iso\nimages/a.png,1,1,1,1,100\n"},
            "'folds', 'iso'. Did you mean 'fold'",
        ),
        ({"index": "file,r,g,b\nimages/a.png,2,1,1.5\n"}, "look like gains"),
        (
            {"charts": CHARTS + chart_rows("a") + chart_rows("c.png")},
            "24 rows are not used.* row 26.*'c.png'",
        ),
        ({"chart": CHARTS + chart_rows("a")}, "Name it charts.csv"),
        ({"charts": CHARTS + chart_rows("a", REFERENCE[:, ::-1])}, "red and blue look swapped"),
        ({"charts": CHARTS + chart_rows("a", REFERENCE + 0.15)}, "black level"),
        ({"charts": CHARTS + chart_rows("a", REFERENCE * [0.5, 1, 0.7])}, "16° from the greys"),
        (
            {
                "index": "file,camera,r,g,b\nimages/a.png,One,1,1,1\nimages/b é.tif,EOS-1D,1,1,1\n",
                "cameras": f"{MATRICES}one,A,1,0,0,0,1,0,0,0,1\nEOS 1D,A,1,0,0,0,1,0,0,0,1\n",
            },
            "'EOS 1D' are not used.*none for the index's 'EOS-1D'",
        ),
    ],
)
def test_what_is_unused_or_implausible_is_named(load, tables, message):
    with pytest.warns(IspWarning, match=message):
        load(**{"index": ONE_IMAGE, **tables})


@pytest.mark.filterwarnings("error")
def test_a_real_set_gets_no_false_warning(data):
    images = LabelledSet.load(data / "gehler_shi").images
    assert sum(image.patches is not None for image in images) == 566


def test_the_fingerprint_follows_the_pixels_not_the_file(load, tmp_path):
    imwrite(tmp_path / "c.png", PIXELS[::-1].copy())
    images = load("file,r,g,b\nimages/a.png,1,1,1\nimages/b é.tif,1,1,1\nc.png,1,1,1\n")
    png, tiff, flipped = (fingerprint(load_frame(image)) for image in images)
    assert png == tiff != flipped


def test_a_mask_is_drawn_on_the_upright_picture(load, tmp_path):
    (tmp_path / "sensor.toml").write_text('pattern = "RGB"\nbits = 16\norientation = 6\n')
    imwrite(tmp_path / "mask.png", np.array([[255, 0], [0, 0], [0, 0]], np.uint8))
    load("file,r,g,b,mask\nimages/a.png,1,1,1,mask.png\n")
    (image,) = LabelledSet.load(tmp_path, {"sensor": tmp_path / "sensor.toml"}).images
    assert load_frame(image).mask.tolist() == [[False, False, False], [True, False, False]]


def test_a_finished_picture_is_not_taken_for_linear(load, tmp_path):
    imwrite(tmp_path / "c.png", (PIXELS >> 8).astype(np.uint8))
    with pytest.raises(IspError, match=r"row 2: .*8-bit"):
        load_frame(load("file,r,g,b\nc.png,1,1,1\n")[0])


@pytest.mark.filterwarnings("ignore::isp.IspWarning")
@given(st.sampled_from(fuzz_target.seeds()), st.integers(1, 200), st.binary(max_size=4))
def test_damaged_tables_raise_only_our_error(seed, place, junk):
    fuzz_target.parse(seed)
    with suppress(IspError):
        fuzz_target.parse(seed[:place] + junk + seed[place + 1 :])


def test_training_finds_an_index_in_any_case(tmp_path):
    (tmp_path / "a.dng").touch()
    (tmp_path / "Index.CSV").write_text("file,r,g,b\na.dng,1,2,1\n")
    for path in (tmp_path, tmp_path / "Index.CSV"):
        (scene,) = find_scenes(path)
        assert scene.illuminant[1] == pytest.approx(2 * scene.illuminant[0])
