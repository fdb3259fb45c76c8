"""Has the workers plan the motifs of a query, and the shrinkage patterns that those need."""

from collections.abc import Container, Iterable, Iterator
from functools import partial
from itertools import chain

import anyio

from asyncfsm.operations.count.count_plan import CountPlan, PlanningLimits
from asyncfsm.operations.count.joint_choice import Candidates, choose_jointly
from asyncfsm.operations.count.motif import Motif
from asyncfsm.operations.count.plan_task import plan_motifs
from asyncfsm.operations.count.planner import LONE_PATTERN_EFFORT, UnfinishedPlan
from asyncfsm.runtime.operation import Share

_PLANNING_SECONDS = 0.003  # the least that it takes to plan one motif
_MOTIFS_PER_TASK = 200
_LARGE_FAMILY = 10

Plans = dict[Motif, CountPlan]


async def choose_plans(
    share: Share,
    asked: list[Motif],
    known: Container[Motif],
    limits: PlanningLimits,
    is_family: bool,
) -> list[CountPlan]:
    """Plan the motifs that are not yet `known`. Each plan comes after those of its corrections.

    The shapes of a family, such as `--motifs 5`, share their corrections and much of their work,
    so their plans are chosen together. The corrections of a lone pattern may cost more than
    decomposing it saves, so plain enumeration is planned too, and may win.
    """
    if is_family:
        limits = limits._replace(is_large_family=len(asked) >= _LARGE_FAMILY)
        candidates = await _plan_all(share, asked, known, limits) or {}
        choose = partial(choose_jointly, asked, candidates, limits.effort)
        chosen = await anyio.to_thread.run_sync(choose, abandon_on_cancel=True)
        return list(_priced_in_turn(in_order(asked, chosen, set())))
    limits = limits._replace(most_candidates=1)
    plans = await _plan_all(share, asked, known, limits._replace(direct=True)) or {}
    if affordable := min(limits.most_motifs, int(_seconds(plans) / _PLANNING_SECONDS)):
        limits = limits._replace(most_motifs=affordable)
        plans = await _plan_all(share, asked, known, limits, rival=plans) or plans
    return list(in_order(asked, {motif: plan for motif, [plan] in plans.items()}, set()))


def in_order(motifs: Iterable[Motif], plans: Plans, seen: set[Motif]) -> Iterator[CountPlan]:
    for motif in motifs:
        if motif not in seen and motif in plans:
            seen.add(motif)
            yield from in_order(plans[motif].corrections, plans, seen)
            yield plans[motif]


def _priced_in_turn(plans: Iterable[CountPlan]) -> Iterator[CountPlan]:
    """Charge each plan only for the work that none before it does."""
    done: set[int] = set()
    for plan in plans:
        yield plan._replace(seconds=sum(plan.work[item] for item in plan.work if item not in done))
        done.update(plan.work)


def _seconds(plans: Candidates) -> float:
    return sum(candidates[0].seconds for candidates in plans.values())


def _is_cheaper(plans: Candidates, rival: Candidates) -> bool:
    return _seconds(plans) < _seconds(rival)


async def _plan_all(
    share: Share,
    asked: list[Motif],
    known: Container[Motif],
    limits: PlanningLimits,
    rival: Candidates | None = None,
) -> Candidates | None:
    """Plan them and their corrections. None once those are too many or no cheaper than `rival`."""
    plans: dict[Motif, list[CountPlan]] = {}
    seen: dict[Motif, Motif] = {}
    waiting: list[UnfinishedPlan] = []
    lone = asked if len(asked) == 1 and not limits.direct else []

    def want(motif: Motif) -> Motif:
        """Queue a new motif, and return the one copy of it that all plans share."""
        if motif not in seen and motif not in known:
            effort = LONE_PATTERN_EFFORT if motif in lone else limits.effort
            waiting.append(UnfinishedPlan(motif, effort))
        return seen.setdefault(motif, motif)

    async def advance(queue: list[UnfinishedPlan]) -> None:
        finished, rest = await share.run(plan_motifs, queue, limits, share.slice_seconds)
        waiting.extend(rest)
        for plan in chain(*finished):
            corrections = {want(motif): weight for motif, weight in plan.corrections.items()}
            plans.setdefault(plan.motif, []).append(plan._replace(corrections=corrections))

    for motif in asked:
        want(motif)
    while waiting:
        workers = min(share.workers, len(waiting))
        queue = waiting[-workers * _MOTIFS_PER_TASK :]
        del waiting[-len(queue) :]
        async with anyio.create_task_group() as group:
            for worker in range(workers):
                group.start_soon(advance, queue[worker::workers])
        if rival and (len(seen) > limits.most_motifs or not _is_cheaper(plans, rival)):
            return None
    return plans
