"""`asyncfsm mine --partitioned`."""

import asyncio
from functools import partial
from typing import Any, cast

from asyncfsm.cli.local_run import LocalRun
from asyncfsm.cli.output.printer import Printer
from asyncfsm.cli.reading import Reading
from asyncfsm.errors import LimitError
from asyncfsm.operations.mine import MineQuery
from asyncfsm.operations.mine.evaluators.partitioned.evaluator import check_query, open_mining
from asyncfsm.operations.mine.evaluators.partitioned.spool import Spool
from asyncfsm.runtime.budget import Claim
from asyncfsm.runtime.pools.dask.cluster_engine import open_cluster_engine
from asyncfsm.runtime.pools.workers import Launcher


class PartitionedRun(LocalRun):
    async def produce(self, launcher: Launcher, printer: Printer) -> None:
        query = cast(MineQuery, self.query)
        check_query(query)
        opening = open_cluster_engine(self.resources, claim=Claim("", 0), launcher=launcher)
        try:
            async with asyncio.timeout(query.timeout) as loading, opening as engine:
                connection = cast(Any, engine.pool).connection
                spool = Spool(launcher.scratch, await connection.first_workers(), self.options)
                reading = Reading(self.path, engine.bound, lambda: engine.pids, None)
                await reading.in_thread(partial(spool.read, self.path, query))
                async with open_mining(engine, connection, spool, query) as mining:
                    loading.reschedule(None)
                    await self.run(
                        self.job(cast(Any, mining.graph), printer, mining), engine, printer
                    )
        except TimeoutError:
            raise LimitError(f"stopped at the timeout, loading {self.path}") from None
