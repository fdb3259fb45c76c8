from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public graphs and their right answers, beside the checkout."""
    if not (SHARED / "graphs").is_dir():
        pytest.skip("needs the public graphs and expected results in ../shared")
    return SHARED
