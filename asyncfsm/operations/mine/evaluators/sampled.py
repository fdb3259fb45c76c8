"""Estimates supports by sampling the domains (ScaleMine's approximate phase, section III-A).

Unlike the paper, it checks a candidate exactly where that is as cheap. The kernel draws samples of
the others and returns counts, and the rules in sampling_rules.py say what to draw next. Effort is
counted in steps and not in seconds, so a seed gives the same estimates on any machine.
"""

import time
from typing import NamedTuple

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators import Evaluated
from asyncfsm.operations.mine.evaluators.sampling_rules import Survey
from asyncfsm.operations.mine.frontier import Span
from asyncfsm.operations.mine.records import Interval
from asyncfsm.operations.mine.settings import Sampling
from asyncfsm.operations.mine.worker_miner import (
    Cost,
    TaskContext,
    WorkerMiner,
    most_entry_bytes,
    most_patterns,
    stored,
)
from asyncfsm.runtime.operation import Workspace

_LEAST_SHARE = 0.001  # Less of a check says nothing about the rest.


class Estimated(NamedTuple):
    entry: bytes  # empty if it is not kept
    interval: Interval
    cost: Cost


class WorkerSampler:
    """Estimates the candidate that the kernel has left open."""

    def __init__(self, miner: _native.Miner, sampling: Sampling) -> None:
        self.kernel = _native.Sampler(miner, sampling)
        self._sampling = sampling
        self._sampled = 0  # candidates
        self._projected = 0.0  # the steps of the open candidate's whole check, going by its start

    def estimate(self, threshold: float) -> Estimated:
        kernel, sampling, started = self.kernel, self._sampling, time.perf_counter()
        if kernel.is_large and not kernel.check(sampling.probe_effort):
            self._project()
            if self._projected >= sampling.worthy_effort:
                return self._sample_first(threshold, self._projected, started)
        if kernel.check(sampling.check_effort):
            # With more memory a short check might have ended in the kernel, and not been counted.
            is_counted = kernel.is_large or kernel.check_work > 4 * sampling.first_effort
            return Estimated(
                kernel.checked_entry(), None, Cost(work=kernel.check_work * is_counted)
            )
        self._project()
        started = time.perf_counter()
        survey = Survey(kernel, sampling, threshold)
        survey.run(int(sampling.most_share * sampling.check_effort))
        cost = Cost(sampling_seconds=time.perf_counter() - started, cut_off=1)
        return self._conclude(survey, cost)

    def _project(self) -> None:
        self._projected = self.kernel.check_work / max(self.kernel.share_decided, _LEAST_SHARE)

    def _sample_first(self, threshold: float, check_work: float, started: float) -> Estimated:
        """A close call, which would take samples too much of that work, gets its check."""
        kernel, sampling, probed = self.kernel, self._sampling, time.perf_counter()
        survey = Survey(kernel, sampling, threshold)
        is_decided = survey.run(int(sampling.most_share * min(check_work, sampling.check_effort)))
        if not is_decided and check_work <= sampling.check_effort:
            cost = Cost(sampling_seconds=time.perf_counter() - probed)
            if kernel.check(sampling.check_effort):
                cost = cost._replace(work=kernel.check_work + survey.work)
                return Estimated(kernel.checked_entry(), None, cost)
            survey.look_again()
            return self._conclude(survey, cost._replace(cut_off=1))

        work = survey.projected_work(inherits_exactly=True)
        cost = Cost(projected_work=work, cut_off=survey.was_cut_off or not is_decided)
        entry, interval, cost = self._conclude(survey, cost)
        if work and sampling.rehearses_one_in:
            if self._sampled % sampling.rehearses_one_in == 0:
                cost = cost.plus(self._rehearse(survey))
            self._sampled += 1
        seconds = time.perf_counter() - started
        return Estimated(entry, interval, cost._replace(sampling_seconds=seconds))

    def _conclude(self, survey: Survey, cost: Cost) -> Estimated:
        cost = cost._replace(work=self.kernel.check_work + survey.work)
        if not survey.is_frequent and not self._sampling.is_for_plan:
            return Estimated(b"", None, cost)
        support, low, high = survey.support
        if self._sampling.is_for_plan:
            support = high  # A pattern that it misses costs far more than one too many.
        sizes = [round(score.value) for score in survey.scores.values()]
        entry = self.kernel.estimated_entry(support, sizes, max(1, self._projected))
        return Estimated(entry, (low, high), cost)

    def _rehearse(self, survey: Survey) -> Cost:
        """Time a real check, to learn what the exact run makes of a projected step."""
        kernel, started = self.kernel, time.perf_counter()
        kernel.start_over()
        has_ended = kernel.check(self._sampling.check_effort)
        share = 1 if has_ended else max(kernel.share_decided, _LEAST_SHARE)
        return Cost(
            rehearsed_work=survey.projected_work(inherits_exactly=False),
            rehearsed_seconds=(time.perf_counter() - started) / share,
            cut_off=not has_ended,
        )


def grow_and_sample(
    workspace: Workspace, context: TaskContext, span: Span, seconds: float
) -> Evaluated:
    started = time.perf_counter()
    worker = WorkerMiner.of(workspace, context)
    sampling = context.settings.sampling
    assert sampling is not None
    sampler = worker.sampler = worker.sampler or WorkerSampler(worker.miner, sampling)
    parents = worker.parents(workspace, context)
    patterns = most_patterns(workspace, context.settings, seconds)
    room = most_entry_bytes(workspace, context, patterns)

    entries, cost = bytearray(), Cost()
    intervals: list[Interval] = []
    rest: tuple[int, int, int, int] | None = span
    while rest:
        limits = (
            started + seconds - time.perf_counter(),
            patterns - len(intervals),
            room - len(entries),
        )
        result = sampler.kernel.grow_and_settle(parents, rest, context.level_threshold, *limits)
        entries += result.entries
        intervals += [None] * result.patterns
        rest = result.rest
        cost = cost.plus(Cost(result.candidates))
        if not result.left_open:
            break
        entry, interval, its_cost = sampler.estimate(context.threshold)
        if entry:
            entries += entry
            intervals.append(interval)
        cost = cost.plus(its_cost)
        is_full = len(intervals) >= patterns or len(entries) >= room
        if is_full or time.perf_counter() >= started + seconds:
            break

    frequent = stored(workspace, context, worker.write(bytes(entries), intervals=intervals))
    seconds = time.perf_counter() - started
    return Evaluated(frequent, rest, seconds, cost._replace(seconds=seconds))
