"""The C firmware against the model. tools/firmware/equality.py does the same on all the real data."""

import json
import shutil
import subprocess
from collections import defaultdict
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

import isp
from isp.datasets.frames import load_frame
from isp.datasets.labelled import LabelledSet
from isp.firmware.sensor import SensorControl
from stages.control.near_white import Window
from stages.control.sensor_exposure import SensorLimits
from stages.control.statistics import Meter, Statistics
from tools.firmware.bench import Bench, differences

pytestmark = pytest.mark.skipif(not (shutil.which("cc") and shutil.which("make")), reason="needs cc and make")

DRIVER = Path(__file__).with_name("sensor_driver.c")
SANITIZED = "-O0 -fsanitize=address,undefined -fno-sanitize-recover=all"
EVERY_FRAME = {"interval": 1, "settle": 2, "speed": 0.4}
WIDE_TABLES = {"lut": "Q8.16", "threshold": "Q8.16", "filter": "Q8.16", "bias": "Q8.16"}


def pipeline_of(hardware, **keywords):
    return isp.Pipeline(hardware=hardware, temperatures=(), **keywords)


def extreme_zones(rows, columns, top, random):
    noise = random.integers(0, top + 1, (3, rows, columns))
    checks = np.indices((rows, columns)).sum(axis=0) % 2
    lone = np.arange(rows * columns).reshape(rows, columns) == 0
    everywhere, red = np.ones_like(lone), np.array([1, 0, 0])[:, None, None]
    return [
        (noise, everywhere),
        (0 * noise + top, everywhere),
        (0 * noise, everywhere),
        (noise, ~everywhere),
        (noise, lone),
        (noise * red, everywhere),
        (0 * noise + 1 + (top - 1) * red, everywhere),
        (0 * noise + top * checks, everywhere),
        (noise >> random.integers(0, 16, noise.shape), random.random(lone.shape) < 0.9),
        (noise % 2, checks == 0),
        *(
            (noise[:, :down, :across], everywhere[:down, :across])
            for down, across in ((1, 9), (4, 4), (17, 5))
        ),
    ]


def extreme_meter(usual, index, random):
    """Any words at all, whether or not they agree with each other."""
    top = (1 << usual.bits) - 1
    kinds = [(0, 0, 0), (65535, top, 65535), (1, 0, 65535), (0, top, 1), (65535, 1, 1)]
    parts = usual.histogram, usual.means, usual.counts
    if index % 2:
        return Meter(*(random.integers(0, top + 1, each.shape) for each in parts), usual.bits)
    values = kinds[index // 2 % len(kinds)]
    return Meter(*(np.full(each.shape, value) for each, value in zip(parts, values, strict=True)), usual.bits)


def extreme_traces(trace, blocks):
    usual, random, states = trace.statistics, np.random.default_rng(0), defaultdict(dict)
    zones = extreme_zones(min(blocks.rows, 19), min(blocks.columns, 67), (1 << usual.bits) - 1, random)
    for index, (rgb, valid) in enumerate(zones * (2 if blocks.near_white else 1)):
        counts = np.full(valid.shape, 98304 >> random.integers(0, 16))
        meter, window = extreme_meter(usual.meter, index, random), usual.window and Window()
        statistics = Statistics(rgb.astype(np.int32), valid, usual.bits, usual.ratios, counts, meter, window)
        context = trace.decision.context.changed(
            statistics=statistics, index=index, baseline_exposure=[0, 2.5, 14][index % 3]
        )
        yield replace(trace, statistics=statistics, decision=trace.firmware.decide(context, states, {}))


@pytest.mark.parametrize(
    ("preset", "awb", "flags"),
    [
        ("generic", {}, SANITIZED),
        ("mali-c55", {}, SANITIZED),
        ("rkisp1", {}, SANITIZED),
        ("ipu3", {"method": "fb", "correction": "projective", "vote": "weights"}, "-O0"),
        ("pisp", {"method": "cb", "correction": "none"}, "-O0"),
        ("pisp", {"method": "bs"}, "-O0"),
        ("infinite-isp", {"method": "chroma_filter"}, "-O0"),
        ("ipu3", {"method": "own", "estimators": {"own": {"order": 2, "norm": np.inf, "sigma": 32}}}, "-O0"),
        ("pisp", {"method": "pca+apap_lut"}, "-O0"),
    ],
)
def test_every_step_equals_the_model_on_extreme_statistics(small_frame, tmp_path, preset, awb, flags):
    chip = isp.Hardware.load(preset).changed(awb=WIDE_TABLES if awb else {})
    trace = pipeline_of(chip, awb=awb, sequence=EVERY_FRAME).run(small_frame).trace
    bench = Bench(tmp_path, trace, chip, flags)
    wanted = bench.write("extreme", extreme_traces(trace, chip.statistics))
    found = bench.decide("extreme")
    assert differences(found, wanted, ["steps"]) == []
    assert set(found[0]["steps"]) == set(wanted[0]["steps"]) - {"image", "histograms"}

    wanted = bench.write("scene", [trace])
    assert differences(bench.decide("scene"), wanted) == []


@pytest.mark.skipif(
    not (shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm")),
    reason="needs Arm's gcc and QEMU",
)
def test_a_cortex_m4_follows_a_sequence_within_its_memory(small_frame, tmp_path):
    chip, warm = isp.Hardware.load("pisp"), isp.simulate((192, 128), light="2800K")
    pipeline = pipeline_of(chip, style="vivid", sequence={"settle": 1, "interval": 2})
    traces = [capture.trace for capture in pipeline.run_sequence([small_frame, *[warm] * 4])]
    bench = Bench(tmp_path, traces[0], chip)
    wanted = bench.write("frames", traces)
    found, costs = bench.emulate("frames")
    assert differences(found, wanted) == []
    assert found[4]["gains"] != found[3]["gains"] != found[2]["gains"]
    assert costs[0].instructions > 50 * costs[1].instructions > 0
    flash, static = bench.sizes()
    assert (flash < 96 << 10, static) == (True, 0)
    assert costs[0].structure_bytes + costs[0].stack_bytes < 128 << 10
    symbols = subprocess.check_output(["arm-none-eabi-nm", tmp_path / "firmware/library-m4.elf"], text=True)
    assert not [word for word in ("malloc", "__aeabi_f", "__aeabi_dadd", "__aeabi_dmul") if word in symbols]


def test_benchmark_images_under_a_cameras_own_tuning(data, samples, tmp_path):
    chip = isp.Hardware.load("generic")
    pipeline = pipeline_of(chip, tuning=samples / "tuning-v1.tuning", sequence=EVERY_FRAME)
    frames = [load_frame(image) for image in LabelledSet.load(data / "gehler_shi").images[:80:10]]
    with pytest.warns(isp.IspWarning, match="was made for"):
        traces = [capture.trace for capture in pipeline.run_sequence(frames)]
    bench = Bench(tmp_path, traces[0], chip, "-O0")
    wanted = bench.write("images", traces)
    assert differences(bench.decide("images"), wanted) == []


def test_the_sensor_gets_the_models_settings(small_frame, tmp_path):
    chip, random = isp.Hardware.load("rkisp1"), np.random.default_rng(0)
    trace = pipeline_of(chip).run(small_frame).trace
    traces, usual = list(extreme_traces(trace, chip.statistics)), trace.statistics.meter
    # Then a light that wavers about the right level, so that the dead band and the halving both act.
    for level in random.integers(34, 48, 30):
        meter = replace(usual, means=np.where(np.eye(5), 250, level - 20))
        decision = trace.decision.updated({"index": len(traces)})
        traces.append(replace(trace, statistics=replace(trace.statistics, meter=meter), decision=decision))
    Bench(tmp_path, trace, chip).write("frames", traces)
    files = ["sensor.c", "arithmetic.c", "camera.c", "reading.c", DRIVER]
    subprocess.run(
        ["cc", "-I.", *SANITIZED.split(), *files, "-o", "driver"], cwd=tmp_path / "firmware", check=True
    )
    for delay, mains in ((1, 0), (2, 50), (16, 60)):
        limits = SensorLimits(20_000, 2, 1650, 1024, 256 << 16, 4 << 16, mains)
        control, wanted = SensorControl(limits, delay, 500 << 16), []
        for each in traces:
            wanted += control.setting
            control.advance(each.statistics.meter)
        words = map(str, (tmp_path / "frames", len(traces), delay, 500 << 16, *astuple(limits)))
        assert (
            list(map(int, subprocess.check_output([tmp_path / "firmware/driver", *words]).split())) == wanted
        )


@pytest.fixture(scope="module")
def built(small_frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    isp.export(small_frame, folder, isp.Pipeline(hardware="rkisp1"), firmware=True)
    subprocess.run(["make", "-s", "CFLAGS=-O0 -Werror"], cwd=folder / "firmware", check=True)
    return folder


def decide(built, *words):
    return subprocess.run([built / "firmware/decide", *words], capture_output=True, text=True)


def decisions_in(folder):
    control = json.loads((folder / "manifest.json").read_text())["control"]
    return {key: control[key] for key in ("gains", "exposure", "matrix")}


@pytest.mark.filterwarnings("ignore::isp.IspWarning")
@pytest.mark.parametrize(
    ("changes", "keywords"),
    [
        ({"baseline_exposure": 1.3}, {}),
        ({"pattern": "MONO"}, {}),
        ({}, {"wb": 3200, "exposure": -1}),
        ({}, {"wb": (2, 1, 1.5), "style": "vivid"}),
        ({}, {"registers": {"white_balance": {"gain": [1.5, 1.0, 2.0]}, "exposure": {"gain": [3.0]}}}),
    ],
)
def test_decide_needs_only_the_statistics_files_of_any_export(
    built, small_frame, tmp_path, changes, keywords
):
    frame = replace(small_frame, mosaic=small_frame.mosaic[:64, :96], **changes)
    isp.export(frame, tmp_path, isp.Pipeline(hardware="rkisp1", **keywords))
    wanted = decisions_in(tmp_path)
    steps = json.loads(decide(built, "--steps", tmp_path).stdout)["steps"]
    assert steps.items() <= json.loads((tmp_path / "manifest.json").read_text())["control"]["steps"].items()
    for file in tmp_path.iterdir():
        if not file.name.startswith("statistics"):
            file.unlink()
    done = decide(built, tmp_path)
    assert (json.loads(done.stdout), done.stderr) == (wanted, "")


def test_decide_follows_an_exported_sequence(built, small_frame, tmp_path):
    manifest = isp.export([small_frame] * 6, tmp_path, isp.Pipeline(hardware="rkisp1"), crop=(0, 0, 96, 64))
    found = [json.loads(line) for line in decide(built, tmp_path).stdout.splitlines()]
    assert found == [decisions_in(tmp_path / name) for name in manifest["frames"]]
    assert found[0] != found[-1]
    assert "whole sequence" in decide(built, tmp_path / manifest["frames"][2]).stderr

    whole = [json.loads(line) for line in decide(built, "--whole-frame", tmp_path).stdout.splitlines()]
    assert found != whole == [decisions_in(tmp_path / name / "whole_frame") for name in manifest["frames"]]
    assert "--whole-frame" in decide(built, tmp_path / "frame-0002/whole_frame").stderr
    assert "with --crop" in decide(built, "--whole-frame", built).stderr

    for lost, named in (("frame-0005", 5), ("frame-0002", 2), ("manifest.json", 2), ("frame-0000", 0)):
        (tmp_path / lost).rename(tmp_path / f"lost-{lost}")
        done = decide(built, tmp_path)
        assert (done.returncode, f"frame-000{named}: is missing" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("statistics.hex", "01\n02\n", "ends too soon"),
        ("statistics.hex", "01\n02\n03\n04\n", "too many words"),
        ("statistics.hex", "01\n02\nffffffffffffffffffff\n", "out of range"),
        ("statistics.valid.hex", "x\n", "hexadecimal"),
        ("statistics.frame.hex", "2\n", "another version"),
        ("statistics.frame.hex", None, "cannot be read"),
    ],
)
def test_decide_names_a_bad_file(built, tmp_path, name, text, cause):
    for file in built.glob("statistics*"):
        if file.name != name or text:
            (tmp_path / file.name).write_text(text if file.name == name else file.read_text("latin-1"))
    done = decide(built, tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"{name}: " in done.stderr
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda pipeline: pipeline.control("exposure", lambda _: {"exposure": 1}),
            "algorithm exposure is Python",
        ),
        (
            lambda pipeline: pipeline.changed(awb=lambda rgb: rgb.max(axis=(0, 1))),
            "estimator custom is Python",
        ),
        (lambda pipeline: pipeline.changed(tint=0.01), "no temperatures"),
    ],
)
def test_what_c_cannot_express_is_refused_and_decide_warns_of_it(built, small_frame, tmp_path, make, cause):
    pipeline = make(isp.Pipeline(hardware="rkisp1"))
    with pytest.raises(isp.IspError, match=cause):
        isp.export(small_frame, tmp_path, pipeline, firmware=True)
    assert not list(tmp_path.iterdir())
    isp.export(small_frame, tmp_path, pipeline)
    assert "only runs in Python" in decide(built, tmp_path).stderr


def test_decide_warns_of_another_method(built, small_frame, tmp_path):
    isp.export(small_frame, tmp_path, isp.Pipeline(hardware="rkisp1", awb="bs"))
    assert "another camera, chip or method" in decide(built, tmp_path).stderr


def test_a_new_export_replaces_the_firmware_unless_it_was_edited(small_frame, tmp_path):
    def export(firmware=True):
        isp.export(small_frame, tmp_path, isp.Pipeline(hardware="rkisp1"), firmware=firmware)

    def export_vectors_alone():
        before = {file: file.read_bytes() for file in (tmp_path / "firmware").iterdir()}
        with pytest.warns(isp.IspWarning, match="stays as it is"):
            export(firmware=False)
        assert {file: file.read_bytes() for file in (tmp_path / "firmware").iterdir()} == before

    export()
    export_vectors_alone()
    export()
    (tmp_path / "firmware/white.c").write_text("mine")
    export_vectors_alone()
    with pytest.raises(isp.IspError, match=r"white\.c: was edited.*would be lost"):
        export()
    assert (tmp_path / "firmware/white.c").read_text() == "mine"
