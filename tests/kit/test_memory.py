"""The memory budget that concurrent solves share."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from sparepool import CancelledError, OverloadedError, TooLargeError
from sparepool_services.evaluator.memory import MemoryBudget, default_budget_bytes

MIB = 2**20


def patient():
    pass


def impatient():
    raise CancelledError


def test_what_can_never_fit_is_refused_with_both_sizes():
    with (
        pytest.raises(TooLargeError, match=r"needs 11 MiB.* is 10 MiB"),
        MemoryBudget(10 * MIB).reserve(11 * MIB, patient),
    ):
        pass


def test_a_small_solve_does_not_overtake_a_large_one():
    budget, order = MemoryBudget(10), []

    def solve(size, waiting):
        with budget.reserve(size, waiting.set):
            order.append(size)

    with ThreadPoolExecutor(2) as threads, budget.reserve(5, patient):
        for size in (10, 1):
            waiting = threading.Event()
            threads.submit(solve, size, waiting)
            assert waiting.wait(30)
    assert order == [10, 1]


def test_a_cancelled_waiter_and_a_failed_solve_leave_the_budget_whole():
    budget = MemoryBudget(10)

    def solve(size):
        with budget.reserve(size, impatient):
            return size

    with ThreadPoolExecutor(1) as other:
        with pytest.raises(CancelledError), budget.reserve(6, patient):
            other.submit(solve, 6).result()
        assert other.submit(solve, 10).result() == 10


def test_concurrent_solves_never_exceed_the_budget():
    budget, held, peaks = MemoryBudget(10), [], []

    def solve(size):
        with budget.reserve(size, patient):
            held.append(size)
            threading.Event().wait(0.001)
            peaks.append(sum(held.copy()))
            held.remove(size)

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(solve, [3, 7, 2, 5, 1] * 20))
    assert 7 < max(peaks) <= 10


def test_two_solves_that_each_wait_for_more_do_not_deadlock():
    budget, both_hold = MemoryBudget(10), threading.Barrier(2)

    def solve():
        with budget.reserve(5, patient):
            both_hold.wait(30)
            with budget.reserve(5, patient):
                pass

    with ThreadPoolExecutor(2) as threads:
        solves = [threads.submit(solve) for _ in range(2)]
    assert {type(each.exception()) for each in solves} == {type(None), OverloadedError}


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/", {"memory.max": 64 * MIB}),
        ("0::/pod/app", {"pod/memory.max": 64 * MIB, "pod/app/memory.max": "max"}),
        ("3:cpu:/a\n4:memory:/docker/a", {"memory/memory.limit_in_bytes": 64 * MIB}),
    ],
)
def test_the_default_is_half_a_containers_limit(tmp_path, membership, limits):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert default_budget_bytes(tmp_path) == 32 * MIB
    assert default_budget_bytes(tmp_path / "no-container") > 32 * MIB
