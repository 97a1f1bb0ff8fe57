"""The presets hold what their chips' headers and RTL state."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import correlate2d

import isp
from isp.hardware.file import PRESETS, as_released
from stages.core.padding import extended_indices

STATED = {"wb": 5000, "exposure": 0, "temperatures": ()}
FLAT = replace(isp.stimulus("zero", (8, 8)), mosaic=np.full((8, 8), 200, np.uint16))


def shaded(preset, grid, registers=None):
    pipeline = isp.Pipeline(hardware=preset, **STATED).tap("black_level", "shading")
    capture = pipeline.run(replace(FLAT, shading=grid), registers)
    return capture.registers, capture.taps["shading"] / capture.taps["black_level"]


@pytest.mark.parametrize(
    ("preset", "gains", "index", "codes"),
    [
        ("mali-c55", (0.75, 3.5), 1, [48, 224]),
        ("mali-c55", (1, 1.5), 4, [0, 128]),
        ("mali-c55", (1, 12), 3, [16, 192]),
        ("ipu3", (1, 4.5), 0, [0, 3584]),
        ("ipu3", (1.5, 5), 1, [256, 2048]),
        ("ipu3", (1, 16.5), 2, [0, 3968]),
        ("pisp", (1, 1.25), 0, [512, 768]),
        ("pisp", (1, 1.5), 1, [512, 768]),
        ("pisp", (1, 7.5), 3, [128, 960]),
    ],
)
def test_shading_gains_take_the_finest_range_that_holds_them(preset, gains, index, codes):
    registers, applied = shaded(preset, np.take(gains, [0, 0, 1]).repeat(4).reshape(3, 2, 2))
    assert (registers["shading"]["range"] == index).all()
    assert registers["shading"]["gain"][::2, 0, 0].tolist() == codes
    assert applied.diagonal()[:2] == pytest.approx(gains, rel=1e-3)
    for other in (preset, None):
        assert shaded(other, None, registers)[1] == pytest.approx(applied, rel=2e-3)


def test_each_node_of_pisp_has_a_range_and_the_last_ends_below_eight():
    with pytest.warns(isp.IspWarning, match="shading.gain saturated.* 7.99"):
        registers, applied = shaded("pisp", np.broadcast_to([1.0, 9.0], (3, 2, 2)))
    assert registers["shading"]["range"][0, [0, 2, 4, 12]].tolist() == [0, 1, 2, 3]
    assert applied[0, [0, -1]] == pytest.approx([1, 1023 / 128], rel=1e-3)
    with pytest.raises(isp.IspError, match="need the register range"):
        shaded("pisp", None, {"shading": {"gain": registers["shading"]["gain"]}})


def test_the_gamma_of_pisp_rises_by_14_unsigned_bits():
    def with_first(rise):
        return isp.Pipeline(hardware="pisp", **STATED).replace(
            "gamma", points=((0, 0), (1 / 128, rise), (1, 1))
        )

    assert with_first(0.24).decide(FLAT)["gamma"]["value"][1] == pytest.approx(0.24 * 65535, abs=1)
    with pytest.warns(isp.IspWarning, match="held back"):
        values = with_first(0.6).decide(FLAT)["gamma"]["value"]
    assert (values[:3].tolist(), values[-1]) == ([0, 16383, 32766], 65535)
    with pytest.raises(isp.IspError, match="must rise by 0 to 16383"):
        with_first(0.24).run(FLAT, {"gamma": {"value": values[::-1]}})


@pytest.mark.parametrize(("preset", "code"), [("mali-c55", 724), ("infinite-isp", 3)])
def test_digital_gain_has_the_chips_steps(preset, code):
    assert isp.Pipeline(hardware=preset, wb=5000, exposure=1.5).decide(FLAT)["exposure"]["gain"] == code


def test_a_gain_that_rounds_to_nothing_is_reported():
    with pytest.warns(isp.IspWarning, match="picture is black"):
        isp.Pipeline(hardware="infinite-isp", wb=5000, exposure=-2).decide(FLAT)


@pytest.mark.parametrize("bits", [8, 12])
def test_infinite_isp_is_as_wide_as_the_sensor_and_truncates_to_the_border(bits, tmp_path):
    frame, top = isp.stimulus("random", (12, 10), bits=bits), (1 << bits) - 1
    pipeline = isp.Pipeline(hardware="infinite-isp", **STATED)
    capture = pipeline.tap().run(frame)
    taps, registers = capture.taps, capture.registers
    gains = np.tile(registers["white_balance"]["gain"][[[0, 1], [1, 2]]], (5, 6))
    assert (taps["exposure"] == np.minimum(frame.mosaic * gains >> 8, top)).all()
    kernel = np.zeros((5, 5), int)
    kernel[2] = kernel[:, 2] = -1, 2, 4, 2, -1
    green = (correlate2d(taps["exposure"].astype(int), kernel, "same", "symm") >> 3).clip(0, top)
    assert (taps["demosaic"][::2, ::2, 1] == green[::2, ::2]).all()
    assert (taps["demosaic"][1::2, 1::2, 1] == green[1::2, 1::2]).all()
    assert (registers["gamma"]["value"].size, registers["gamma"]["value"][-1]) == (top + 1, top)
    registers.save(tmp_path / "r.json")
    assert (pipeline.apply(taps["exposure"], tmp_path / "r.json", first="demosaic") == taps["gamma"]).all()
    assert (pipeline.changed(registers=tmp_path / "r.json").run(frame).image == capture.image).all()


@pytest.mark.parametrize(("border", "mode"), [("mirror", "reflect"), ("symmetric",) * 2, ("repeat", "edge")])
def test_borders_are_as_numpy_pads(border, mode):
    assert (extended_indices(4, 6, 2, border) == np.pad(np.arange(4), 6, mode)).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_registers_of_release_1_keep_their_meaning_without_a_manifest(preset, tmp_path):
    frame, chip = replace(FLAT, shading=np.full((3, 2, 2), 1.5)), isp.Hardware.load(preset)
    old = isp.Pipeline(hardware=as_released(chip), wb=4000, exposure=1).run(frame)
    stages = json.loads(old.registers.as_json())["stages"]
    assert stages["exposure"]["gain"] == [2048]
    (tmp_path / "registers.json").write_text(json.dumps({"stages": stages, "firmware": {}}))
    new = isp.Pipeline(hardware=chip).run(frame, tmp_path / "registers.json")
    assert np.abs(new.image - old.image.astype(int))[2:-2, 2:-2].max() <= 1
