import numpy as np
import pytest

import isp
from isp.editing.balancing import parse_color
from isp.editing.regions import region_color
from isp.images.exif import build_exif
from stages.color import chart, srgb

LIGHT = np.array([[0.8, 0.15, 0.02], [0.05, 0.6, 0.03], [0.02, 0.06, 0.35]])
REFERENCE = srgb.encode(chart.REFERENCE)


def chart_image(dtype=np.uint16):
    """The chart under a warm light, with patches of 10×10 pixels."""
    codes = np.rint(srgb.encode(chart.REFERENCE @ LIGHT.T) * np.iinfo(dtype).max).astype(dtype)
    return codes.reshape(4, 6, 3).repeat(10, axis=0).repeat(10, axis=1)


def patches(picture):
    return picture.image[5::10, 5::10].reshape(24, 3) / np.iinfo(picture.image.dtype).max


def place(number):
    return (number - 1) % 6 * 10 + 5, (number - 1) // 6 * 10 + 5


def test_three_targets_land_exactly_on_any_benchmarks():
    wanted = {19: (250, 240, 245), 15: (200, 30, 60), 14: (40, 170, 90)}
    result = isp.balance(chart_image(np.uint8), [(place(number), color) for number, color in wanted.items()])
    assert [tuple(result.image[place(number)[::-1]]) for number in wanted] == list(wanted.values())


@pytest.mark.parametrize("numbers", [(19, 15, 14), (1, 3, 7, 13, 14, 21)])
def test_a_light_that_is_a_matrix_is_undone_for_every_patch(numbers):
    result = isp.balance(chart_image(), [(place(number), f"chart:{number}") for number in numbers])
    np.testing.assert_allclose(patches(result), REFERENCE, atol=2e-3)


def test_more_than_three_targets_share_the_error_by_least_squares():
    targets = [
        "linear:.5,0,0=linear:.4,0,0",
        "linear:.5,0,0=linear:.2,0,0",
        "#00ff00=#00ff00",
        "0,0,255=0,0,255",
    ]
    result = isp.balance(np.array([[[255, 0, 0]]], np.uint8), targets)
    assert result.image[0, 0].tolist() == [round(255 * float(srgb.encode(0.6))), 0, 0]


@pytest.mark.parametrize(
    ("method", "name"), [("bradford", "Bradford"), ("von-kries", "Von Kries"), ("xyz_scaling", "XYZ Scaling")]
)
def test_white_balancing_agrees_with_colour_science(method, name):
    from colour.adaptation import chromatic_adaptation_VonKries

    xyz = srgb.decode(patches(isp.Picture(chart_image()))) @ srgb.SRGB_TO_XYZ.T
    adapted = chromatic_adaptation_VonKries(xyz, xyz[19], srgb.D65 * xyz[19, 1], name)
    result = isp.balance(chart_image(), ["15,35"], method)
    np.testing.assert_allclose(patches(result), srgb.encode(adapted @ srgb.XYZ_TO_SRGB.T), atol=2e-4)


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        (
            ["5,35=chart:19", "15,35=chart:20", "25,25=chart:red"],
            "target colours are nearly linearly dependent",
        ),
        (
            ["5,25=#888888", "15,25=#aaaaaa", "25,25=chart:red"],
            "benchmark colours are nearly linearly dependent",
        ),
        (["#000000=#111111", "15,25=chart:14", "25,25=chart:15"], "black"),
        (["5,25=chart:13", "15,25=chart:14"], "cannot balance 2 targets"),
        ([], "cannot balance 0 targets"),
        (["#000000"], "too dark"),
        (["60,5"], "not inside the picture's 60×40"),
        (["55,5,10,10"], "not inside"),
        (["5,5=chart:gren"], "Did you mean 'green'"),
        (["5,5=300,0,0"], "not a colour"),
        (["5,5=0.5,0.5,0.5"], "not a colour"),
        (["5,nan"], "not a list of numbers"),
        ([(5, 5)], "not a target"),
    ],
)
def test_bad_targets_are_refused_with_the_reason(targets, cause):
    with pytest.raises(isp.IspError, match=cause):
        isp.balance(chart_image(), targets)


def test_every_form_of_colour_means_the_same():
    for form in ("#FFffFF", " 255, 255, 255", (255, 255, 255), "linear:1,1,1", "XYZ:0.95046,1,1.08906"):
        np.testing.assert_allclose(parse_color(form), 1, atol=1e-4)
    np.testing.assert_array_equal(parse_color("chart:Dark-Skin"), parse_color("chart:1"))


def test_places_are_pixels_or_fractions_and_average_light():
    image = np.zeros((10, 20, 3), np.uint8)
    image[:, 10:] = 255
    assert region_color(image, "5,0,10,10")[0] == region_color(image, (0.25, 0, 0.5, 1))[0] == 0.5
    assert region_color(image, (19, 9))[0] == region_color(image, "0.9,0.5")[0] == 1
    assert region_color(image, (1, 1))[0] == 0


def test_places_refer_to_the_upright_picture():
    sideways = isp.Picture(np.rot90(chart_image()), exif=build_exif({"Orientation": 6}))
    np.testing.assert_array_equal(
        isp.balance(sideways, ["15,35"]).upright, isp.balance(chart_image(), ["15,35"]).image
    )
