"""Fuzz one parser with atheris: ``python -m tools.fuzz NAME --seconds N``.

A target is a module of this package with ``seeds() -> list[bytes]`` and ``parse(data: bytes) -> None``.
Only ``IspError`` may come out of ``parse``. Any other exception, a crash, a hang or a huge allocation ends
the run with a non-zero status, and libFuzzer saves the input, which ``--replay FILE`` runs again.
"""

import argparse
import contextlib
import pkgutil
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import atheris

HANG_SECONDS = 20
MEMORY_MEGABYTES = 2048
KERNELS = ["isp.raw.lossless_jpeg_kernel"]


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz", description=__doc__)
    parser.add_argument("name", choices=[module.name for module in modules if module.name[0] != "_"])
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one saved input")
    options = parser.parse_args()

    # Numba cannot compile instrumented bytecode, so the packages that hold kernels are left as they are.
    with atheris.instrument_imports(include=["isp"], exclude=KERNELS, enable_loader_override=False):
        target = import_module(f"tools.fuzz.{options.name}")
        from isp.base.errors import IspError, IspWarning

    def attempt(data: bytes) -> None:
        with contextlib.suppress(IspError):
            target.parse(data)

    warnings.simplefilter("ignore", IspWarning)
    if options.replay:
        attempt(options.replay.read_bytes())
        return

    folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{options.name}-"))
    corpus = folder / "corpus"
    corpus.mkdir()
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = {
        "max_total_time": options.seconds,
        "seed": options.seed,
        "timeout": HANG_SECONDS,
        "rss_limit_mb": MEMORY_MEGABYTES,
        "artifact_prefix": f"{folder}/",
        "verbosity": 0,
        "print_final_stats": 1,
    }
    atheris.Setup([sys.argv[0], str(corpus), *(f"-{key}={value}" for key, value in flags.items())], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
