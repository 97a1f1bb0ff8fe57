"""Stages with kernels and registers of their own, signals wider than usual, and stages in other orders."""

import json
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import isp
from isp.reporting.comparison import comparison_section

PLAIN = {"wb": 4000, "exposure": 0, "style": "neutral", "temperatures": ()}
both_arithmetics = pytest.mark.parametrize("hardware", [None, "generic"])

OWN_FILE = """
from dataclasses import dataclass
import isp

@isp.kernel
def scale(source, gain, rule, out, saturations):
    for plane in range(out.shape[0]):
        for y in range(out.shape[1]):
            for x in range(out.shape[2]):
                out[plane, y, x], clipped = isp.finish(isp.wide(source[plane, y, x], rule) * gain, rule)
                saturations[y] += clipped

@dataclass(frozen=True)
class Trim(isp.Stage):
    by: float = 1.0
    formats = {"by": "UQ2.6"}

    def program(self, setup):
        gain, rule = setup.register("by", self.by), setup.product_rule(name="by")
        return lambda strip: scale(strip.source, gain, rule, strip.out, strip.saturations)
"""


@dataclass(frozen=True)
class EveryOtherRow(isp.Stage):
    resizes = True

    def program(self, setup):
        setup.give(height=setup.input.height // 2, bits=setup.input.bits)

        def run(strip):
            strip.out[:] = strip.source[:, ::2]

        return isp.Step(run, rows=lambda first, last: (2 * first, 2 * last))


@dataclass(frozen=True)
class Square(isp.Curve):
    def curve(self, x):
        return x * x


def test_a_class_in_a_users_file_has_its_own_table_registers_and_vectors(tmp_path, small_frame):
    (tmp_path / "own.py").write_text(OWN_FILE)
    (tmp_path / "chip.toml").write_text('[trim]\nby = "UQ2.3"\nbits = 12\nrounding = "truncate"')
    (tmp_path / "c.toml").write_text(
        'hardware = "chip.toml"\n[stages.trim]\nuse = "own.py:Trim"\nafter = "exposure"\nby = 1.9'
    )
    pipeline = pickle.loads(pickle.dumps(isp.Pipeline(config=tmp_path / "c.toml", wb=4000)))
    capture = pipeline.tap().run(small_frame)
    exact = capture.taps["exposure"].astype(int) * 15 >> 5
    assert (capture.taps["trim"] == exact.clip(max=4095)).all()
    assert capture.saturations["trim"] == (exact > 4095).sum() > 0

    manifest = isp.export(small_frame, tmp_path / "v", pipeline)
    (entry,) = (stage for stage in manifest["stages"] if stage["name"] == "trim")
    assert (entry["registers"]["by"]["format"], entry["parameters"]) == ("UQ2.3", {"by": 1.9})
    assert (np.fromfile(tmp_path / "v" / "trim.bin", "<u2") == capture.taps["trim"].ravel()).all()
    assert json.loads((tmp_path / "v" / "registers.json").read_text())["stages"]["trim"] == {"by": 15}
    assert "isp_trim_by = 15;" in (tmp_path / "v" / "isp_registers.h").read_text()

    with pytest.raises(isp.IspError, match=r"\[trim\]: unknown key 'bye'"):
        pipeline.changed(hardware=pipeline.settings.hardware.changed(trim={"bye": "UQ2.3"}))
    with pytest.raises(isp.IspError, match="trim: its sum can need"):
        pipeline.changed(hardware=pipeline.settings.hardware.changed(trim={"by": "UQ4.20"}))
    with pytest.warns(isp.IspWarning, match=r"no stage of this graph reads the table \[trim\]"):
        pipeline.remove("trim").run(small_frame)


@both_arithmetics
def test_a_class_may_resize_strip_by_strip(small_frame, hardware, monkeypatch):
    monkeypatch.setattr("isp.pipeline.executor.STRIP_BYTES", 1)
    pipeline = isp.Pipeline(hardware=hardware, **PLAIN)
    capture = pipeline.insert(EveryOtherRow, after="demosaic").tap("every_other_row").run(small_frame)
    assert (capture.image == pipeline.run(small_frame).image[::2]).all()
    assert capture.taps["every_other_row"].shape == (64, 192, 3)


def test_a_curve_is_a_table(small_frame):
    taps = (
        isp.Pipeline(hardware="generic", **PLAIN).insert(Square(), before="gamma").tap().run(small_frame).taps
    )
    assert (taps["square"] == np.rint((taps["tone"] / 16383) ** 2 * 16383)).all()


class Forgetful(isp.Stage):
    def program(self, setup):
        setup.give(width=8)
        return print


class Broken(isp.Stage):
    def program(self, setup):
        return setup.nothing


@pytest.mark.parametrize(
    ("stage", "parameters", "message"),
    [
        (isp.Stage, {}, "has no method program"),
        (Forgetful, {"by": 1}, "@dataclass"),
        (Forgetful, {}, "resizes = True"),
        (Broken, {}, r"stage broken \(.*test_stage_classes.py, line \d+\): AttributeError"),
    ],
)
def test_a_faulty_class_is_named(small_frame, stage, parameters, message):
    with pytest.raises(isp.IspError, match=message):
        isp.Pipeline().insert(stage, after="demosaic", **parameters).run(small_frame)


@both_arithmetics
def test_noise_below_black_survives_until_it_is_averaged(small_frame, hardware, tmp_path):
    dark = np.rint(np.random.default_rng(0).normal(512, 60, (64, 64))).astype(np.uint16)
    frame = isp.RawFrame(dark, "RGGB", 512, 4095, small_frame.profile)
    clipping = isp.Pipeline(hardware=hardware, **PLAIN).tap("color_matrix")
    keeping = clipping.replace("black_level", signed=True)
    biased, true = (each.run(frame).taps["color_matrix"].mean() for each in (clipping, keeping))
    assert abs(true) < biased / 10
    assert keeping.measure(frame).image.min() == 0
    if hardware:
        entry = isp.export(frame, tmp_path, keeping)["stages"][0]["output"]
        assert (entry["bits"], entry["signed"], entry["white"]) == (15, True, 16383)
        codes = keeping.tap().run(frame).taps["black_level"].ravel()
        assert (np.fromfile(tmp_path / entry["binary"], "<i2") == codes).all()
        assert [int(word, 16) for word in (tmp_path / entry["hex"]).read_text().split()] == (
            codes % 2**15
        ).tolist()


@pytest.mark.parametrize("chip", [None, {}, {"pixel_bits": 24, "accumulator_bits": 48}])
def test_a_frame_of_24_bits_renders_like_its_narrow_twin(small_frame, chip):
    black, white = (np.multiply(level, 1024) for level in (small_frame.black_level, small_frame.white_level))
    wide = replace(
        small_frame, mosaic=small_frame.mosaic * np.uint32(1024), black_level=black, white_level=white
    )
    hardware = None if chip is None else isp.Hardware.load("generic").changed(**chip)
    capture, twin = isp.Pipeline(hardware=hardware).run(wide), isp.Pipeline().run(small_frame)
    assert np.abs(capture.image.astype(int) - twin.image).mean() < 0.3
    assert np.abs(isp.retune(capture, 6000).image.astype(int) - isp.retune(twin, 6000).image).mean() < 0.5


def test_24_bits_keep_shadows_that_16_would_lose():
    ramp = isp.RawFrame(np.tile(np.arange(64, dtype=np.uint32), (2, 1)), "MONO", 0, 2**24 - 1)
    chip = isp.Hardware.load("generic").changed(pixel_bits=24, accumulator_bits=48)
    assert (
        isp.Pipeline(hardware=chip, **PLAIN).tap().run(ramp).taps["demosaic"][..., 1] == ramp.mosaic
    ).all()


@both_arithmetics
def test_defects_may_come_before_the_black_level(small_frame, hardware):
    clean = replace(small_frame, mosaic=np.full((16, 16), 2000, np.uint16))
    damaged = replace(clean, mosaic=clean.mosaic.copy())
    damaged.mosaic[5, 6] += 1000
    pipeline = isp.Pipeline(hardware=hardware, **PLAIN)
    assert (
        pipeline.insert("defects", before="black_level").run(damaged).image == pipeline.run(clean).image
    ).all()


@both_arithmetics
def test_gains_shading_and_statistics_may_come_after_the_demosaic(small_frame, hardware):
    frame = replace(small_frame, shading=np.array([1.2, 1.1, 1.1, 1.0])[:, None, None] * np.ones((4, 2, 2)))
    usual = isp.Pipeline(hardware=hardware, awb="gray_world", exposure=0).replace(
        "demosaic", method="bilinear"
    )
    late = usual.move("demosaic", after="black_level")
    assert late.stages[:5] == ["black_level", "demosaic", "shading", "statistics", "white_balance"]
    first, second = usual.run(frame), late.run(frame)
    assert np.abs(first.image.astype(int) - second.image).mean() < 1
    assert np.abs(isp.retune(first, 6000).image.astype(int) - isp.retune(second, 6000).image).mean() < 1


class Mean(isp.Stage):
    inputs = ("demosaic", "square")

    def program(self, setup):
        rule = setup.rule(1, 2)
        return lambda strip: np.copyto(
            strip.out, isp.finish(sum(isp.wide(each, rule) for each in strip.sources), rule)[0], "unsafe"
        )


@pytest.mark.parametrize("bits", [10, 16])
def test_inputs_of_two_widths_are_aligned(small_frame, bits):
    pipeline = isp.Pipeline(**PLAIN).insert(Square, after="demosaic").insert(Mean, after="square")
    fixed = pipeline.changed(hardware=isp.Hardware.load("generic").changed(square={"bits": bits}))
    assert np.abs(fixed.run(small_frame).image.astype(int) - pipeline.run(small_frame).image).mean() < 0.5


class Second(isp.Stage):
    inputs = ("demosaic", "square")

    def program(self, setup):
        return lambda strip: np.copyto(strip.out, strip.sources[1])


def test_a_wider_input_is_truncated(small_frame):
    pipeline = isp.Pipeline(**PLAIN).insert(Square, after="demosaic").insert(Second, after="square")
    chip = isp.Hardware.load("generic").changed(square={"bits": 16})
    taps = pipeline.changed(hardware=chip).tap("square", "second").run(small_frame).taps
    assert (taps["second"] == taps["square"] >> 2).all()


@dataclass(frozen=True)
class Doing(isp.Stage):
    work: object

    def program(self, setup):
        return self.work


def test_a_plain_copy_keeps_its_inputs_width(small_frame):
    pipeline = isp.Pipeline(hardware="generic", **PLAIN)
    copying = pipeline.insert(Doing(lambda strip: np.copyto(strip.out, strip.source)), after="gamma")
    assert (copying.run(small_frame).image == pipeline.run(small_frame).image).all()


@pytest.mark.parametrize(
    ("hardware", "work", "message"),
    [
        ("generic", lambda strip: strip.out.fill(16384), "from 0 to 16383. Limit them"),
        (None, lambda strip: strip.out.fill(np.nan), "samples from nan"),
        (None, lambda strip: strip.source * 1, "Fill strip.out"),
    ],
)
def test_what_a_class_gives_is_checked(small_frame, hardware, work, message):
    with pytest.raises(isp.IspError, match=f"stage doing.*{message}"):
        isp.Pipeline(hardware=hardware).insert(Doing(work), after="tone").run(small_frame)


def test_a_register_needs_a_declared_format():
    class Misspelt(isp.Stage):
        formats = {"amount": "UQ1.8"}

        def program(self, setup):
            setup.register("amout", 0.3)

    with pytest.raises(isp.IspError, match=r"'amout' has no format.*amount"):
        isp.Pipeline(hardware="generic").insert(Misspelt, after="tone")


def test_a_report_compares_pictures_of_two_sizes(small_frame):
    pipeline = isp.Pipeline(**PLAIN)
    doubled = pipeline.insert(isp.stage(resizes=True)(lambda rgb: rgb.repeat(2, 0)), after="gamma")
    assert comparison_section(small_frame, pipeline.run(small_frame), doubled)["whole"]["max"] < 1e-9
