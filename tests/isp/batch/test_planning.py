import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isp.base.errors import IspError, IspWarning
from isp.base.listing import expand_inputs
from isp.batch.converting import is_finished
from isp.batch.planning import Task, distinct_stems, plan_files

SUFFIXES = {".dng", ".nef", ".png"}


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make_files(*names):
        for name in names:
            Path(name).parent.mkdir(exist_ok=True, parents=True)
            Path(name).write_bytes(b"content")
        return names

    return make_files


def outputs(*args, **options):
    return [task.output.as_posix() for task in plan_files(*args, SUFFIXES, **options).tasks]


def test_a_folder_gives_its_own_readable_files(make):
    make("in/b.NEF", "in/café 1.dng", "in/notes.txt", "in/._b.NEF", "in/out/b.png")
    assert [file.name for file in expand_inputs("in", SUFFIXES)] == ["b.NEF", "café 1.dng"]


def test_numbered_frames_come_in_order(make):
    make("in/f10.dng", "in/f9.dng", "in/1.dng", "in/f09b.dng")
    assert [file.stem for file in expand_inputs("in", SUFFIXES)] == ["1", "f9", "f09b", "f10"]


def test_pictures_may_keep_their_format(make):
    make("in/a.png", "in/b.dng")
    assert outputs("in", "out", keep_format=True) == ["out/a.png", "out/b.jpg"]
    assert outputs("in", "out", keep_format=True, format="tif") == ["out/a.tif", "out/b.tif"]


def test_inputs_left_in_subfolders_are_mentioned(make):
    make("in/a.dng", "in/day2/b.dng", "card/DCIM/c.dng")
    with pytest.warns(IspWarning, match="subfolders"):
        expand_inputs("in", SUFFIXES)
    with pytest.raises(IspError, match="Subfolders are not searched"):
        expand_inputs("card", SUFFIXES)


def test_a_file_named_twice_is_done_once(make):
    make("in/a.dng")
    assert outputs(["in", "in/a.dng", "in/../in/a.dng"], "out") == ["out/a.jpg"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("a.dng b.dng", "a b"),
        ("a.dng a.nef b.dng", "a-dng a-nef b"),
        ("x/a.dng y/a.dng", "x-a y-a"),
        ("a.dng A.nef", "a-dng A-nef"),
        ("p/x/a.dng q/x/a.dng", "a-1 a-2"),
        ("in/a.dng in/a.nef in/a-dng.nef", "in-a a-nef a-dng"),
        ("shot.1.dng shot.2.dng", "shot.1 shot.2"),
    ],
)
def test_clashing_stems(names, expected):
    assert distinct_stems([Path(name) for name in names.split()]) == expected.split()


_PATHS = st.builds(
    Path,
    st.sampled_from(["x", "y", "a", "p/x"]),
    st.builds(
        str.__add__,
        st.sampled_from(["a", "A", "a-1", "a-dng", "x-a", "x-a-dng"]),
        st.sampled_from([".dng", ".DNG", ".nef", ""]),
    ),
)


@given(st.lists(_PATHS, unique=True, max_size=30))
def test_stems_never_collide(files):
    assert len({stem.casefold() for stem in distinct_stems(files)}) == len(files)


def test_what_the_output_names(make):
    make("a.dng", "b.dng", "v1.2/keep", "one/c.dng")
    assert outputs("a.dng", "photo.TIF") == ["photo.TIF"]
    assert outputs("a.dng", "new") == ["new/a.jpg"]
    assert outputs("a.dng", "v1.2") == ["v1.2/a.jpg"]
    assert outputs("a.dng", "v1.3/", format="png") == ["v1.3/a.png"]
    assert outputs(["a.dng", "b.dng"], "2026.12.01") == ["2026.12.01/a.jpg", "2026.12.01/b.jpg"]
    assert not plan_files("a.dng", "new", SUFFIXES).is_batch
    assert plan_files("one", "new", SUFFIXES).is_batch


@pytest.mark.parametrize(
    ("inputs", "output", "format", "message"),
    [
        (["a.dng", "b.dng"], "one.jpg", None, "Give a folder"),
        (["a.dng"], "a.gif", None, r"cannot write \.gif"),
        (["a.dng"], "a.mp4", None, r"ends in \.y4m"),
        (["a.dng", "b.dng"], "a.MOV", None, r"ends in \.y4m"),
        (["a.dng"], "a.dng", None, r"cannot write \.dng"),
        (["a.dng"], "a.jpg", "png", "contradicts"),
        (["a.dng"], "out", "gif", "not a picture format"),
        (["a.dng", "b.dng"], "b.dng", None, "is a file"),
    ],
)
def test_impossible_outputs(make, inputs, output, format, message):
    make("a.dng", "b.dng")
    with pytest.raises(IspError, match=message):
        outputs(inputs, output, format=format)


def test_an_input_is_overwritten_only_on_request_and_only_by_its_own_output(make):
    make("in/a.png", "in/b.png")
    Path("link").symlink_to("in")
    for output in ("in", "link"):
        with pytest.raises(IspError, match="is also an input"):
            outputs("in", output, format="png")
    assert outputs("in", "in", format="png", overwrite_inputs=True) == ["in/a.png", "in/b.png"]

    make("other/c.dng")
    Path("c.png").hardlink_to("in/a.png")
    with pytest.raises(IspError, match="also the output of"):
        outputs(["other/c.dng", "in/a.png"], ".", format="png", overwrite_inputs=True)


def test_an_output_is_finished_if_it_is_no_older_than_its_input(make):
    task = Task(*map(Path, make("a.dng", "a.jpg")))
    assert is_finished(task)
    assert not is_finished(Task(task.input, task.input))
    assert not is_finished(Task(task.input, Path("missing.jpg")))
    os.utime(task.output, (0, 0))
    assert not is_finished(task)
