import importlib
import os
import pkgutil
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import fixedpoint
from fixedpoint import jit, maths
from fixedpoint.compiled import cache
from fixedpoint.kernel_files import KernelFiles

PROGRAM = """
from fixedpoint.jit import on_compile
on_compile(lambda: print("compiled", end=" "))
from stages.user import answer
print(answer())
"""


def test_code_is_reused_until_a_helper_in_another_file_changes_even_when_read_only(tmp_path):
    shutil.copytree(
        Path(fixedpoint.__file__).parent,
        tmp_path / "fixedpoint",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    package = tmp_path / "stages"
    package.mkdir()
    (package / "__init__.py").touch()
    # A file in the folder's place stops even the superuser from writing there.
    (package / "__pycache__").touch()
    (package / "user.py").write_text(
        "from fixedpoint.jit import kernel\nfrom stages.helper import value\n"
        "@kernel\ndef answer():\n    return value()\n"
    )

    def run(value):
        helper = f"from fixedpoint.jit import inline\n@inline\ndef value():\n    return {value}\n"
        (package / "helper.py").write_text(helper)
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
        return subprocess.check_output(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, text=True
        ).strip()

    assert [run(1), run(1), run(2)] == ["compiled 1", "1", "compiled 2"]
    assert len(list((tmp_path / "cache" / "camera-isp").iterdir())) == 1


OWN_KERNEL = """
import numpy as np
import own_constants
from own_helper import scaled
from fixedpoint.jit import kernel

@kernel
def answer(x):
    return np.int64(scaled(x) + own_constants.TABLE[1])
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import a user's files as a new process would. Gives the kernel's answer, and whether it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "own_kernel.py").write_text(OWN_KERNEL)

    def forget():
        for name in ("own_kernel", "own_helper", "own_constants"):
            sys.modules.pop(name, None)

    def run(factor=2, offset=1):
        forget()
        monkeypatch.setattr(jit, "_definitions", type(jit._definitions)())
        monkeypatch.setenv("OFFSET", str(offset))
        (tmp_path / "own_constants.py").write_text(
            "import os, numpy\nTABLE = numpy.array([0, int(os.environ['OFFSET'])])"
        )
        (tmp_path / "own_helper.py").write_text(
            f"from fixedpoint.jit import inline\n@inline\ndef scaled(x):\n    return {factor} * x"
        )
        importlib.invalidate_caches()
        answer = importlib.import_module("own_kernel").answer
        return answer(10), bool(answer.stats.cache_hits)

    yield run
    forget()


def test_a_users_kernel_is_reused_until_a_helper_or_a_value_changes(start):
    assert [start(), start(), start(factor=3), start(factor=3, offset=5)] == [
        (21, False),
        (21, True),
        (31, False),
        (35, False),
    ]


def test_a_damaged_entry_is_compiled_again(start, tmp_path):
    start()
    (entry,) = (tmp_path / "__pycache__").glob("*.nbc")
    entry.write_bytes(b"cnowhere\nnothing\n.")
    assert start() == (21, False)


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.serialize.dumps",
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.runtime.rtsys",
        "numba.core.codegen.CPUCodegen.magic_tuple",
    ],
)
def test_a_numba_without_a_private_name_compiles_instead(start, monkeypatch, name):
    numba.njit(lambda: 0)()  # Numba's own modules take what they need first.
    owner, _, attribute = name.rpartition(".")
    monkeypatch.delattr(pkgutil.resolve_name(owner), attribute)
    assert [start(), start()] == [(21, False)] * 2


def test_a_numba_with_other_options_and_caches_compiles_instead(start, monkeypatch):
    monkeypatch.setattr("numba.core.caching.NullCache.prepare", lambda: None, raising=False)
    assert [start(), start()] == [(21, False)] * 2
    monkeypatch.setattr("numba.core.cpu.CPUTargetOptions", object)
    assert cache._lean_options.__wrapped__() == {}


def test_kernels_from_notebooks_runpy_and_factories_follow_their_values(tmp_path):
    text = "from fixedpoint.jit import kernel\n@kernel\ndef answer():\n    return VALUE"
    path = tmp_path / "script.py"
    path.write_text(text)
    for value in (1, 2):
        cell = {"VALUE": value, "__name__": "__main__"}
        exec(compile(text, str(path), "exec"), cell)
        assert cell["answer"]() == value
        assert runpy.run_path(str(path), {"VALUE": value})["answer"]() == value

    def adding(amount):
        return jit.kernel(lambda x: x + amount)

    assert [adding(1)(1), adding(2)(1)] == [2, 3]


def test_a_folder_that_cannot_keep_kernels_is_named(tmp_path):
    (tmp_path / "file").touch()
    files = KernelFiles.of(maths.isqrt, str(tmp_path / "file" / "cache"))
    with pytest.warns(UserWarning, match="file.cache: compiled code cannot be kept"):
        files.write((), (), b"code")
