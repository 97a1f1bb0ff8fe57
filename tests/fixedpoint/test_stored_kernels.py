import os
import pickle
import shutil
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import fixedpoint
from fixedpoint.compiled.cache import _kind
from fixedpoint.kernel_files import Entry, _checksum
from fixedpoint.stored_kernels import kind_of


class Pair(NamedTuple):
    first: int
    second: int


class OtherPair(NamedTuple):
    first: int
    second: int


GRID = np.zeros((4, 6), np.float32)
VALUES = [
    *(None, True, 3, -(2**40), 2.5, np.int32(1), np.int64(1), np.uint16(1), np.float32(1), np.bool_(True)),
    *(GRID, GRID.T, GRID[:, ::2], GRID[0], GRID[:, 0], GRID[:1], GRID[:0], GRID.view(np.int32), GRID > 0),
    *(np.frombuffer(bytes(8), np.float32), np.zeros(()), (), (1, 2), (1, 2.0), Pair(1, 2), OtherPair(1, 2)),
    (Pair(1, 2), GRID, None),
]


def test_values_have_one_kind_exactly_if_numba_gives_them_one_type():
    for value in VALUES:
        assert kind_of(value) == _kind(numba.typeof(value))
    for first, second in combinations(VALUES, 2):
        assert (kind_of(first) == kind_of(second)) == (numba.typeof(first) == numba.typeof(second))


@pytest.mark.parametrize("value", [2**63, [1], "a", np.ma.zeros(2), np.zeros(2, ">f4")])
def test_other_values_are_taken_for_none_of_those(value):
    assert kind_of(value) not in [kind_of(each) for each in VALUES]


KERNELS = """
from fixedpoint.jit import kernel
from fixedpoint.vectors import count_true, load

@kernel
def positive(row):
    return count_true(load(row, 0, len(row)) > 0, len(row))

@kernel
def total(row):
    return row[0] + row[1], positive(row)
"""
PROGRAM = """
import sys
import numpy as np
from fixedpoint.starting import put_off_numba
put_off_numba()
from stages.user import total
print([total(np.array([2, -5, 7], dtype)) for dtype in sys.argv[1:]], "numba" in sys.modules)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always import Numba")
def test_a_brief_process_imports_numba_only_for_what_is_not_stored(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(fixedpoint.__file__).parent, tmp_path / "fixedpoint", ignore=ignored)
    (tmp_path / "stages").mkdir()
    (tmp_path / "stages" / "__init__.py").touch()
    (tmp_path / "stages" / "user.py").write_text(KERNELS)
    plain = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def run(*dtypes, **settings):
        command = [sys.executable, "-c", PROGRAM, *dtypes]
        return subprocess.check_output(command, cwd=tmp_path, env=plain | settings, text=True).strip()

    assert [run("i4"), run("i4")] == ["[(-3, 2)] True", "[(-3, 2)] False"]
    (file,) = (tmp_path / "stages" / "__pycache__").glob("*.total-*")
    assert run("i4", "f4", "i4") == "[(-3, 2), (-3.0, 2), (-3, 2)] True"
    assert run("f4", "i4") == "[(-3.0, 2), (-3, 2)] False"
    assert run("i4", NUMBA_DISABLE_JIT="1").endswith("True")

    stored, (other,) = file.read_bytes(), set(file.parent.glob("*.total-*")) - {file}
    entry = Entry(*pickle.loads(stored[4:]))
    unlinkable = pickle.dumps(tuple(entry._replace(needs=("no_such_symbol",))))
    damaged = stored.replace(
        entry.machine_code, entry.machine_code[:64].ljust(len(entry.machine_code), b"\0")
    )
    for content in (_checksum(file.name, unlinkable) + unlinkable, damaged, other.read_bytes(), stored[:500]):
        file.write_bytes(content)
        assert run("i4") == "[(-3, 2)] True"

    # How Numba was taught a function, and the compiler's options, are part of every kernel.
    for name in ("vectors.py", "cache.py"):
        assert run("f4").endswith("False")
        source = tmp_path / "fixedpoint" / "compiled" / name
        source.write_text(source.read_text() + "\n")
        assert run("f4").endswith("True")
