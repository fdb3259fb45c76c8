"""A server finishes the jobs that a release left unfinished, and goes on from their checkpoints."""

import base64
import json
import shutil

import pytest

from tests.released.jobs import answer_of, checkpoint_of, logged, results_in
from tests.released.server import serving
from tests.released.surface import RELEASES

JOBS = {
    (release, name): job
    for release in RELEASES
    for name, job in json.loads((release / "jobs.json").read_text()).items()
}
WITH_CHECKPOINTS = [(release, name) for release, name in JOBS if name != "info"]
# These checkpoints hold only a paused program, which is no longer the one that the planner makes.
OUTDATED = {"0.1.0-count"}
# These sampled a graph that is now checked exactly, so what they left to do comes out exact.
NOW_EXACT = {"0.1.0-estimate"}


def label(key):
    return f"{key[0].name}-{key[1]}"


def resumed(factory, change=None):
    """All records of each job, from a server on a copy of the folder that `change` has edited."""
    records = {}
    for release in RELEASES:
        folder = factory.mktemp("resumed")
        # Without the files' times, so that the age of a checkout makes nothing expire.
        state = shutil.copytree(release / "state", folder / "state", copy_function=shutil.copyfile)
        ids = {key: job["job"] for key, job in JOBS.items() if key[0] == release}
        for key, id in ids.items():
            if change and key in WITH_CHECKPOINTS:
                change(state / "jobs" / id)
        with serving(folder, "--state-dir", state, "--workers", 2) as server:
            records |= {key: server.ask({"op": "watch", "job": id}) for key, id in ids.items()}
    return records


def falsify(job):
    """Plant a mistake in the work that the checkpoint covers, which only starting over mends.

    A server drops results that its log already holds, so the records of a job that starts over
    are otherwise the same as those of one that goes on.
    """
    checkpoint, log = checkpoint_of(job), job / "log.ndjson"
    state = checkpoint["state"]
    if covered := results_in(logged(job, checkpoint["log_size"])):
        log.write_bytes(log.read_bytes().replace(covered[0]["id"].encode(), b"0" * 16, 1))
    elif "batch" in state:  # count: change the sums so far
        state["batch"]["sums"] = [str(int(each) + 10**9) for each in state["batch"]["sums"]]
    else:  # match: empty the container's domains
        packed = state["sweep"][1][0][0]
        packed[1:] = [base64.b64encode(bytes(len(base64.b64decode(packed[1])))).decode()] * 2
    (job / "checkpoint.json").write_text(json.dumps(checkpoint))


def falsify_and_forget(job):
    falsify(job)
    (job / "checkpoint.json").write_text(json.dumps(checkpoint_of(job) | {"state": None}))


def has_stored_or_exact_estimates(key, records, mined):
    """`mined` are the records of the release's `mine` job, which asks the same question."""
    assert answer_of({}, mined) == JOBS[key[0], "mine"]["answer"]
    stored = results_in(logged(key[0] / "state" / "jobs" / JOBS[key]["job"]))
    exact = {each["id"]: [each["support"]] * 3 for each in results_in(mined)}
    found = results_in(records)
    return sorted(each["id"] for each in found) == sorted(exact) and all(
        each in stored or [each["support"], *each["interval"]] == exact[each["id"]]
        for each in found
    )


def has_every_right_result(key, records, untouched):
    real = [record for record in records if record.get("id") != "0" * 16]
    job = JOBS[key]
    if label(key) in NOW_EXACT:
        return has_stored_or_exact_estimates(key, real, untouched[key[0], "mine"])
    if "top" in job["request"]:  # A result that was found again is out of its place.
        return len(results_in(real)) == job["answer"]["results"]
    return answer_of(job["request"], real) == job["answer"]


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    return resumed(tmp_path_factory)


@pytest.fixture(scope="module")
def falsified(tmp_path_factory):
    return resumed(tmp_path_factory, falsify)


@pytest.fixture(scope="module")
def started_over(tmp_path_factory):
    return resumed(tmp_path_factory, falsify_and_forget)


@pytest.mark.parametrize("key", JOBS, ids=label)
def test_a_job_ends_with_the_records_of_an_uninterrupted_run(untouched, key):
    job, records = JOBS[key], untouched[key]
    stored = logged(key[0] / "state" / "jobs" / job["job"])
    results = results_in(records)
    assert len(results_in(stored)) < len(results)
    assert records[-1]["status"] == "complete"
    assert records[: len(stored)] == stored
    assert [record["seq"] for record in results] == list(range(1, len(results) + 1))
    if label(key) in NOW_EXACT:
        assert has_stored_or_exact_estimates(key, records, untouched[key[0], "mine"])
    else:
        assert answer_of(job["request"], records) == job["answer"]


@pytest.mark.parametrize("key", WITH_CHECKPOINTS, ids=label)
def test_a_job_goes_on_from_its_checkpoint(untouched, falsified, started_over, key):
    assert has_every_right_result(key, started_over[key], untouched)
    assert falsified[key][-1]["status"] == "complete"
    is_right = has_every_right_result(key, falsified[key], untouched)
    if label(key) in OUTDATED:
        assert is_right, "the sums of another program were used"
    else:
        assert not is_right, "the job started over"
