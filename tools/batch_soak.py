"""Render a folder of mixed files, one in twenty of them bad, and watch the memory of all processes.

    python -m tools.batch_soak [--files 500] [--jobs 2]

Linux only, since memory is read from /proc. Exits with 1 if a good file is lost or a bad one passes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from isp.images.reader import read_picture
from isp.raw.dng_writer import write_dng
from isp.simulation.capture import simulate

X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
PATTERNS = ("RGGB", "GRBG", "GBRG", "BGGR", X_TRANS, "RGB", "MONO")
BAD_EVERY = 20


def write_files(folder: Path, count: int) -> set[str]:
    """Fill the folder with frames of many layouts, sizes, orientations and cameras; give the bad names."""
    frames = [
        simulate((600, 400), pattern=pattern, light=2800 + 700 * n) for n, pattern in enumerate(PATTERNS)
    ]
    random, bad = np.random.default_rng(0), set[str]()
    for index in range(count):
        frame, path = frames[index % len(frames)], folder / f"shot {index}.{'DNG' if index % 3 else 'dng'}"
        mosaic = frame.mosaic[: random.integers(200, 401), : random.integers(300, 601)]
        write_dng(
            path, replace(frame, mosaic=mosaic, orientation=1 + index % 8, camera=f"Camera {index % 11}")
        )
        if index % BAD_EVERY == BAD_EVERY // 2:
            whole = path.read_bytes()
            faults = (b"", whole[: len(whole) // 2], whole[:40], random.bytes(5000), b"Not a raw file.")
            path.write_bytes(faults[len(bad) % len(faults)])
            bad.add(path.name)
    return bad


def resident_megabytes(pid: int) -> float:
    """The resident memory of a process and its children, with shared pages counted once."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    own = next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024
    return own + sum(resident_megabytes(int(child)) for child in children)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        inputs, outputs = Path(scratch, "in"), Path(scratch, "out")
        bad = write_files(inputs, options.files)
        command = [sys.executable, "-m", "isp", "render", "--json", f"--jobs={options.jobs}"]
        # Compile first, or the compiler's memory would be measured.
        first = sorted(inputs.glob("shot ?.*"))
        subprocess.run([*command, *first, "-o", Path(scratch, "warm")], capture_output=True, check=True)

        failed, step = set(), max(options.files // 10, 1)
        print("files done  memory")
        with subprocess.Popen(
            [*command, inputs, "-o", outputs], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            assert process.stdout is not None
            for done, record in enumerate(map(json.loads, process.stdout), start=1):
                if "error" in record:
                    failed.add(Path(record["input"]).name)
                if done % step == 0 and done < options.files:
                    print(f"{done:10}  {resident_megabytes(process.pid):.0f} MB")
        written = sum(read_picture(path).image.size > 0 for path in outputs.iterdir())

    print(f"{written} of {options.files - len(bad)} good files written and read back;", end=" ")
    print(f"{len(failed & bad)} of {len(bad)} bad files reported; exit code {process.returncode}")
    return int(failed != bad or written != options.files - len(bad) or process.returncode != bool(bad))


if __name__ == "__main__":
    sys.exit(main())
