"""Whether the kernels' inner loops use vector instructions, read from the generated assembly."""

import re
import subprocess
import sys
import tempfile
from os import environ

import numpy as np
from numba.core.dispatcher import Dispatcher

from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from stages.color.srgb import XYZ_TO_SRGB

_INNERMOST_LOOP = re.compile(r"^(\.?LBB\w+):\n((?:\t.*\n)*?)\t(?:j\w+|b\.\w+)\t\1$", re.MULTILINE)
_WIDE_REGISTER = re.compile(r"%[yz]mm|\bv\d+\.(?:4s|8h|2d)")


def report() -> str:
    """Run in a new process with an empty cache, since cached kernels keep no assembly."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", __name__]
        return subprocess.check_output(command, env=environ | {"NUMBA_CACHE_DIR": cache}, text=True)


def main() -> None:
    frame = RawFrame(np.ones((32, 32), np.uint16), xyz_to_camera=XYZ_TO_SRGB, shading=np.ones((3, 2, 2)))
    for hardware in (None, "generic"):
        pipeline = Pipeline(hardware=hardware, wb=5000, temperatures=()).insert("defects", after="shading")
        pipeline.run(frame)
        pipeline.replace("demosaic", method="directional").run(frame)
    found: dict[bool, list[str]] = {True: [], False: []}
    for module in [module for name, module in sys.modules.items() if name.startswith("stages.")]:
        for name, kernel in vars(module).items():
            if isinstance(kernel, Dispatcher) and kernel.__module__ == module.__name__ and kernel.signatures:
                loops = [_INNERMOST_LOOP.findall(assembly) for assembly in kernel.inspect_asm().values()]
                found[all(any(_WIDE_REGISTER.search(body) for _, body in each) for each in loops)].append(
                    name.strip("_")
                )
    print(
        f"Vector inner loops, float and fixed: {', '.join(found[True])}.\nScalar: {', '.join(found[False])}."
    )


if __name__ == "__main__":
    main()
