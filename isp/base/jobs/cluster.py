"""A dask.distributed cluster as an ordinary executor, which notices when the cluster is gone."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from isp.base.errors import ClusterLostError, IspError, warn
from isp.base.failures import missing_extra

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 15
_CLOSE_SECONDS = 2
_LOGGERS = ("distributed", "distributed.client", "tornado.application")


def lost_scheduler() -> ClusterLostError:
    return ClusterLostError("not done, because the scheduler was lost. Run again when it is back.")


class Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        # Jobs read and write files, so equal arguments must not share a remembered result.
        self._executor: Executor = client.get_executor(pure=False)
        self._has_workers = True
        self._identity = None

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        if self._client.status != "running":
            raise lost_scheduler()
        return self._executor.submit(function, *args, **keywords)

    def check(self) -> None:
        """Raise if the scheduler has stopped, hangs or is a new one. Say so if it has no workers."""
        try:
            facts = self._client.sync(self._client.scheduler.identity, callback_timeout=_ANSWER_SECONDS)
        except Exception:  # The connection fails in as many ways as it has layers.
            raise lost_scheduler() from None
        self._identity = self._identity or facts["id"]
        if facts["id"] != self._identity:
            raise lost_scheduler()
        if self._has_workers and not facts["workers"]:
            warn(f"{self._address}: the scheduler has no workers. Waiting for one; Ctrl-C stops the run.")
        self._has_workers = bool(facts["workers"])


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at ``address``, such as ``tcp://127.0.0.1:8786``."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("distributed") from None
    # dask logs a traceback for each broken connection, and would bury the account of what was written.
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise IspError(
                f"{address}: no dask scheduler answers there ({error}). Check the address."
            ) from None
        try:
            yield Cluster(client, address)
        finally:
            with suppress(OSError):
                client.close(timeout=_CLOSE_SECONDS)
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
