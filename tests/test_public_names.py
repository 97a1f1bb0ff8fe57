"""All that is promised to stay stable exists, and has an example that runs."""

import doctest
import inspect
import re
import shutil
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import isp
from isp.editing.fix_model import SHIPPED
from isp.tuning.file import GENERIC_PATH

ARCHITECTURE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
MEMBERS = {
    name: re.findall(r"`(\w+)`", members)
    for name, members in re.findall(r"^\| `([A-Z]\w+)` \| (.*) \|$", ARCHITECTURE, re.MULTILINE)
}
METHODS = [
    f"{name}.{member}"
    for name, members in MEMBERS.items()
    for member in members
    if inspect.isroutine(getattr(getattr(isp, name), member, None))
]
FIXEDPOINT = {
    "formats": [f"QFormat{each}" for each in ("", ".parse", ".quantize", ".fit", ".real", ".pattern")],
    "modes": ["Rounding", "Overflow"],
    "rounding": ["shift_right"],
    "maths": ["divide", "isqrt", "log2", "exp2", "bit_length"],
    "tables": ["interpolate"],
    "lane_maths": ["root", "quotient", "dropped", "within", "larger", "smaller"],
}
PROMISED = [f"isp:{name}" for name in (*isp.__all__, *METHODS)] + [
    f"fixedpoint.{module}:{name}" for module, names in FIXEDPOINT.items() for name in names
]
# These take seconds or need a labelled set, so their examples are only compiled.
SLOW = {"calibrate", "evaluate_awb", "evaluate_color", "report", "sweep", "train_fix_model"}


@pytest.fixture(scope="module")
def files(small_frame, tmp_path_factory):
    """Those that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    isp.write_dng(folder / "photo.dng", small_frame)
    isp.Pipeline().run(small_frame).save(folder / "photo.jpg")
    shutil.copy(GENERIC_PATH, folder / "camera.tuning")
    shutil.copy(SHIPPED, folder / "mine.model")
    return folder


@pytest.mark.parametrize("path", PROMISED)
def test_a_promised_name_has_an_example_that_is_right(path, files, small_frame, monkeypatch):
    module, name = path.split(":")
    scope = vars(resolve_name(module)) | {"isp": isp, "np": np, "frame": small_frame}
    test = doctest.DocTestParser().get_doctest(resolve_name(path).__doc__ or "", scope, path, None, 0)
    assert test.examples
    monkeypatch.chdir(files)
    if name in SLOW:
        compile("".join(example.source for example in test.examples), path, "exec")
    else:
        assert not doctest.DocTestRunner(verbose=False).run(test).failed


def test_the_manual_lists_the_members_of_every_public_class():
    public = attrgetter(*isp.__all__)(isp)
    classes = [each for each in public if inspect.isclass(each) and not issubclass(each, Exception)]
    assert {each.__name__ for each in classes} == set(MEMBERS)
    for each in classes:
        known = {*dir(each), *inspect.get_annotations(each), *inspect.signature(each).parameters}
        assert set(MEMBERS[each.__name__]) <= known


@pytest.mark.parametrize("name", ["Pipeline", "RawFrame", "read_raw", "stage"])
def test_help_describes_each_keyword(name):
    described = ", ".join(re.findall(r"^ +([\w, ]+): ", inspect.getdoc(getattr(isp, name)), re.MULTILINE))
    keywords = set(inspect.signature(getattr(isp, name)).parameters) - {"path", "function"}
    assert keywords == set(described.split(", "))
