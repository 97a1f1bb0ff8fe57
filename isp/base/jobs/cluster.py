"""A dask.distributed cluster as an ordinary executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from isp.base.errors import IspError
from isp.base.failures import missing_extra

_CONNECT_SECONDS = 10


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at ``address``, such as ``tcp://127.0.0.1:8786``."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IspError(f"{address}: no dask scheduler answers there ({error}). Check the address.") from None
    with client:
        # Jobs read and write files, so equal arguments must not share a remembered result.
        yield client.get_executor(pure=False)
