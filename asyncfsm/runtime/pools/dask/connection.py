"""A Dask client, and a current list of the workers that have the right asyncfsm version."""

import asyncio
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from typing import Any, NamedTuple

from asyncfsm.errors import Error, InputError

CONNECT_SECONDS = 4
USABLE_SHARE = 0.5  # of a worker's memory limit: Dask starts to spill at 0.6 and pauses at 0.8
_POLL_SECONDS = 0.25


class DaskWorker(NamedTuple):
    """A Dask worker."""

    threads: int
    memory_limit: int  # 0 where it has none


def load_dask() -> Any:
    is_first_import = "distributed" not in sys.modules
    try:
        import distributed
    except ImportError:
        message = "a cluster needs Dask: install asyncfsm with its `cluster` extra"
        raise InputError(message, "cluster") from None
    if is_first_import:  # Silence Dask's log: our errors tell the user what matters.
        for name in list(logging.root.manager.loggerDict):
            if name.partition(".")[0] in ("distributed", "tornado"):
                logger = logging.getLogger(name)
                logger.handlers, logger.propagate = [logging.NullHandler()], False
    return distributed


class Connection:
    def __init__(self, address: str) -> None:
        self.address = address
        self.client: Any = None
        self.members: dict[str, DaskWorker] = {}
        self.failure: Error | None = None  # from the latest poll of the cluster
        self.version = version("asyncfsm")
        self.on_change: Callable[[], None] = lambda: None
        self.on_failure: Callable[[Error], None] = lambda _: None

    async def open(self) -> None:
        distributed = load_dask()
        try:
            self.client = distributed.Client(
                self.address, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS
            )
            await asyncio.wait_for(self.client, CONNECT_SECONDS + 1)
        except Exception as failure:
            await self.close()
            cause = failure.__cause__ or failure
            reason = getattr(cause.__cause__, "strerror", None) or str(cause) or "no answer"
            message = f"cannot reach a Dask scheduler at {self.address}: {reason}"
            raise Error(" ".join(message.split()), "cluster") from None
        try:
            found = await self.client.run_on_scheduler(version, "asyncfsm")
        except ImportError as missing:
            found = missing
        self._require_version("the scheduler", found)
        await self.refresh()

    async def close(self) -> None:
        client, self.client = self.client, None
        if client is not None:
            with suppress(Exception):
                await asyncio.wait_for(client.close(), 0.4)

    async def watch(self) -> None:
        """Follow workers as they join and leave, and connect again if the scheduler comes back."""
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            try:
                await (self.refresh() if self.client else self.open())
                self.failure = None
            except Error as error:
                self.failure = error
            except Exception:
                self.failure = self.lost()
                await self.close()
            if self.failure:
                self.on_failure(self.failure)

    async def first_workers(self) -> int:
        """How many workers there are, once there are any."""
        while not self.members:
            if self.failure:
                raise self.failure
            await asyncio.sleep(_POLL_SECONDS)
        return len(self.members)

    def lost(self) -> Error:
        return Error(f"lost the Dask scheduler at {self.address}", "cluster")

    async def refresh(self) -> None:
        if self.client.status != "running":
            raise ConnectionError
        addresses = await self.client.scheduler.ncores()
        if addresses.keys() == self.members.keys():
            return
        if newcomers := [address for address in addresses if address not in self.members]:
            versions = await self.client.run(
                version, "asyncfsm", workers=newcomers, on_error="return"
            )
            for address, found in versions.items():
                if not isinstance(found, OSError | KeyError):  # unless it has left again
                    self._require_version(f"the worker {address}", found)
        described = (await self.client.scheduler.identity(n_workers=-1))["workers"]
        self.members = {
            address: DaskWorker(worker["nthreads"], worker["memory_limit"] or 0)
            for address, worker in sorted(described.items())
            if address in addresses
        }
        self.on_change()

    def _require_version(self, who: str, found: object) -> None:
        if found != self.version:
            has = f"asyncfsm {found}" if isinstance(found, str) else "no asyncfsm"
            raise Error(f"{who} has {has}, and needs {self.version} as here", "cluster")
