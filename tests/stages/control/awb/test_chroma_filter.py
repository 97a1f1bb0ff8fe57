import numpy as np
import pytest
from scipy import ndimage

from fixedpoint.formats import QFormat
from stages.control.awb.arithmetic import FLOAT, INTEGER
from stages.control.awb.chroma_filter import CANDIDATE_TINTS, ChromaFilter, Scorer, summarize
from stages.control.awb.evidence import CHANNELS, Evidence, gather
from stages.control.awb.formats import AwbFormats
from stages.control.awb.histograms import TINTS, WARMTHS, chroma_at, grid_position, histograms
from stages.control.awb.image import Image
from stages.control.awb.space import ANCHORS, CommonSpace

both_arithmetics = pytest.mark.parametrize("numbers", [FLOAT, INTEGER], ids=["float", "integer"])


@both_arithmetics
def test_a_colour_is_shared_among_its_four_nearest_bins(numbers):
    u, v = chroma_at(5.25, 63.5)
    one_pixel = Evidence(numbers.number([[u], [0], [v]]), numbers.number(np.ones((len(CHANNELS), 1))))
    roots, centers = histograms([one_pixel], CommonSpace.of(ANCHORS, numbers))
    shares = numbers.real(roots[0]) ** 2
    assert shares[5:7, [63, 0]] == pytest.approx(np.array([[0.375] * 2, [0.125] * 2]), abs=1e-3)
    assert numbers.real(centers[0]) == pytest.approx([u, v], abs=1e-4)


@both_arithmetics
def test_the_score_is_a_circular_convolution(numbers):
    random = np.random.default_rng(0)
    taps, bias = random.integers(-64, 64, (2, TINTS, WARMTHS)) / 32, np.zeros((CANDIDATE_TINTS, WARMTHS))
    roots, expected = np.zeros((2, TINTS, WARMTHS)), bias
    for channel, row, column in [(0, 0, 0), (0, 31, 63), (1, 9, 40)]:
        roots[channel, row, column] = 1
        expected = expected + np.roll(taps[channel], (row, column), (0, 1))[:CANDIDATE_TINTS]
    scorer = Scorer(ChromaFilter(taps, bias), numbers, AwbFormats())
    chroma, _ = scorer(numbers.number(roots).astype(numbers.narrow))
    assert numbers.real(chroma) == pytest.approx(summarize(expected, FLOAT)[0], abs=2e-3)


@both_arithmetics
@pytest.mark.parametrize(("column", "answer"), [(8, (-2, 5)), (40, (1, 42))])
def test_warm_taps_count_for_lamps_and_against_daylight_in_any_row(numbers, column, answer):
    roots, warm = np.zeros((1, TINTS, WARMTHS)), np.zeros((1, 16, 32))
    roots[0, 0, column] = 8
    warm[0, 8 + 1, 16 + 2], warm[0, 8 - 2, 16 - 3] = 3.5, -3.5
    scorer = Scorer(ChromaFilter(0 * roots, np.zeros((20, WARMTHS)), warm), numbers, AwbFormats())
    chroma, _ = scorer(numbers.number(roots).astype(numbers.narrow))
    assert grid_position(*numbers.real(chroma)) == pytest.approx(answer, abs=0.01)


def test_the_answer_sides_with_the_likelier_of_two_lights():
    scores = np.full((CANDIDATE_TINTS, WARMTHS), -60.0)
    scores[6, 10], scores[6, 40] = 0, -2
    chroma, spread = summarize(scores, FLOAT)
    assert grid_position(*chroma) == pytest.approx((6, 10), abs=0.3)  # The mean would be at 16.
    assert spread == pytest.approx(30 * 0.2**0.5, rel=0.02)


def test_local_extremes_leave_masked_pixels_out():
    rgb, valid = np.random.default_rng(0).uniform(0.1, 1, (3, 64, 64)), np.ones((64, 64), bool)
    valid[:6] = False
    rgb *= valid
    *_, wide_max, near_min = gather(Image(rgb, valid, FLOAT), FLOAT.log2(rgb))
    peaks = ndimage.maximum_filter(rgb.reshape(3, 16, 4, 16, 4).max(axis=(2, 4)), (1, 5, 5), mode="constant")
    assert np.exp2(wide_max.logs) == pytest.approx(peaks.reshape(3, -1))
    floors = np.exp2(near_min.logs).reshape(3, 17, 17)
    assert floors[:, 0].max() < 1e-9
    assert floors[:, 2, 1] == pytest.approx(rgb[:, 6:12, :8].min(axis=(1, 2)))


def test_integer_scores_beyond_32_bits_do_not_wrap():
    random = np.random.default_rng(0)
    fitted = ChromaFilter(
        random.integers(0, 64, (1, TINTS, WARMTHS)) / 32, np.zeros((CANDIDATE_TINTS, WARMTHS))
    )
    roots = np.where(random.random((1, TINTS, WARMTHS)) < 0.01, 0.25, 0)
    fine = AwbFormats(filter=QFormat(3, 16, signed=True))
    wide, usual = (Scorer(fitted, INTEGER, each) for each in (fine, AwbFormats()))
    codes = INTEGER.number(roots).astype(np.int32)
    assert wide(codes)[0].tolist() == usual(codes)[0].tolist()
