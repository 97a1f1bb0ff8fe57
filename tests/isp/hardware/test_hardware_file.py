import pytest

import isp
from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from isp.hardware.file import PRESETS


def test_version_1_opens_whole(samples):
    chip = isp.Hardware.load(samples / "hardware-v1.toml")
    gain, gamma = chip.stages["white_balance"], chip.stages["gamma"]
    assert chip.name == "sample"
    assert (gain.bits, gain.coefficient, gain.stored_minus_one) == (11, QFormat(3, 7), True)
    assert (gain.rounding, gain.overflow, gain.accumulator_bits) == (Rounding.TRUNCATE, Overflow.SATURATE, 40)
    assert (gamma.bits, gamma.segments, gamma.slope_bits) == (10, ((8, 1), (6, 4)), 10)
    assert (chip.stages["demosaic"].rounding, chip.stages["exposure"].overflow) == (
        Rounding.HALF_EVEN,
        Overflow.WRAP,
    )
    assert (chip.stages["shading"].grid, chip.stages["defects"].bypass) == ((9, 7), True)
    assert (chip.statistics.columns, chip.statistics.rows, chip.statistics.ratio) == (16, 12, QFormat(4, 8))
    assert chip.awb.lut == QFormat(4, 10, signed=True)
    # What a version 1 file leaves out must keep its meaning too.
    left_out = [
        str(chip.stages[name].coefficient) for name in ("black_level", "shading", "exposure", "color_matrix")
    ]
    assert left_out == ["UQ1.13", "UQ4.10", "UQ5.10", "Q4.10"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_saved_copy_is_the_same_chip(preset, tmp_path):
    chip = isp.Hardware.load(preset)
    chip.save(tmp_path / "copy.toml")
    copy = isp.Hardware.load(tmp_path / "copy.toml")
    assert (copy.stages, copy.statistics, copy.awb) == (chip.stages, chip.statistics, chip.awb)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "Upgrade"),
        ("pixel_bit = 10", "'pixel_bits'"),
        ("pixel_bits = 25", "2 to 24"),
        ("[gama]\nbits = 8", "Did you mean 'gamma'"),
        ("pixel_bits = '12'", "whole number"),
        ("rounding = 'nearest'", "half-even"),
        ("gamma = 2.2", "a table"),
        ("[gamma]\ncoefficient = 'Q4.4'", "unknown key"),
        ("[gamma]\nsegments = [[3, 5]]", "power of two"),
        ("[white_balance]\ncoefficient = 'UQ0.8'", "hold 1.0"),
        ("[color_matrix]\ncoefficient = 'Q8.16'", "color_matrix: its sum can need 40 bits"),
        ("[demosaic]\nbypass = true", "cannot be bypassed"),
        ("[demosaic]\nborder = 'zero'", "mirror, symmetric, repeat"),
        ("[shading]\nranges = [[1, 4]]", "must span 1, 2, 4"),
        ("[shading]\nranges = [[0, 32]]", "cannot hold the range"),
        ("[statistics]\ncolumns = 0", "grid"),
        ("[statistics]\nhistogram_bins = 100", "power of two"),
        ("[statistics]\nmeter = [5]", "columns, rows"),
        ("[statistics]\nnear_white = true", "one window"),
    ],
)
def test_a_bad_file_is_refused_when_the_pipeline_is_built(tmp_path, text, message):
    (tmp_path / "chip.toml").write_text(text)
    with pytest.raises(isp.IspError, match=f"chip.toml.*{message}"):
        isp.Pipeline(hardware=tmp_path / "chip.toml")


def test_a_mistyped_preset_names_the_nearest():
    with pytest.raises(isp.IspError, match="'rkisp1'"):
        isp.Pipeline(hardware="rkisp")
