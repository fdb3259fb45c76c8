"""Estimates supports by sampling the domains (ScaleMine's approximate phase, section III-A).

The kernel draws samples and returns counts. The rules in sampling_rules.py read those and say what
to draw next, for a whole batch of candidates in each round. Effort is counted in steps and not in
seconds, so a seed gives the same estimates however the candidates fall into batches.
"""

import time

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators import Evaluated
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.worker_miner import Cost, TaskContext, WorkerMiner
from asyncfsm.runtime.operation import Workspace

_BATCH_BYTES = 4 << 20
_OVERRUN = 2  # A batch is cut short when it has taken this many times its slice.


def grow_and_sample(
    workspace: Workspace, context: TaskContext, span: Span, seconds: float
) -> Evaluated:
    # Imported here, so that only the workers of a sampling job pay for numpy.
    from asyncfsm.operations.mine.evaluators.sampling_rules import Survey

    started = time.perf_counter()
    worker = WorkerMiner.of(workspace, context)
    batch = _native.CandidateBatch(
        worker.miner,
        worker.parents(workspace, context),
        span,
        context.level_threshold,
        most_candidates=1 + int(seconds / worker.seconds_per_candidate),
        most_bytes=_BATCH_BYTES,
        seconds=seconds,
    )
    in_kernel = time.perf_counter() - started
    if not len(batch):
        return Evaluated(worker.write(b""), batch.rest, in_kernel, Cost(0, in_kernel, in_kernel))

    sampling = context.settings.sampling
    assert sampling is not None
    survey = Survey(batch, sampling, context.threshold)
    while orders := survey.next_orders(is_late=in_kernel >= _OVERRUN * seconds):
        before = time.perf_counter()
        left = _OVERRUN * seconds - in_kernel
        rows = batch.draw(orders, sampling.seed, sampling.sample_effort, left)
        in_kernel += time.perf_counter() - before
        survey.take_in(rows)
    worker.seconds_per_candidate = max(1e-6, in_kernel / len(batch))

    entries, intervals, work, exact_work = survey.conclude()
    before = time.perf_counter()
    frequent = worker.write(entries, intervals=intervals)
    ended = time.perf_counter()
    # The cost predicts the exact run, so it leaves out the time that the rules took.
    cost = Cost(len(batch), in_kernel + ended - before, in_kernel, work, exact_work)
    return Evaluated(frequent, batch.rest, ended - started, cost)
