import json
import re
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from isp.cli import names, printing
from isp.cli.main import cli
from isp.hardware.file import PRESETS as HARDWARE
from isp.pipeline.standard_graphs import GRAPHS
from isp.pipeline.styles import STYLES
from isp.verification.stimuli import STIMULI
from stages.color.locus import PRESETS
from stages.control.awb.settings import method_names
from stages.editing.balancing import METHODS


def completed(line):
    words = {"_ISP_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    return [answer.removeprefix("plain,") for answer in CliRunner().invoke(cli, env=words).stdout.split()]


@pytest.mark.parametrize(
    ("command", "option", "real"),
    [
        ("render", "--style", STYLES),
        ("render", "--graph", GRAPHS),
        ("render", "--wb", ["auto", "as-shot", *PRESETS]),
        ("render", "--awb", method_names()),
        ("render", "--hardware", HARDWARE),
        ("retune", "--wb", PRESETS),
        ("report", "--compare", [*HARDWARE, "float", "none"]),
        ("balance", "--method", METHODS),
        ("export", "--stimulus", STIMULI),
    ],
)
def test_help_and_completion_list_the_real_names(run_isp, command, option, real):
    assert sorted(completed(f"isp {command} {option} ")) == sorted(real)
    entry = re.search(rf"(?ms)^  {option} .*?(?=^  -|^$|\Z)", run_isp(command, "--help").stdout)[0]
    assert {part for name in real for part in name.split("+")} <= set(re.findall(r"[\w-]+", entry))


def test_hardware_completes_to_a_preset_or_else_a_file():
    assert completed("isp render --hardware RK") == ["rkisp1"]
    assert completed("isp render --hardware chips/") == ["file,chips/"]
    assert completed("isp render --tuning a") == ["file,a"]
    assert completed("isp render --pattern G") == [name for name in names.PATTERNS if name[0] == "G"]


def test_options_stand_under_headings(run_isp):
    sections = dict(re.findall(r"(?m)^(\w.*):\n((?:  .*\n)+)", run_isp("render", "--help").stdout))
    assert "  --wb " in sections["White balance and exposure"]
    assert "  --fps " in sections["Sequences and video"]
    assert re.findall(r"--\w+", sections["Options"]) == ["--output", "--json", "--help"]


def test_inspect_takes_several_files_and_goes_on_after_a_bad_one(run_isp, still_life_dng, samples):
    files = [still_life_dng, samples / "mappings_v1.jpg"]
    assert run_isp("inspect", *files).stdout == "\n".join(run_isp("inspect", file).stdout for file in files)
    result = run_isp("inspect", files[0], "nowhere.dng", files[1], "--json")
    records = [json.loads(line) for line in result.stdout.splitlines()]
    assert [record.get("kind") for record in records] == ["raw", None, "jpeg"]
    assert "nowhere.dng: no such file" in records[1]["error"]
    assert (result.exit_code, result.stderr.count("error: ")) == (1, 1)


@pytest.mark.parametrize(("options", "last"), [("-o a.dng", (24, 24)), ("-o set --count 3", (3, 3))])
def test_simulate_shows_progress(run_isp, tmp_path, monkeypatch, options, last):
    calls = []

    @contextmanager
    def bar(title):
        yield lambda *counts: calls.append(counts)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("isp.cli.simulate.progress_bar", bar)
    assert run_isp("simulate", "--size", "32x24", *options.split()).exit_code == 0
    assert len(calls) > 1
    assert calls[-1] == last


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_spinner(capsys, monkeypatch, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    with printing.working("Exporting"):
        pass
    assert ("Exporting" in capsys.readouterr().err) == is_terminal
