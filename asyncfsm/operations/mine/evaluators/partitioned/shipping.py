"""A wave of searches that ships partial embeddings to the partitions that can extend them."""

from collections import defaultdict

from asyncfsm.operations.mine.evaluators.partitioned.domains import Domains


def ship(domains: Domains, roots: dict[int, bytes], quota: int) -> None:
    """Search from each column's roots, each having at most `quota` embeddings under way."""
    inbox: dict[int, list[bytes]] = {}
    while True:
        outboxes: list[dict[int, bytes]] = [{} for _ in range(domains.partitions)]
        for number in roots.keys() | inbox.keys():
            at, vertex, _ = domains.columns[number]
            trial = domains.trials[at]
            messages = trial.ship(vertex, roots.get(number, b""), quota, inbox.pop(number, ()))
            for outbox, message in zip(outboxes, messages, strict=True):
                if message:
                    outbox[number] = message
        is_sending = any(outboxes)
        heard = domains.exchange([(is_sending, outbox) for outbox in outboxes])
        if not any(was_sending for was_sending, _ in heard):
            return
        roots, inbox = {}, defaultdict(list)
        for _, received in heard:
            for number, message in received.items():
                inbox[number].append(message)
