from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isp import IspError, Pipeline, Tuning
from isp.base.array_file import load_arrays, save_arrays
from isp.tuning.summary import MAX_TUNING_BYTES, summarize_tuning
from stages.arrays import angle_degrees
from tools.fuzz import tuning as fuzz_target


@pytest.fixture
def sample(samples):
    return samples / "tuning-v1.tuning"


def test_version_1_opens_whole_and_renders(sample, still_life):
    assert summarize_tuning(sample) == {
        "version": 1,
        "camera": "Nikon D5100",
        "generic": False,
        "fitted_to": ["simulated scenes"],
        "images_seen": 24,
        "matrix_temperatures": [2856, 6504],
        "matrix_banks": {"sill": 1, "mill": 7, "sillweb": 1, "millweb": 7},
        "shading_grid": [3, 2, 3],
    }
    assert Tuning.load(sample).shading[2, 1].tolist() == [1.0625, 1, 1.0625]
    capture = Pipeline(tuning=sample, wb="as-shot").run(still_life)
    assert capture.ccm == pytest.approx(still_life.profile.to_srgb(still_life.as_shot), abs=0.25)
    assert angle_degrees(Pipeline(tuning=sample).run(still_life).illuminant, still_life.as_shot) < 8


def test_version_2_opens_whole(samples):
    tuning = Tuning.load(samples / "tuning-v2.tuning")
    assert (tuning.black * 4096).tolist() == [256, 257, 258, 259]
    assert (tuning.defects.size, tuning.defects.places.tolist()) == ((192, 128), [[10, 20], [100, 7]])
    assert [tuning.noise.at(gain).shot[0] for gain in (0.5, 2, 8)] == pytest.approx([5e-5, 2e-4, 8e-4])
    assert tuning.shading_at(4500)[0, 0, 0] == pytest.approx((1.0625 + 1.0625**2) / 2)
    assert tuning.gamma[1].tolist() == [0.25, 0.5]
    facts = summarize_tuning(samples / "tuning-v2.tuning")
    assert facts["white_temperatures"] == facts["matrix_temperatures"] == [3000, 6000]
    assert facts["kept_sections"] == ["rpi.sharpen"]


@pytest.mark.parametrize("version", [1, 2])
def test_saving_loses_nothing(samples, tmp_path, version):
    sample = samples / f"tuning-v{version}.tuning"
    Tuning.load(sample).save(tmp_path / "copy")
    (header, arrays), (new_header, new_arrays) = (
        load_arrays(path, "tuning", 2, MAX_TUNING_BYTES) for path in (sample, tmp_path / "copy")
    )
    assert new_header == header | {"version": 2}
    assert new_arrays.keys() == arrays.keys()
    assert all(np.array_equal(new_arrays[name], array) for name, array in arrays.items())


@pytest.mark.parametrize(
    ("header_changes", "array_changes", "message"),
    [
        ({"version": 3}, {}, "Upgrade"),
        ({"camera": 7}, {}, "must be text"),
        ({"profile": {"kelvins": [1]}}, {}, "damaged"),
        ({}, {"mill/matrices": np.ones((7, 3, 3))}, "sum to one"),
        ({}, {"mill/gains": np.ones(3)}, "damaged"),
        ({}, {"shading": np.zeros((3, 2, 2))}, "shading"),
        ({}, {"black": np.ones(4)}, "black level"),
        ({}, {"gamma": np.array([[0, 1], [1, 0.5]])}, "must not fall"),
        ({}, {"defects/size": np.array([8, 4]), "defects/places": np.array([[4, 0]])}, "within the frame"),
        ({}, {"noise/gains": np.array([2.0, 1]), "noise/terms": np.zeros((2, 3, 2))}, "gains must rise"),
        ({}, {"white_errors": np.array([["a"] * 3])}, "damaged"),
    ],
)
def test_wrong_content_is_refused(sample, tmp_path, header_changes, array_changes, message):
    header, arrays = load_arrays(sample, "tuning", 1, MAX_TUNING_BYTES)
    save_arrays(tmp_path / "bad", "tuning", 1, header | header_changes, arrays | array_changes)
    with pytest.raises(IspError, match=f"bad: .*{message}"):
        Tuning.load(tmp_path / "bad")


def test_a_cut_flipped_or_oversized_file_is_refused(sample, tmp_path):
    data, path = sample.read_bytes(), tmp_path / "bad"
    for damaged in (data[:-100], data[:100] + bytes([data[100] ^ 1]) + data[101:]):
        path.write_bytes(damaged)
        with pytest.raises(IspError, match="damaged"):
            Tuning.load(path)
    with path.open("wb") as file:
        file.truncate(MAX_TUNING_BYTES + 1)
    with pytest.raises(IspError, match="limit"):
        Tuning.load(path)


@given(st.integers(0, 255), st.integers(0, 1500), st.integers(0, 255))
def test_a_changed_byte_gives_a_finite_matrix_or_our_error(member, place, value):
    with suppress(IspError):
        fuzz_target.parse(bytes([member, *place.to_bytes(2), value]))
