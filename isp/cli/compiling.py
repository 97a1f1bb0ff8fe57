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
            say("Compiling kernels for this machine. This takes some seconds, and happens only once.")

    on_compile(announce)
