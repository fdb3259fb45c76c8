"""A search that ships partial embeddings to the partitions that can extend them (pegi, 4.2).

kernel/partition/shipping.hpp describes the messages. This is the loop of supersteps around it.
"""

from collections import defaultdict

from asyncfsm.kernel import _native
from asyncfsm.operations.mine.evaluators.partitioned.waves import Wave
from asyncfsm.runtime.pools.dask.site import Peer

_BYTES_PER_VERTEX = 16  # of an embedding, which is copied four times on its way


def ship(peer: Peer, wave: Wave, candidates: list[_native.WaveCandidate], quota: int) -> None:
    """Search from the roots, each with at most `quota` partial embeddings under way."""
    # New roots join at every superstep, and all embeddings may be bound for one hub's owner.
    size = max(candidate.size for candidate in candidates)
    at_once = wave.working_bytes // (_BYTES_PER_VERTEX * size * size * quota * peer.count) + 1
    unstarted = list(range(len(wave.columns)))
    inbox: dict[int, list[bytes]] = {}
    while True:
        roots, room = {}, at_once
        while unstarted and room:
            at, vertex = wave.columns[unstarted[-1]]
            own = roots[unstarted[-1]] = candidates[at].take_roots(vertex, room)
            if room := room - len(own) // 4:
                unstarted.pop()
        outboxes: list[dict[int, bytes]] = [{} for _ in range(peer.count)]
        for column in roots.keys() | inbox.keys():
            at, vertex = wave.columns[column]
            sent = candidates[at].ship(vertex, roots.get(column, b""), quota, inbox.pop(column, ()))
            for outbox, message in zip(outboxes, sent, strict=True):
                if message:
                    outbox[column] = message
        is_active = bool(unstarted) or any(outboxes)
        heard = peer.exchange([(is_active, outbox) for outbox in outboxes])
        if not any(was_active for was_active, _ in heard):
            return
        inbox = defaultdict(list)
        for _, received in heard:
            for column, message in received.items():
                inbox[column].append(message)
