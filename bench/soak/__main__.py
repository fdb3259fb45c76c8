"""Soaks the server with all operations, unruly clients and kills, under tight bounds."""

import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path

from bench.measure import Targets
from bench.soak.run import MEMORY, QUOTA, WORK_QUOTA, soak

parser = ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--kills", type=int, default=200)
parser.add_argument("--clients", type=int, default=8)
parser.add_argument("--pause", type=float, default=2.0, help="mean seconds between two kills")
arguments, started, targets = parser.parse_args(), time.monotonic(), Targets()
with tempfile.TemporaryDirectory() as folder:
    report = soak(Path(folder), **vars(arguments))
for name, endings in sorted(report.endings.items()):
    tally = ", ".join(f"{count} {how}" for how, count in endings.most_common())
    print(f"{name}: {tally}; at most {report.longest.get(name, 0):.1f} s")
print(f"{dict(report.kills)} in {time.monotonic() - started:.0f} s", *report.faults, sep="\n")
print("At the peak of memory:", *report.at_peak, sep="\n  ")
targets.at_most("wrong or unclear endings", len(report.faults), 0)
targets.at_most("peak PSS in MB", report.memory / 2**20, MEMORY >> 20)
targets.at_most("bytes of logs and uploads past the quota", report.stored - QUOTA, 0)
targets.at_most("the whole state folder in MB", report.disk / 2**20, (QUOTA + WORK_QUOTA) >> 20)
raise SystemExit(targets.missed)
