"""The memory, cores and files that the machine allows, and the memory that processes hold."""

import os
import re
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_PAGE = os.sysconf("SC_PAGE_SIZE")
_SIZES = re.compile(r"VmHWM:\s*(\d+) kB\nVmRSS:\s*(\d+) kB\nRssAnon:\s*(\d+) kB")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGE_BLOCK = 2 << 20


class Resident(NamedTuple):
    """A process's resident bytes."""

    private: int
    mapped: int
    most: int = 0  # of both together, since the process began

    @property
    def total(self) -> int:
        return self.private + self.mapped


def machine_memory(root: Path = Path("/")) -> int:
    """The bytes that the machine, and every control group around this process, allow."""
    limits = [_PAGE * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
        limits += (int(text) for text in _settings(root, "memory", name) if text.isdigit())
    return min(limits)


def machine_cores(root: Path = Path("/")) -> int:
    """The cores that this process may keep busy."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    quotas = [text.split() for text in _settings(root, "cpu", "cpu.max")]
    older = (_settings(root, "cpu", f"cpu.cfs_{name}_us") for name in ("quota", "period"))
    quotas += map(list, zip(*older, strict=False))
    shares = (-(-int(quota) // int(period)) for quota, period in quotas if quota.isdigit())
    return min([cores, *shares])


def allow_open_files(count: int) -> None:
    """Raise this process's limit on open files to `count`, as far as the system lets it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count:
        with suppress(ValueError, OSError):
            wanted = count if hard < 0 else min(count, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _settings(root: Path, controller: str, name: str) -> Iterator[str]:
    """A setting's value in this process's control group and in each one above it."""
    for folder in _group_folders(root, controller):
        if text := _text(f"{folder}/{name}"):
            yield text.strip()


def _group_folders(root: Path, controller: str) -> Iterator[str]:
    """Where those groups are mounted. See proc_pid_mountinfo(5) and cgroups(7) for the formats."""
    groups = {}  # by the type of file system: version 2 has one hierarchy, with no controller named
    for line in _text(f"{root}/proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    for line in _text(f"{root}/proc/self/mountinfo").split("\n"):
        mount, _, file_system = line.partition(" - ")
        kind, options = file_system.partition(" ")[0], file_system.rpartition(" ")[2].split(",")
        if kind in groups and (kind == "cgroup2" or controller in options):
            # A container's mount shows only the part of the hierarchy from the group `top` down.
            top, mount_point = map(_unescaped, mount.split(" ")[3:5])
            for each in (groups[kind], *groups[kind].parents):
                if each.is_relative_to(top) and ".." not in groups[kind].relative_to(top).parts:
                    yield f"{root}{mount_point}/{each.relative_to(top)}"


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def proportional(pid: int) -> int:
    """A process's PSS, or its RSS where the system has no such figure. Slow for a large one."""
    _, found, rest = _text(f"/proc/{pid}/smaps_rollup").partition("\nPss:")
    return int(rest.split(None, 1)[0]) * 1024 if found else resident(pid).total


def resident(pid: int) -> Resident:
    """A process's RSS, which is quick to read. It is zero for a process that has ended."""
    if sys.platform != "linux":
        import subprocess

        listing = subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True)
        return Resident(int(listing.stdout.strip() or 0) * 1024, 0)
    if found := _SIZES.search(_text(f"/proc/{pid}/status")):
        most, total, private = (1024 * int(each) for each in found.groups())
        return Resident(private, total - private, most)
    _, pages, shared, *_ = map(int, (_text(f"/proc/{pid}/statm") or "0 0 0").split())
    return Resident((pages - shared) * _PAGE, shared * _PAGE)


def release_free_memory() -> None:
    """Give freed memory back to the system: glibc keeps it otherwise."""
    if trim := _glibc_function("malloc_trim"):
        trim(0)


def release_large_blocks() -> None:
    """From now on, give large blocks back as they are freed. glibc would keep up to 32M each."""
    if set_option := _glibc_function("mallopt"):
        set_option(_M_MMAP_THRESHOLD, _LARGE_BLOCK)
        set_option(_M_TRIM_THRESHOLD, 2 * _LARGE_BLOCK)


@cache
def _glibc_function(name: str) -> Any:
    with suppress(ImportError, OSError):
        import ctypes

        return getattr(ctypes.CDLL(None), name, None)
    return None


def _text(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
