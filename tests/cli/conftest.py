import random

import pytest


@pytest.fixture(scope="session")
def endless(tmp_path_factory):
    """Arguments for a run that finds patterns for as long as it is left to."""
    chance = random.Random(5)
    lines = [f"v {vertex} {vertex % 6}" for vertex in range(300)]
    lines += [f"e {u} {v}" for u in range(300) for v in range(u) if chance.random() < 0.1]
    path = tmp_path_factory.mktemp("endless") / "dense.lg"
    path.write_text("\n".join(lines))
    return ["mine", path, "-s", 5, "--workers", 2]
