"""The scheduler and the budget, driven without processes or clocks."""

import heapq
import itertools
import random
from concurrent.futures import Future

import pytest

from asyncfsm.errors import InputError
from asyncfsm.query.resources import Resources, size_text
from asyncfsm.runtime.budget import COORDINATOR_BYTES, MEGABYTE, WORKER_BYTES, Budget, Claim
from asyncfsm.runtime.engine import local_budget
from asyncfsm.runtime.memory import machine_cores, machine_memory
from asyncfsm.runtime.scheduler import Account, Scheduler, Task


def test_jobs_get_equal_time_whatever_the_length_of_their_tasks():
    lengths = {Account(): 0.05, Account(): 0.002, Account(): 0.01}
    used = dict.fromkeys(lengths, 0.0)
    ends, order, now = [], itertools.count(), 0.0

    def send(worker, task):
        heapq.heappush(ends, (now + lengths[task.account], next(order), worker, task))

    scheduler = Scheduler(send, 0.05)
    for account in lengths:
        scheduler.open(account)
        for _ in range(8):
            scheduler.submit(Task(account, b"", Future()))
    for worker in range(4):
        scheduler.add_worker(worker)
    while now < 30:
        now, _, worker, task = heapq.heappop(ends)
        used[task.account] += lengths[task.account]
        scheduler.finish(worker, task, lengths[task.account])
        scheduler.submit(Task(task.account, b"", Future()))
    assert list(used.values()) == pytest.approx([40, 40, 40], rel=0.02)


def test_only_the_running_task_is_blamed_for_a_death():
    sent = []
    scheduler = Scheduler(lambda worker, task: sent.append(task), 0.05)
    scheduler.open(account := Account())
    killer, behind, *_ = tasks = [Task(account, b"", Future()) for _ in range(4)]
    for task in tasks:
        scheduler.submit(task)
    for worker in range(3):
        scheduler.add_worker(worker)
        scheduler.remove_worker(worker, blame=True)
    assert sent == [killer, behind] * 3
    assert killer.future.exception().code == "worker_died"
    assert not behind.future.done()


@pytest.mark.parametrize("seed", range(20))
def test_allowances_never_add_up_to_more_than_the_bound(seed):
    chance = random.Random(seed)
    budget = Budget(chance.randrange(200, 2000) * MEGABYTE, shared=True)
    budget.workers = chance.randint(1, 6)
    graphs = {name: chance.randrange(300 * MEGABYTE) for name in "abc"}
    running = []
    for _ in range(100):
        name = chance.choice("abc")
        claim = Claim(name, graphs[name], chance.choice([0, 1, 30, 200]) * MEGABYTE)
        claim.paging_bytes, claim.is_paged = 20 * MEGABYTE, chance.random() < 0.3
        if running and chance.random() < 0.4:
            budget.release(running.pop(chance.randrange(len(running))))
        elif budget.admit(claim):
            running.append(claim)
        given = sum(each.allowance + each.workers * each.worker_allowance for each in running)
        given += sum(each.workers * each.paging_bytes for each in running if each.is_paged)
        mapped = sum(graphs[name] for name in {each.graph for each in running if not each.is_paged})
        assert given + mapped + COORDINATOR_BYTES + budget.workers * WORKER_BYTES <= budget.bound
        assert all(each.workers and each.worker_allowance >= each.working_bytes for each in running)


@pytest.mark.parametrize("workers", [None, 1, 5])
@pytest.mark.parametrize("graph_bytes", [1000, 77 * MEGABYTE + 1, 5000 * MEGABYTE + 1])
@pytest.mark.parametrize("paging_bytes", [None, 30 * MEGABYTE])
def test_the_bound_that_a_refusal_names_is_accepted(workers, graph_bytes, paging_bytes):
    claim = Claim("graph", graph_bytes, 3 * MEGABYTE, paging_bytes=paging_bytes)
    with pytest.raises(InputError, match="the least that would do") as refusal:
        local_budget(Resources(workers=workers, memory="10M"), claim)
    budget = local_budget(Resources(workers=workers, memory=str(refusal.value).split()[-1]), claim)
    assert budget.admit(claim)
    assert claim.workers == (workers or 1)


@pytest.mark.parametrize(
    ("bound", "workers", "is_paged"),
    [(100, 1, True), (600, 8, True), (700, 7, False), (4000, 8, False)],
)
def test_a_graph_stays_on_disk_only_to_fit_or_for_many_more_workers(bound, workers, is_paged):
    claim = Claim("graph", 400 * MEGABYTE, 10 * MEGABYTE, paging_bytes=20 * MEGABYTE)
    assert Budget(bound * MEGABYTE, can_page=True).choose_workers(8, claim) == workers
    assert claim.is_paged == is_paged


def test_a_tight_bound_means_fewer_workers():
    claim = Claim("graph", MEGABYTE)
    counts = [Budget(size * MEGABYTE).affordable_workers(64, claim) for size in (64, 256, 4096)]
    assert counts == [1, 5, 64]


ONE_CORE = {"cpu.cfs_quota_us": "100", "cpu.cfs_period_us": "100"}
CONTROL_GROUPS = {
    "version 2": (
        "0::/outer/inner",
        ["/ /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw,nsdelegate"],
        {
            "sys/fs/cgroup": {"cpu.max": "50 100"},
            "sys/fs/cgroup/outer": {"memory.max": MEGABYTE},
            "sys/fs/cgroup/outer/inner": {"memory.max": "max"},
        },
    ),
    "version 1, in a container that has a group of the same name inside": (
        "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc",
        [
            "/docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory",
            "/docker/abc /sys/fs/cgroup/cpuacct,cpu ro - cgroup cgroup rw,cpuacct,cpu",
        ],
        {
            "sys/fs/cgroup/memory": {"memory.limit_in_bytes": MEGABYTE},
            "sys/fs/cgroup/memory/docker": {"memory.limit_in_bytes": 1},
            "sys/fs/cgroup/cpuacct,cpu": ONE_CORE,
        },
    ),
    "both versions, mounted elsewhere, beside mounts of other groups": (
        "4:cpuset:/\n3:cpu:/jobs/7\n0::/jobs/7",
        [
            "/ / rw - ext4 /dev/root rw",
            "/jobs /control\\040groups/cpu rw master:1 shared:2 - cgroup  rw,cpu",
            "/ /unified rw - cgroup2 none rw",
            "/jobs/70 /other rw - cgroup2 none rw",
        ],
        {
            "control groups/cpu/7": ONE_CORE,
            "unified/jobs/7": {"memory.high": MEGABYTE},
            "other": {"memory.max": 1},
        },
    ),
}


@pytest.mark.parametrize("case", CONTROL_GROUPS)
def test_a_control_group_lowers_the_defaults(tmp_path, case):
    groups, mounts, folders = CONTROL_GROUPS[case]
    mountinfo = "\n".join(f"30 20 0:26 {mount}" for mount in mounts)
    own = {"proc/self": {"cgroup": groups, "mountinfo": mountinfo}}
    for folder, files in (folders | own).items():
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (tmp_path / folder / name).write_text(f"{text}\n")
    assert (machine_memory(tmp_path), machine_cores(tmp_path)) == (MEGABYTE, 1)


@pytest.mark.parametrize(
    ("given", "size"),
    [("256M", 256 << 20), ("1.5G", 3 << 29), ("2gb", 2 << 30), ("64MiB", 64 << 20), (4096, 4096)],
)
def test_sizes(given, size):
    assert Resources(memory=given).memory == size == Resources(memory=size_text(size)).memory


@pytest.mark.parametrize("given", ["", "lots", "-1G", "0", "1e9", True, 1.5])
def test_senseless_sizes_are_refused(given):
    with pytest.raises(InputError, match="memory must be a size such as"):
        Resources(memory=given)
