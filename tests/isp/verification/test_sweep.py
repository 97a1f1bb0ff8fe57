import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from click.testing import CliRunner
from PIL import Image

import isp
from isp.cli.sweep import sweep
from isp.raw.dng_writer import write_dng
from isp.verification.trials import trials_of
from tools.real_files import real_frames

pytestmark = pytest.mark.filterwarnings("ignore::isp.IspWarning")


def test_a_budget_gives_a_file_that_keeps_it_and_cannot_lose_a_bit(small_frame, tmp_path):
    raw, chip, plot = (tmp_path / name for name in ("a.dng", "chip.toml", "plot.png"))
    write_dng(
        raw,
        isp.RawFrame(
            small_frame.mosaic[40:88, 60:124],
            small_frame.pattern,
            small_frame.black_level,
            small_frame.white_level,
            small_frame.profile,
        ),
    )
    arguments = [
        raw,
        "--wb",
        "4000",
        "--hardware",
        "rkisp1",
        "--budget",
        "1.0",
        "-o",
        chip,
        "--plot",
        plot,
        "--json",
    ]
    result = json.loads(CliRunner().invoke(sweep, list(map(str, arguments)), catch_exceptions=False).stdout)

    found = isp.Hardware.load(chip)
    narrower = found.changed(gamma={"bits": found.stages["gamma"].bits - 1})
    kept, broken = trials_of(isp.Pipeline(wb=4000), [found, narrower], {}, raw)
    assert kept.delta_e == result["narrowest"]["delta_e"] <= 1.0 < broken.delta_e
    assert result["narrowest"]["table_bytes"] < result["start"]["table_bytes"]
    assert result["start"]["line_buffer_bits"] == 4 * 64 * 12
    assert result["start"]["multiplies"] == 3 + 9 + 3
    errors = [row["delta_e"] for row in result["rows"] if row["format"] == "demosaic.bits"]
    assert errors[0] > errors[3] > errors[-1]
    assert Image.open(plot).width > 500


def test_a_budget_that_the_start_already_breaks_is_refused(small_frame):
    with ThreadPoolExecutor(1) as executor, pytest.raises(isp.IspError, match="above the budget"):
        isp.sweep(small_frame, budget=1e-6, executor=executor)


def test_generic_follows_float_on_real_files(data):
    chips = [isp.Hardware.load("generic")]
    trials = [trials_of(isp.Pipeline(), chips, {}, frame)[0] for _, frame in real_frames(data)]
    assert sum(trial.delta_e for trial in trials) / len(trials) <= 0.3
    assert sum(trial.illuminant_degrees for trial in trials) / len(trials) <= 0.1


def test_the_search_is_not_misled_by_automatic_exposure_or_by_an_idle_format():
    frame = isp.simulate((48, 32), light="3500K")
    chip = isp.Hardware.load("generic").changed(pixel_bits=10)
    result = isp.sweep(frame, isp.Pipeline(hardware=chip, wb=3500), budget=1.0, jobs=1)
    assert result.narrowest["unexercised"] == ["statistics.bits"]
    assert result.hardware.statistics.bits == result.narrowest["formats"]["statistics.bits"] == 16
    (stated,) = trials_of(isp.Pipeline(wb=3500, exposure=0.5), [result.hardware], {}, frame)
    assert stated.delta_e < 1.5


def test_a_held_exposure_counts_from_the_baseline():
    frame = replace(isp.simulate((48, 32)), baseline_exposure=0.5)
    coarse = isp.Hardware.load("generic").changed(black_level={"coefficient": "UQ1.2"})
    stated = isp.Pipeline(wb=5000, exposure=isp.Pipeline(wb=5000).run(frame).exposure - 0.5)
    (held,) = trials_of(isp.Pipeline(wb=5000), [coarse], {}, frame, hold_exposure=True)
    assert held.delta_e == pytest.approx(trials_of(stated, [coarse], {}, frame)[0].delta_e, abs=0.01)
    assert held.delta_e > 2
