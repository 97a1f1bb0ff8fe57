import colour
import numpy as np
import pytest

from stages.color import srgb
from stages.color.camera import CameraProfile
from stages.color.locus import parse_temperature, temperature_of, white_xyz

TUNGSTEN = [[0.72, -0.16, -0.04], [-0.67, 1.40, 0.30], [-0.09, 0.13, 0.78]]
DAYLIGHT = [[0.63, -0.05, -0.10], [-0.83, 1.60, 0.25], [-0.20, 0.21, 0.76]]
PROFILE = CameraProfile.of([DAYLIGHT, TUNGSTEN], [6504, 2856])


def test_srgb_agrees_with_colour_science():
    ramp = np.linspace(0, 1, 500)
    np.testing.assert_allclose(srgb.encode(ramp), colour.cctf_encoding(ramp), atol=1e-9)
    np.testing.assert_allclose(srgb.decode(srgb.encode(ramp)), ramp, atol=1e-9)
    np.testing.assert_allclose(srgb.SRGB_TO_XYZ, colour.RGB_COLOURSPACES["sRGB"].matrix_RGB_to_XYZ, atol=1e-4)


@pytest.mark.parametrize("kelvin", [1600, 2500, 4000, 6500, 12000, 24000])
@pytest.mark.parametrize("tint", [-0.02, 0.0, 0.004])
def test_the_locus_agrees_with_colour_science(kelvin, tint):
    xyz = white_xyz(kelvin, tint)
    uv = colour.xy_to_UCS_uv(colour.XYZ_to_xy(xyz))
    np.testing.assert_allclose(uv, colour.temperature.CCT_to_uv_Ohno2013([kelvin, tint]), atol=1e-4)
    assert temperature_of(xyz) == (pytest.approx(kelvin, rel=1e-3), pytest.approx(tint, abs=1e-5))


def test_temperatures_as_people_write_them():
    assert [parse_temperature(each) for each in (3200, "3200", "3200K", " 3200 k", "Tungsten")] == [
        3200
    ] * 4 + [2850]
    for bad in ("warm", "100K", "nan", -3200):
        with pytest.raises(ValueError, match="K"):
            parse_temperature(bad)


def test_two_matrices_blend_in_inverse_temperature():
    halfway = 2 / (1 / 2856 + 1 / 6504)
    blended = PROFILE.xyz_to_camera([2000, halfway, 9000])
    np.testing.assert_allclose(blended, [TUNGSTEN, np.mean([TUNGSTEN, DAYLIGHT], axis=0), DAYLIGHT])


@pytest.mark.parametrize("kelvin", [2200, 3500, 5500, 9000])
def test_a_white_gives_back_its_temperature_and_tint(kelvin):
    assert PROFILE.temperature(PROFILE.white(kelvin, 0.005)) == (
        pytest.approx(kelvin, abs=1),
        pytest.approx(0.005, abs=1e-5),
    )


def test_a_camera_that_sees_in_srgb_needs_no_matrix_under_d65():
    np.testing.assert_allclose(CameraProfile.of(srgb.XYZ_TO_SRGB).to_srgb([1, 1, 1]), np.eye(3), atol=1e-4)


@pytest.mark.parametrize("matrix", [np.zeros((3, 3)), np.eye(4), np.full((3, 3), np.nan), -np.eye(3)])
def test_unusable_matrices_are_refused(matrix):
    with pytest.raises(ValueError, match="matrix"):
        CameraProfile.of(matrix)
