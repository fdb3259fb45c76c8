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
