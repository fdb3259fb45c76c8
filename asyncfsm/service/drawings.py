"""Answers `draw` requests within the memory bound.

A request waits as text, and its answer goes through a file, so that neither a queue of requests nor
a client that reads slowly holds much memory.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import anyio
import orjson
from anyio import from_thread, to_thread

from asyncfsm.drawing.card import Card
from asyncfsm.drawing.finding_html import finding_html
from asyncfsm.drawing.labels import Palette
from asyncfsm.drawing.svg import draw, draw_label
from asyncfsm.errors import InputError, LimitError
from asyncfsm.query.resources import size_text
from asyncfsm.runtime.engine import Engine
from asyncfsm.service.options import LIGHT_REQUEST_BYTES
from asyncfsm.service.requests import Draw, parsed_bytes
from asyncfsm.service.waiting import Wait

# A drawing is copied a few times, and escaping can make a character of a label 24 bytes.
_DRAWN_PER_RECORD_BYTE = 200
_PROCESSES = 2


class DrawOrder(NamedTuple):
    text: bytes  # the patterns and labels, as JSON
    room: int  # what drawing them takes
    wants_notices: bool

    @classmethod
    def of(cls, request: Draw) -> Self:
        text = orjson.dumps([request.patterns, request.labels])
        parts = map(orjson.dumps, (*request.patterns, *request.labels))
        room = parsed_bytes(text) + _DRAWN_PER_RECORD_BYTE * max(map(len, parts), default=0)
        return cls(text, room, request.notices)

    @property
    def is_light(self) -> bool:
        """Whether the server's own reserve covers it, so that it needs no process."""
        return self.room <= LIGHT_REQUEST_BYTES


class Drawer:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._thread = anyio.CapacityLimiter(1)
        self._processes = anyio.CapacityLimiter(_PROCESSES)

    async def write(self, order: DrawOrder, path: Path, wait: Wait) -> None:
        """Write the `drawings` record to a file."""
        wait.is_queued = lambda: True
        async with self._thread if order.is_light else self._processes:
            if order.is_light:
                wait.end_queueing()
                return await to_thread.run_sync(
                    write_drawings, order.text, path, from_thread.check_cancelled
                )
            try:
                await self._engine.run_long_call(
                    write_drawings, order.text, path, room=order.room, on_start=wait.end_queueing
                )
            except LimitError:
                bound = size_text(self._engine.bound)
                message = f"the server's memory bound of {bound} leaves too little to draw this"
                raise InputError(message, "memory") from None


def write_drawings(text: bytes, path: Path, check: Callable[[], None] = lambda: None) -> None:
    """Only one drawing is in memory at a time. `check` is called before each, and may raise."""
    records, labels = orjson.loads(text)
    palette = Palette(labels)

    def write_list(file: BinaryIO, name: bytes, drawings: Iterable[str | None]) -> None:
        file.write(b',"%b":[' % name)
        for at, drawing in enumerate(drawings):
            file.writelines([b"," if at else b"", orjson.dumps(drawing)])
            check()
        file.write(b"]")

    def finding(card: Card) -> str | None:
        return card.finding and finding_html(card, card.finding, palette)

    with path.open("wb") as file:
        file.write(b'{"type":"drawings"')
        write_list(file, b"patterns", (draw(Card.from_record(r), palette).svg() for r in records))
        write_list(file, b"findings", map(finding, map(Card.from_record, records)))
        write_list(file, b"labels", (draw_label(label, palette).svg() for label in labels))
        file.write(b"}\n")
