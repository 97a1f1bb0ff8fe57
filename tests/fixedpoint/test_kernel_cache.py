import os
import shutil
import subprocess
import sys
from pathlib import Path

import fixedpoint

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
