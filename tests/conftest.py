import random
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure():
    # A background job or nohup ignores these, and so would the commands that tests signal.
    for number, usual in (
        (signal.SIGINT, signal.default_int_handler),
        (signal.SIGHUP, signal.SIG_DFL),
    ):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, usual)


@pytest.fixture(scope="session")
def shared():
    """The folder of public graphs and their right answers, beside the checkout."""
    if not (SHARED / "graphs").is_dir():
        pytest.skip("needs the public graphs and expected results in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def endless(tmp_path_factory):
    """Arguments for a run that finds patterns for as long as it is left to."""
    chance = random.Random(5)
    lines = [f"v {vertex} {vertex % 6}" for vertex in range(300)]
    lines += [f"e {u} {v}" for u in range(300) for v in range(u) if chance.random() < 0.1]
    path = tmp_path_factory.mktemp("endless") / "dense.lg"
    path.write_text("\n".join(lines))
    return ["mine", path, "-s", 5, "--workers", 2]
