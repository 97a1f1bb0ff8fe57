"""Keep the decoders' own complaints off standard error, since each becomes one message of ours."""

import logging
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STANDARD_ERROR = 2
_COMPLAINT = re.compile(rb"^.*: (Unexpected end of file|data corrupted at \d+)\r?\n", re.MULTILINE)


@contextmanager
def quiet_codecs() -> Iterator[None]:
    """Stop the log records of tifffile and imagecodecs from falling through to standard error."""
    handler = logging.NullHandler()
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("tifffile", "imagecodecs")):
            logger.addHandler(handler)
            stack.callback(logger.removeHandler, handler)
        yield


@contextmanager
def quiet_libraw() -> Iterator[None]:
    """Hold back standard error for the block, then pass on everything but LibRaw's complaints.

    LibRaw prints from C, so only the descriptor itself can catch it. That belongs to the whole process, so
    only the main thread does this, which is where the command line and its worker processes read.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # Without a temporary folder or a standard error, go on unfiltered.
            with suppress(OSError):
                stack.enter_context(_filtered_standard_error())
        yield


@contextmanager
def _filtered_standard_error() -> Iterator[None]:
    with os.fdopen(os.dup(_STANDARD_ERROR), "wb") as original, tempfile.TemporaryFile() as held:
        try:
            os.dup2(held.fileno(), _STANDARD_ERROR)
            yield
        finally:
            os.dup2(original.fileno(), _STANDARD_ERROR)
            held.seek(0)
            original.write(_COMPLAINT.sub(b"", held.read()))
