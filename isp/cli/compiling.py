"""The notice that explains why a first run is slow."""

import os
from functools import cache

from isp.cli.printing import say


@cache
def announce_compiling() -> None:
    """Say so, once, if kernels have to be compiled by this process or by workers forked from it."""
    from fixedpoint.jit import on_compile

    # The pipe holds one byte, and whichever process reads it speaks for all.
    token, writer = os.pipe()
    os.write(writer, b".")
    os.close(writer)

    def announce() -> None:
        if os.read(token, 1):
            say(
                "Compiling code that this run needs, which takes some seconds. It is kept for later runs, "
                "but other options or kinds of file may need more."
            )

    on_compile(announce)
