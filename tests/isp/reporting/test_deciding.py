import numpy as np
import pytest

import isp
from isp.reporting.comparison import comparison_section, difference
from isp.reporting.deciding import matrix_section, shares_text, white_story

GAINS = {"white_balance": {"gain": [2.0, 1.0, 1.5]}}


def lamp(context):
    return {"temperature": 3000}


@pytest.mark.parametrize(
    ("weights", "text"),
    [
        (
            {"a": 0.02, "b": 0.86, "c": 0.12},
            "b decided most of it, with 86% of the weight; c had 12%; the rest had 2%.",
        ),
        ({"a": 0.5, "b": 0.5}, "No one estimator decided it: a had 50% of the weight; b had 50%."),
        ({"a": 0.0, "b": 1.0}, "b alone decided it."),
    ],
)
def test_weights_in_words(weights, text):
    assert shares_text(weights, "it") == text


@pytest.mark.parametrize(
    ("keywords", "algorithm", "words"),
    [
        ({}, None, "chroma_filter (a learned filter) decided most of the white"),
        ({"awb": "fb"}, None, "(FB) set the weights"),
        ({"awb": "pca", "tint": 0.01}, None, "The tint was stated. pca alone decided the temperature."),
        ({"wb": 3200}, ("white", lamp), "stated as 3200 K"),
        ({"wb": "as-shot"}, None, "as-shot"),
        ({"wb": 3200}, ("later", lamp), "algorithm later (lamp) decided"),
        ({}, ("white", lamp), "algorithm white (lamp) decided"),
        ({"wb": 3200, "registers": GAINS}, None, "registers that were given"),
        ({}, ("poke", lambda _: {"white_balance.gain": [2, 1, 3]}), "2.000, 1.000, 3.000, come from a reg"),
    ],
)
def test_the_text_says_what_decided_the_white(still_life, keywords, algorithm, words):
    pipeline = isp.Pipeline(temperatures=(), **keywords)
    story = white_story((pipeline.control(*algorithm) if algorithm else pipeline).run(still_life))
    assert words in story
    assert ("FB" in story) == (keywords.get("awb") == "fb")


@pytest.mark.parametrize(
    ("keywords", "bank"),
    [({}, "MILLWEB bank"), ({"registers": GAINS}, "MILL bank"), ({"wb": 5000}, "MILL bank")],
)
def test_matrices_have_the_temperatures_around_the_white(still_life, keywords, bank):
    capture = isp.Pipeline(temperatures=(), **keywords).run(still_life)
    section = matrix_section(capture)
    assert bank in section["story"]
    assert section["parts"][0][0] < capture.temperature < section["parts"][-1][0]


def test_a_matrix_that_was_not_blended_stands_alone(still_life):
    given = isp.Pipeline(registers={"color_matrix": {"coefficient": np.eye(3)}})
    decided = isp.Pipeline().control("matrix", lambda _: {"ccm": np.eye(3)})
    for pipeline, words in ((given, "register that was given"), (decided, "algorithm matrix")):
        section = matrix_section(pipeline.run(still_life))
        assert words in section["story"]
        assert (section["parts"], section["result"].tolist()) == ([], np.eye(3).tolist())


def test_the_comparison_measures_delta_e_2000():
    spotted = np.full((10, 10, 3), 255, np.uint8)
    spotted[0, :5] = 0  # Black is 100 from white.
    figures = difference(np.full((10, 10, 3), 65535, np.uint16), spotted)
    assert (figures["mean"], figures["max"]) == pytest.approx((5, 100), abs=0.01)


def test_another_white_is_not_taken_for_rounding(still_life):
    first = isp.Pipeline().run(still_life)
    section = comparison_section(still_life, first, isp.Pipeline(awb="white_patch", tint=0.02, exposure=1))
    decisions, rest = section["parts"]
    assert decisions["mean"] == pytest.approx(section["whole"]["mean"], abs=0.01)
    assert rest["mean"] < 0.01 < 3 < decisions["mean"]

    decisions, arithmetic = comparison_section(still_life, first, isp.Pipeline(hardware="rkisp1"))["parts"]
    assert 0.05 < arithmetic["mean"] < min(decisions["mean"], 1)


def test_causes_are_not_split_where_they_cannot_be(still_life):
    first = isp.Pipeline().run(still_life)
    alike = comparison_section(still_life, first, isp.Pipeline(style="neutral"))
    held = comparison_section(still_life, first, isp.Pipeline(registers=GAINS))
    assert [(each["parts"], each["is_decided_alike"]) for each in (alike, held)] == [
        (None, True),
        (None, False),
    ]
