"""Has the workers plan the motifs that were asked for, and all that their corrections need."""

from collections.abc import Container, Iterable, Iterator

import anyio

from asyncfsm.operations.count.count_tasks import Draft, Limits, plan_motifs
from asyncfsm.operations.count.motif import Motif
from asyncfsm.operations.count.plan import Plan
from asyncfsm.operations.count.planner import LONE_PATTERN_CARE
from asyncfsm.runtime.operation import Share

_PLANNING_SECONDS = 0.003  # for one motif, at the least
_MOST_DRAFTS = 200  # in one task


async def choose_plans(
    share: Share, asked: list[Motif], known: Container[Motif], limits: Limits, is_family: bool
) -> list[Plan]:
    """Plans in an order that puts each after those of its corrections.

    Shapes of one family share their corrections. For a lone pattern they may cost more than
    decomposing it saves, so plain enumeration competes.
    """
    if is_family:
        plans = await _plan_all(share, asked, known, limits, direct=False)
        return list(in_order(asked, plans or {}, set()))
    plans = await _plan_all(share, asked, known, limits, direct=True) or {}
    worth = min(limits.most_motifs, int(_seconds(plans) / _PLANNING_SECONDS))
    if worth:
        limits = limits._replace(most_motifs=worth)
        others = await _plan_all(share, asked, known, limits, direct=False, rival=plans)
        plans = others or plans
    return list(in_order(asked, plans, set()))


def in_order(motifs: Iterable[Motif], plans: dict[Motif, Plan], seen: set[Motif]) -> Iterator[Plan]:
    for motif in motifs:
        if motif not in seen and motif in plans:
            seen.add(motif)
            yield from in_order(plans[motif].corrections, plans, seen)
            yield plans[motif]


def _seconds(plans: dict[Motif, Plan]) -> float:
    return sum(plan.seconds for plan in plans.values())


def _is_cheaper(plans: dict[Motif, Plan], rival: dict[Motif, Plan]) -> bool:
    return _seconds(plans) < _seconds(rival)


async def _plan_all(
    share: Share,
    asked: list[Motif],
    known: Container[Motif],
    limits: Limits,
    *,
    direct: bool,
    rival: dict[Motif, Plan] | None = None,
) -> dict[Motif, Plan] | None:
    """None as soon as they prove too many, or no cheaper than the `rival` plans."""
    plans: dict[Motif, Plan] = {}
    seen: dict[Motif, Motif] = {}
    waiting: list[Draft] = []
    lone = asked if len(asked) == 1 and not direct else []

    def want(motif: Motif) -> Motif:
        """Returns the one copy of it that all plans share."""
        if motif not in seen and motif not in known:
            waiting.append(Draft(motif, LONE_PATTERN_CARE if motif in lone else 1))
        return seen.setdefault(motif, motif)

    async def advance(drafts: list[Draft]) -> None:
        finished, rest = await share.run(plan_motifs, drafts, limits, direct, share.slice_seconds)
        waiting.extend(rest)
        for plan in finished:
            corrections = {want(motif): weight for motif, weight in plan.corrections.items()}
            plans[plan.motif] = plan._replace(corrections=corrections)

    for motif in asked:
        want(motif)
    while waiting:
        workers = min(share.workers, len(waiting))
        drafts = waiting[-workers * _MOST_DRAFTS :]
        del waiting[-len(drafts) :]
        async with anyio.create_task_group() as group:
            for worker in range(workers):
                group.start_soon(advance, drafts[worker::workers])
        if rival and (len(seen) > limits.most_motifs or not _is_cheaper(plans, rival)):
            return None
    return plans
