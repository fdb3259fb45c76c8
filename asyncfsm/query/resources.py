"""What a run may use: worker processes, memory, and perhaps a cluster."""

import re
from dataclasses import dataclass
from typing import Any

from asyncfsm.query.fields import FieldError, FieldKind, Fields, Query, Text, Whole, option

MOST_WORKERS = 1024

_SIZE = r"^([0-9]{1,16}(?:\.[0-9]{1,9})?) ?(?:([KkMmGgTt])i?)?[Bb]?$"


class Size(FieldKind):
    """A number of bytes, or text such as "256M" or "1.5G", in powers of 1024."""

    def check(self, value: Any) -> int:
        if isinstance(value, str) and (spelled := re.fullmatch(_SIZE, value)):
            unit = " KMGT".index((spelled[2] or " ").upper())
            value = int(float(spelled[1]) * 1024**unit)
        try:
            return Whole(1).check(value)
        except ValueError:
            raise ValueError("a size such as 512M or 2G") from None

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [Whole(1).schema(), {"type": "string", "pattern": _SIZE}]}


def size_text(size: int) -> str:
    """A size as `Size` reads it, rounded up."""
    if size < 1 << 20:
        return f"{-(-size >> 10)}K"
    if size < 1 << 30:
        return f"{-(-size >> 20)}M"
    return f"{-(-size * 100 >> 30) / 100:g}G"


class ClusterAddress(Text):
    def check(self, value: Any) -> str:
        address = super().check(value)
        parts = re.fullmatch(r"([a-z]+://)?[^\s/]+:([0-9]{1,5})", address)
        most = MOST_WORKERS if address.startswith("local:") else 65535
        if not parts or not 0 < int(parts[2]) <= most:
            raise ValueError("a Dask scheduler's HOST:PORT, or local:N for N workers here")
        return address


@dataclass(frozen=True, kw_only=True)
class Resources(Fields):
    workers: int | None = option(
        None, Whole(1, MOST_WORKERS), "worker processes (default: one for each core)", "N"
    )
    memory: int | None = option(
        None, Size(), "the most memory for all processes, as 2G (default: half of all)", "SIZE"
    )
    cluster: str | None = option(
        None,
        ClusterAddress(),
        "run on this Dask scheduler, or on local:N workers started here",
        "ADDRESS",
    )

    def check_together(self) -> None:
        if self.cluster and self.workers:
            raise FieldError(
                "{} has its own workers, so it cannot go with {}", "cluster", "workers"
            )

    def check_can_run(self, query: Query, *, on_server: bool = False) -> None:
        """Refuse a query that needs more than these resources, whatever the graph."""
        if query.is_partitioned and self.cluster is None:
            if on_server:
                raise FieldError("{} needs a server started with --cluster", "partitioned")
            raise FieldError("{} needs {}", "partitioned", "cluster")

    @property
    def local_cluster_size(self) -> int:
        kind, _, size = (self.cluster or "").partition(":")
        return int(size) if kind == "local" else 0
