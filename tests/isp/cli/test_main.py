import json
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

import isp
from isp.cli.main import COMMANDS, cli
from isp.cli.printing import print_json, show

HEAVY = {"numba", "scipy", "colour", "sklearn", "matplotlib", "rich", "jinja2", "distributed"}


def imported_by(*args):
    command = [sys.executable, "-X", "importtime", "-m", "isp", *map(str, args)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_help_imports_nothing_heavy():
    for args in (["--help"], ["render", "--help"]):
        modules = imported_by(*args)
        assert "click" in modules
        assert not modules & (HEAVY | {"numpy"})


def test_inspect_imports_no_numba(still_life_dng, samples):
    package = Path(isp.__file__).parent
    shipped = [package / "tuning" / "generic.tuning", package / "editing" / "fix_model.npz"]
    for file in (still_life_dng, samples / "mappings_v1.jpg", *shipped):
        modules = imported_by("inspect", file)
        assert "numpy" in modules
        assert not modules & HEAVY


def test_a_warm_render_imports_only_what_it_needs(still_life_dng, tmp_path, run_isp):
    run_isp("render", still_life_dng, "-o", tmp_path / "warm.jpg")
    modules = imported_by("render", still_life_dng, "-o", tmp_path / "out.jpg")
    # Where it is needed, Numba itself imports the top of scipy, to check its version.
    allowed = set() if sys.platform == "linux" else {"numba", "scipy"}
    assert "numpy" in modules
    assert not modules & (HEAVY - allowed | {"scipy.linalg", "scipy.optimize"})


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(run_isp, name):
    result = run_isp(name, "--help")
    assert result.exit_code == 0
    assert result.stdout.startswith(f"Usage: isp {name}")
    assert name in run_isp("--help").stdout


def test_version(run_isp):
    assert run_isp("--version").stdout == f"isp {version('camera-isp')}\n"


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("rendr", "Did you mean 'render'?"),
        ("render a.dng", "Missing option '-o'"),
        ("render a.dng -o a.jpg --stlye neutral", "--style"),
        ("render a.dng -o a.jpg --size 1920", "WIDTHxHEIGHT"),
        ("render a.dng -o a.jpg --black dark", "not a number"),
        ("render a.dng -o a.jpg --quality 0", "--quality"),
        ("render a.dng -o a.jpg --sequence -j 2", "no --jobs above 1"),
        ("inspect nowhere.dng --json", "nowhere.dng: no such file"),
    ],
)
def test_an_error_is_one_line_and_exit_2(run_isp, args, message):
    result = run_isp(*args.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyError("oops"), 2, "ISP_TRACEBACK=1"),
        (MemoryError(), 2, "out of memory"),
        (PermissionError(13, "Permission denied", "a.dng"), 2, "a.dng: permission denied"),
        (ModuleNotFoundError(name="colour_checker_detection"), 2, "camera-isp[chart]"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_no_exception_shows_a_traceback(run_isp, monkeypatch, error, code, message):
    def fail(*args, **keywords):
        raise error

    monkeypatch.delenv("ISP_TRACEBACK", raising=False)
    monkeypatch.setattr("isp.inspection.inspect", fail)
    result = run_isp("inspect", "a.dng")
    assert result.exit_code == code
    assert message in result.stderr


def test_a_cluster_without_dask_names_the_extra(run_isp, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run_isp("render", "a.dng", "-o", "out", "--scheduler", "tcp://127.0.0.1:1")
    assert result.exit_code == 2
    assert "camera-isp[dask]" in result.stderr


@pytest.mark.parametrize(
    ("line", "expected"),
    [("isp re", ["render", "retune", "report"]), ("isp render --packing mi", ["mipi10", "mipi12", "mipi14"])],
)
def test_completion(line, expected):
    words = {"_ISP_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    answers = CliRunner().invoke(cli, env=words).stdout.split()
    assert [answer.removeprefix("plain,") for answer in answers] == expected


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion_scripts(run_isp, shell):
    assert f"_ISP_COMPLETE={shell}_complete" in run_isp("completion", shell).stdout


def test_an_ascii_terminal_gets_question_marks(tmp_path, still_life_dng):
    path = still_life_dng.rename(tmp_path / "café.dng")
    command = [sys.executable, "-m", "isp", "inspect", path]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"caf?.dng" in output


def test_json_is_strict(capsys):
    print_json({"path": Path("a"), "values": np.array([1.5, np.nan]), "count": np.int64(2)})
    assert json.loads(capsys.readouterr().out) == {"path": "a", "values": [1.5, None], "count": 2}


def test_names_cannot_steer_the_terminal(capsys):
    show("café\x1b]0;title\x07\udcff.dng")
    assert capsys.readouterr().out == "café?]0;title??.dng\n"


def test_the_manual_lists_every_option():
    manual = (Path(__file__).parents[3] / "docs" / "commands.md").read_text("utf-8")
    context = click.Context(cli)
    commands = [cli.resolve_command(context, [name])[1] for name in COMMANDS]
    commands += [inner for command in commands for inner in getattr(command, "commands", {}).values()]
    options = {name for command in commands for each in command.params for name in each.opts}
    assert [name for name in sorted(options) if name.startswith("--") and name not in manual] == []
    assert [name for name in COMMANDS if f"isp {name}" not in manual] == []


def test_a_render_without_numba_gives_the_same_file(still_life_dng, tmp_path, run_isp):
    for options in ([], ["--hardware", "generic"]):
        folder = tmp_path / str(len(options))
        run_isp("render", still_life_dng, "-o", folder / "with.jpg", *options)
        imported_by("render", still_life_dng, "-o", folder / "without.jpg", *options)
        assert (folder / "with.jpg").read_bytes() == (folder / "without.jpg").read_bytes()


def test_a_users_own_numba_code_can_call_our_helpers_in_a_render(still_life_dng, tmp_path):
    (tmp_path / "own.py").write_text(
        "import numba\nfrom fixedpoint.maths import isqrt\nroot = numba.njit(lambda value: isqrt(value))\n"
        "def gray(rgb):\n    return 0 * rgb + root(16) / 5\n"
    )
    config = tmp_path / "own.toml"
    config.write_text('version = 1\n[stages.gray]\nuse = "own.py:gray"\nafter = "gamma"\n')
    imported_by("render", still_life_dng, "--config", config, "-o", tmp_path / "out.png")
    assert (isp.read_picture(tmp_path / "out.png").image == 204).all()
