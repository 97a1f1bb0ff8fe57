"""All that is promised to stay stable exists, and has an example that runs."""

import doctest
import inspect
import re
import shutil
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

import pytest

import isp
from fixedpoint.formats import QFormat
from isp.editing.fix_model import SHIPPED
from isp.pipeline.programming import RGB, nominal
from isp.tuning.file import GENERIC_PATH
from stages.core.context import Size
from stages.core.setup import Setup
from stages.core.stage_format import StageFormat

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
ELSEWHERE = {
    "fixedpoint.formats": "QFormat QFormat.parse QFormat.quantize QFormat.fit QFormat.real QFormat.pattern",
    "fixedpoint.modes": "Rounding Overflow",
    "fixedpoint.rounding": "shift_right",
    "fixedpoint.maths": "divide isqrt log2 exp2 bit_length",
    "fixedpoint.tables": "interpolate",
    "fixedpoint.lane_maths": "root quotient dropped within larger smaller",
    "stages.core.setup": "Setup.give Setup.warn Setup.one Setup.fraction_bits Setup.register Setup.level "
    "Setup.counts Setup.codes Setup.product_rule Setup.rule",
    "stages.control.noise": "NoiseModel.sigma",
}
# These take seconds or need a labelled set, so their examples are only compiled.
SLOW = {
    "isp": "calibrate evaluate_awb evaluate_color report sweep train_fix_model",
    "isp.evaluation.result": "Evaluation.summary Evaluation.table Evaluation.save_csv Evaluation.save_plot",
    "isp.evaluation.picture_scores": "PictureScores.summary PictureScores.save_csv PictureScores.save_plot",
    "isp.calibration.result": "Calibration.save",
    "isp.simulation.settling": "Settling.plot",
    "isp.verification.sweeping": "Sweep.plot",
    "isp.verification.checking": "Comparison.save_map",
}


def paths(names_by_module):
    return {f"{module}:{name}" for module, names in names_by_module.items() for name in names.split()}


PROMISED = sorted({f"isp:{name}" for name in (*isp.__all__, *METHODS)} | paths(ELSEWHERE) | paths(SLOW))


def setup_in_fixed_point():
    signal, context = nominal(RGB, Size(64, 64), bits=12)
    return Setup([signal], signal, context, StageFormat(12, named=(("gain", QFormat(2, 8)),)))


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
def test_a_promised_name_has_an_example_that_is_right(path, files, monkeypatch):
    given = {"isp": isp, "setup": setup_in_fixed_point()}
    scope = vars(resolve_name(path.partition(":")[0])) | given
    test = doctest.DocTestParser().get_doctest(resolve_name(path).__doc__ or "", scope, path, None, 0)
    assert test.examples
    monkeypatch.chdir(files)
    if path in paths(SLOW):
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
