import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import isp
from isp.images.reader import read_picture
from isp.raw.dng_writer import write_dng

DUMP = ["--size", "192x128", "--pattern", "RGGB", "--bits", "14"]


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_json_has_the_promised_keys(run_isp, still_life_dng, tmp_path):
    result = run_isp("render", still_life_dng, "-o", tmp_path / "new" / "a.jpg", "--json")
    (record,) = records(result)
    assert result.exit_code == 0
    assert record.keys() >= {"illuminant", "temperature", "tint", "gains", "ccm", "timings_ms"}
    assert record["estimates"].keys() == record["weights"].keys() >= {"gray_world", "pca"}
    assert (record["input"], record["width"], record["height"]) == (str(still_life_dng), 192, 128)
    assert read_picture(record["output"]).mappings.temperature == pytest.approx(record["temperature"])


@pytest.mark.parametrize(
    "settings",
    [{}, {"wb": "3200K", "tint": 0.004}, {"exposure": -1, "style": "neutral"}, {"awb": "gray_world"}],
    ids=str,
)
def test_options_mirror_the_keywords(run_isp, still_life_dng, tmp_path, settings):
    options = [part for name, value in settings.items() for part in (f"--{name}", value)]
    run_isp("render", still_life_dng, "-o", tmp_path / "a.png", *options)
    expected = isp.Pipeline(**settings).run(isp.read_raw(still_life_dng)).image
    assert np.array_equal(read_picture(tmp_path / "a.png").image, expected)


def test_tiff_has_16_bits(run_isp, still_life_dng, tmp_path):
    run_isp("render", still_life_dng, "-o", tmp_path / "out", "--format", "tif")
    expected = isp.Pipeline(depth=16).run(isp.read_raw(still_life_dng)).image
    assert np.array_equal(read_picture(tmp_path / "out" / "scene.tif").image, expected)


def test_quality(run_isp, still_life_dng, tmp_path):
    run_isp("render", still_life_dng, "-o", tmp_path / "a.jpg", "--quality", 50)
    with Image.open(tmp_path / "a.jpg") as picture:
        assert picture.quantization[0][0] == 16  # The standard's own table is quality 50.


def test_a_sensor_file_stands_for_the_options_and_a_warning_comes_once(run_isp, still_life, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "abc":
        still_life.mosaic.tofile(tmp_path / "in" / f"{name}.raw")
    (tmp_path / "sensor.toml").write_text('size = "192x128"\npattern = "RGGB"\nbits = 14\n')
    first = run_isp("render", tmp_path / "in", "-o", tmp_path / "first", "--json", *DUMP)
    run_isp("render", tmp_path / "in", "-o", tmp_path / "second", "--sensor", tmp_path / "sensor.toml")
    assert (tmp_path / "first" / "c.jpg").read_bytes() == (tmp_path / "second" / "c.jpg").read_bytes()
    assert len(records(first)) == 3
    assert first.stderr.count("warning: the sensor has no colour matrix") == 1


@pytest.mark.parametrize("content", [None, b"", b"just some text", "truncated"])
def test_one_bad_file_is_one_message_and_no_output(run_isp, still_life_dng, tmp_path, content):
    bad = tmp_path / "bad.dng"
    if content is not None:
        bad.write_bytes(still_life_dng.read_bytes()[:9000] if content == "truncated" else content)
    result = run_isp("render", bad, "-o", tmp_path / "out" / "a.jpg", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"error: {bad}: ")
    assert result.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("option", [("--style", "vivd"), ("--bits", 40), ("--sensor", "nowhere.toml")])
def test_a_bad_option_stops_a_batch_before_it_starts(run_isp, card, tmp_path, option):
    result = run_isp("render", card, "-o", tmp_path / "out", *option)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)


def test_bad_files_and_crashes_cost_only_themselves(run_isp, card, tmp_path, monkeypatch):
    def read_or_crash(path):
        if path.name == "shot5.dng":
            os.kill(os.getpid(), signal.SIGKILL)
        return isp.read_raw(path)

    monkeypatch.setattr("isp.base.jobs.workers._START_METHOD", "fork")
    monkeypatch.setattr("isp.batch.rendering.read_raw", read_or_crash)
    (card / "shot2.dng").write_bytes(b"no raw")
    for name, mode in (("batch", []), ("frames", ["--sequence"])):
        result = run_isp("render", card, "-o", tmp_path / name, "--json", *mode)
        assert result.exit_code == 1
        assert ["error" in record for record in records(result)] == [index in (2, 5) for index in range(8)]
        assert names_in(tmp_path / name) == [f"shot{index}.jpg" for index in (0, 1, 3, 4, 6, 7)]
        summary = result.stderr.splitlines()[-3:]
        assert summary[0] == "6 written, 2 failed:"
        assert summary[1].startswith(f"error: {card / 'shot2.dng'}: ")
        assert summary[2].startswith(f"error: {card / 'shot5.dng'}: its worker process died")


@pytest.mark.parametrize("mode", [[], ["--sequence"]])
def test_a_rerun_skips_what_is_finished(run_isp, card, tmp_path, mode):
    out = tmp_path / "out"
    run_isp("render", card, "-o", out, *mode)
    expected = (out / "shot3.jpg").read_bytes()
    (out / "shot3.jpg").unlink()
    (out / "shot4.jpg").write_bytes(b"left alone")
    result = run_isp("render", card, "-o", out, "--skip-existing", "--json", *mode)
    assert [record.get("skipped", False) for record in records(result)] == [index != 3 for index in range(8)]
    assert "1 written, 7 there already." in result.stderr
    assert (out / "shot3.jpg").read_bytes() == expected
    assert (out / "shot4.jpg").read_bytes() == b"left alone"


def test_inputs_with_one_stem_both_arrive(run_isp, card, tmp_path):
    shutil.copy(card / "shot1.dng", tmp_path / "shot0.DNG")
    result = run_isp("render", card / "shot0.dng", tmp_path / "shot0.DNG", "-o", tmp_path / "out", "--json")
    assert [read_picture(record["output"]).image.shape[1] for record in records(result)] == [192, 184]


def test_an_input_is_overwritten_only_on_request(run_isp, still_life, tmp_path):
    path = tmp_path / "mosaic.png"
    Image.fromarray(still_life.mosaic).save(path)
    before = path.read_bytes()
    assert run_isp("render", path, "-o", path, *DUMP).exit_code == 2
    assert path.read_bytes() == before
    assert run_isp("render", path, "-o", path, "--overwrite-inputs", *DUMP).exit_code == 0
    assert read_picture(path).image.shape == (128, 192, 3)


def test_a_sequence_matches_run_sequence(run_isp, still_life, tmp_path):
    dimmed = replace(still_life, mosaic=still_life.mosaic // 2 + int(still_life.black_cell.mean()) // 2)
    paths = [tmp_path / "in" / f"{number}.dng" for number in (8, 9, 10, 11)]
    for path, frame in zip(paths, [still_life, dimmed, dimmed, dimmed], strict=True):
        write_dng(path, frame)
    result = run_isp("render", tmp_path / "in", "-o", tmp_path / "out", "--sequence", "--json")
    exposures = [record["exposure"] for record in records(result)]
    assert exposures == [each.exposure for each in isp.Pipeline().run_sequence(map(isp.read_raw, paths))]
    assert exposures[1] == pytest.approx(exposures[0], abs=0.001)
    assert exposures[3] > exposures[1] + 0.05


def test_a_sequence_goes_on_after_a_frame_that_cannot_be_rendered(run_isp, still_life, card, tmp_path):
    write_dng(card / "shot1.dng", replace(still_life, as_shot=None))
    result = run_isp("render", card, "-o", tmp_path / "out", "--sequence", "--wb", "as-shot")
    assert "7 written, 1 failed:" in result.stderr


def test_compiling_is_announced_once_for_all_workers():
    script = """if True:
        from fixedpoint.kernel_files import compile_listeners
        from isp.base.jobs import runner, workers
        from isp.cli.compiling import announce_compiling
        workers._START_METHOD = "fork"
        announce_compiling()
        runner.map_batch(lambda _: [listener() for listener in compile_listeners], range(4), jobs=2)
    """
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr.count("Compiling")) == ("", 1)


def test_a_batch_collects_its_garbage(card, tmp_path):
    script = """if True:
        import gc
        from isp.base.jobs import workers
        from isp.batch import rendering
        from isp.cli.main import main
        workers._START_METHOD = "fork"
        rendering.Renderer.__call__ = lambda *_: {"collecting": gc.isenabled()}
        main()
    """
    output = subprocess.check_output([sys.executable, "-c", script, "render", card, "-o", tmp_path, "--json"])
    assert [json.loads(line)["collecting"] for line in output.splitlines()] == [True] * 8


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_a_full_disk_keeps_the_old_output(run_isp, still_life_dng, tmp_path, name):
    resource = pytest.importorskip("resource")
    target = tmp_path / "out" / name
    run_isp("render", still_life_dng, "-o", target)
    before, limits = target.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    child = os.fork()  # The limit must not reach pytest's own files.
    if not child:
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
            result = run_isp("render", still_life_dng, "-o", target, "--wb", "3000K")
            os._exit(result.exit_code if "cannot be written" in result.stderr else errno.EIO)
        finally:
            os._exit(errno.EIO)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
    assert names_in(target.parent) == [name]
    assert target.read_bytes() == before


# A disk so slow that the signal is sure to find both workers half-way through a file.
_STALLING_RENDER = """if True:
    import time
    from isp.base.jobs import workers
    from isp.cli.main import main
    from isp.base.files import atomic_output
    from isp.pipeline.capture import Capture

    def save(self, path, **options):
        with atomic_output(path) as partial:
            partial.write_bytes(b"half a picture")
            time.sleep(60)

    Capture.save, workers._START_METHOD = save, "fork"
    main()
"""


@pytest.mark.parametrize(
    ("send", "number", "code"),
    [
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGTERM, 143),
        (os.killpg, signal.SIGHUP, 129),
        (os.killpg, signal.SIGKILL, -9),
    ],
    ids=["ctrl-c", "terminate", "hang-up", "kill"],
)
def test_an_interruption_leaves_nothing_under_a_final_name(card, tmp_path, send, number, code):
    out = tmp_path / "out"
    command = [sys.executable, "-c", _STALLING_RENDER, "render", card, "-o", out, "-j", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # Background jobs ignore these.
        preexec_fn=lambda: [signal.signal(each, signal.SIG_DFL) for each in (signal.SIGINT, signal.SIGHUP)],
    ) as process:
        while len(list(out.glob(".*"))) < 2:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        send(process.pid, number)
        errors = process.communicate(timeout=30)[1]  # Returns only when the workers are gone too.
    assert process.returncode == code
    assert "Traceback" not in errors
    assert [Path(name).suffix for name in names_in(out)] == [".partial"] * (2 if code < 0 else 0)
