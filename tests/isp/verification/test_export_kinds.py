"""Exports of sequences, crops and stimuli."""

import json
from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.verification.stimuli import STIMULI
from stages.control.statistics import CONTROL

CROP = (40, 20, 32, 16)


def samples(folder, entry):
    return np.fromfile(folder / entry["binary"], f"<u{entry['word_bytes']}").reshape(entry["shape"])


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text())


def stage_of(manifest, name):
    return next(stage for stage in manifest["stages"] if stage["name"] == name)


def test_a_sequence_has_the_smoothed_registers_and_the_state_of_its_stages(small_frame, tmp_path):
    @isp.stage(stateful=True)
    def echo(mosaic, context):
        before, context.state["last"] = context.state.get("last", mosaic), mosaic
        return (mosaic + before) / 2

    frames = [replace(small_frame, mosaic=512 + (small_frame.mosaic - 400) // n) for n in (2, 4, 8)]
    pipeline = isp.Pipeline(hardware="rkisp1").insert(echo, after="black_level")
    manifest = isp.export(iter(frames), tmp_path, pipeline, crop=CROP)
    assert manifest["frames"] == ["frame-0000", "frame-0001", "frame-0002"]
    for name, capture in zip(manifest["frames"], pipeline.run_sequence(frames), strict=True):
        folder = tmp_path / name
        assert isp.Registers.load(folder / "registers.json") == capture.registers
        picture = samples(folder, manifest_of(folder)["output"])
        assert (picture[2:-2, 2:-2] == capture.image[22:34, 42:70]).all()
    assert capture.registers != pipeline.decide(frames[-1])
    assert "white_table" in isp.Registers.load(tmp_path / "registers.json").firmware

    function, built_in = (stage_of(manifest_of(folder), name) for name in ("echo", "gamma"))
    assert (set(function), function["bit_exact"]) == (set(built_in), False)

    (tmp_path / "frame-0001" / "mine.txt").write_text("kept")
    isp.export(frames[0], tmp_path, pipeline)
    assert [file.name for file in tmp_path.glob("*/*")] == ["mine.txt"]
    assert not (tmp_path / "frame-0000").exists()


def test_a_crop_has_its_own_statistics_and_those_behind_its_registers(small_frame, tmp_path):
    pipeline = isp.Pipeline(hardware="pisp")
    manifest = isp.export(small_frame, tmp_path, pipeline, crop=CROP)
    part = replace(small_frame, mosaic=samples(tmp_path, manifest["stages"][0]["input"]))
    for folder, frame in ((tmp_path, part), (tmp_path / manifest["whole_frame"], small_frame)):
        control, trace = manifest_of(folder)["control"], pipeline.run(frame).trace
        assert (samples(folder, control["statistics"]) == np.moveaxis(trace.statistics.rgb, 0, -1)).all()
        assert control["gains"] == CONTROL.quantize(trace.decision.context.gains).tolist()
    assert control["gains"] != manifest["control"]["gains"]


@pytest.mark.parametrize("keep", [False, True])
def test_a_crop_can_keep_the_shading_of_its_place(small_frame, tmp_path, keep):
    frame = replace(small_frame, shading=np.random.default_rng(0).uniform(1, 2, (3, 4, 5)))
    pipeline = isp.Pipeline(hardware="generic")
    manifest = isp.export(frame, tmp_path, pipeline, crop=CROP, keep_shading=keep)
    shaded = samples(tmp_path, stage_of(manifest, "shading")["output"])
    assert (shaded == pipeline.tap("shading").run(frame).taps["shading"][20:36, 40:72]).all() == keep
    fed, registers = samples(tmp_path, manifest["stages"][0]["input"]), tmp_path / "registers.json"
    assert (pipeline.apply(fed, registers, last="shading") == shaded).all()


def test_frames_of_two_cameras_or_of_none_write_nothing(small_frame, tmp_path):
    with pytest.raises(isp.IspError, match="another camera"):
        isp.export([small_frame, replace(small_frame, camera="other")], tmp_path, crop=CROP)
    with pytest.raises(isp.IspError, match="no frames"):
        isp.export([], tmp_path)
    assert not list(tmp_path.iterdir())


def test_stimuli_reach_the_corners():
    codes = {name: isp.stimulus(name, (32, 32), bits=10).mosaic for name in STIMULI}
    assert (codes["ramp"].T.ravel() == np.arange(1024)).all()
    assert (codes["vertical-ramp"].ravel() == np.arange(1024)).all()
    assert (codes["full-scale"].min(), codes["zero"].max()) == (1023, 0)
    assert {(y % 2, x % 2) for y, x in np.argwhere(codes["impulses"][:16] == 1023)} == set(np.ndindex(2, 2))
    assert len({tuple(codes["bars"][:2, x : x + 2].ravel()) for x in range(0, 32, 4)}) == 8
    again, other = (isp.stimulus("random", (32, 32), bits=10, seed=seed).mosaic for seed in (0, 1))
    assert (again == codes["random"]).all()
    assert (other != again).any()


def test_the_command_exports_stimuli_and_dumps_of_several_frames(run_isp, tmp_path):
    options = "--size", "16x12", "--bits", "10", "--pattern", "GRBG", "--hardware", "rkisp1", "--sequence"
    result = run_isp("export", "--stimulus", ",".join(STIMULI), *options, "-o", tmp_path / "a")
    assert (result.exit_code, "warning" in result.stderr) == (0, False)
    inputs = [(folder / "input.bin").read_bytes() for folder in sorted((tmp_path / "a").glob("frame-*"))]
    assert len(inputs) == len(STIMULI)
    (tmp_path / "two.raw").write_bytes(inputs[0] + inputs[-1])
    assert run_isp("export", tmp_path / "two.raw", *options, "-o", tmp_path / "b").exit_code == 0
    assert (tmp_path / "b/frame-0001/input.bin").read_bytes() == inputs[-1]
    assert "'ramp'" in run_isp("export", "--stimulus", "rump", "-o", tmp_path / "c").stderr
    assert "--sequence" in run_isp("export", "--stimulus", "ramp,zero", "-o", tmp_path / "c").stderr
