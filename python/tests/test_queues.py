"""Deadlines, limits, faults and labels in `Pool` and `Executor`."""

import asyncio
import collections
import concurrent.futures.thread
import contextlib
import gc
import itertools
import logging
import random
import threading
import time

import pytest
from support import PATIENCE, Fifo, Gate, begin, eventually, now, timeless, use

import flowtime

GPUS = [{"count": 2, "host": "a", "labels": "gpu"}, {"count": 2, "host": "b", "labels": "gpu big"}]


@pytest.mark.parametrize("policy", ["adaptive", "priority", "edf"])
def test_a_call_without_a_deadline_goes_last(policy):
    order = []
    with flowtime.Executor(1, policy=policy) as executor:
        gate = Gate(executor)
        for _ in range(3):
            executor.submit(order.append, "plain")
        executor.options(deadline="1m").submit(order.append, "urgent")
        gate.open()
    assert order == ["urgent", "plain", "plain", "plain"]
    assert str(executor.stats()) == "100% of deadlines met, 5 completed"


@pytest.mark.parametrize("policy", ["adaptive", "priority", "edf"])
@timeless
async def test_a_request_without_a_deadline_goes_last(policy):
    pool = flowtime.Pool(["only"], policy=policy)
    plain = [await begin(pool) for _ in range(4)]
    assert await use(pool, deadline="1m") == ("only", 2)
    await asyncio.gather(*plain)


@timeless
async def test_background_work_does_not_starve():
    pool = flowtime.Pool(["only"])

    async def client():
        while now() < 500:
            await use(pool, deadline=10)

    clients = [asyncio.create_task(client()) for _ in range(3)]
    await asyncio.sleep(0.5)
    assert (await use(pool))[1] < 100
    await asyncio.gather(*clients)


@timeless
async def test_each_aim_makes_its_simulations_schedule_and_deadlines_misses_fewer():
    chance, missed = random.Random(1), {}
    kinds = [chance.choice([1, 1, 1, 2, 9]) for _ in range(300)]
    jobs = {
        "release": list(itertools.accumulate(chance.expovariate(0.55) for _ in kinds)),
        "size": [kind * chance.uniform(0.5, 1.5) for kind in kinds],
        "deadline": [chance.choice([4, 20]) for _ in kinds],
        "kind": kinds,
    }

    async def request(release, size, deadline, kind):
        await asyncio.sleep(release)
        await use(pool, size, deadline=deadline, kind=kind)

    for aim in ["deadlines", "worst"]:
        pool = flowtime.Pool(aim=aim)
        pool.add("only", slots=2)
        await asyncio.gather(*map(request, *jobs.values()))
        run = flowtime.simulate(jobs, 2, aim=aim, learn_sizes=True, deadline_column="deadline")
        missed[aim] = pool.stats().deadlines_missed
        assert missed[aim] == run.deadlines_missed
        assert pool.stats().deadlines_met_share == pytest.approx(run.deadlines_met_share)
    assert missed["deadlines"] < missed["worst"]


@timeless
async def test_a_policy_of_your_own_is_told_the_deadline():
    seen = []

    class Watching(Fifo):
        def arrived(self, now, job):
            seen.append((job.deadline, job.due))

    pool = flowtime.Pool(["only"], policy=Watching)
    await use(pool, 3)
    await use(pool, deadline=5)
    assert seen == [(None, None), (5, 8)]
    with pytest.raises(flowtime.InputError, match="`aim` does not apply to Watching"):
        flowtime.Pool(policy=Watching, aim="worst")


@timeless
async def test_a_full_pool_turns_away_the_latest():
    pool = flowtime.Pool(["only"], max_queue=2)
    admitted = [await begin(pool, deadline=60) for _ in range(3)]
    with pytest.raises(flowtime.Rejected) as caught:
        await use(pool, deadline=60)
    assert (caught.value.reason, now()) == ("queue_full", 0)
    await asyncio.gather(*admitted)
    stats = pool.stats()
    assert (stats.overflowed, stats.rejected, stats.deadlines_met_share) == (1, 0, 0.75)


def test_a_full_executor_fails_the_future_at_once_and_a_cancellation_makes_room():
    with flowtime.Executor(1, max_queue=1) as executor:
        gate = Gate(executor)
        for _ in range(200):
            waiting = executor.submit(abs, -1)
            assert executor.submit(pytest.fail).exception(0).reason == "queue_full"
            assert waiting.cancel()
        gate.open()
    assert (executor.stats().overflowed, executor.stats().cancelled) == (200, 200)


@pytest.mark.parametrize("initializer", [None, lambda: time.sleep(0.05)])
def test_a_worker_that_has_given_its_result_counts_as_free(initializer):
    with flowtime.Executor(1, max_queue=0, initializer=initializer) as executor:
        assert [executor.submit(abs, -it).result() for it in range(2000)] == list(range(2000))


@pytest.mark.parametrize("queue", [flowtime.Pool, flowtime.Executor])
def test_bad_limits_are_refused(queue):
    for options in [{"max_queue": -1}, {"aim": "best"}, {"aim": "worst", "policy": "fifo"}]:
        with pytest.raises(flowtime.InputError):
            queue(**options)
    for options in [{"max_queue": 1.5}, {"eject_on": "OSError"}, {"eject_on": [OSError]}]:
        with pytest.raises(TypeError):
            queue(**options)


def test_a_buffered_map_loses_nothing_and_reads_no_further_than_its_buffer():
    taken = []
    with flowtime.Executor(2, max_queue=3) as executor:
        numbers = (taken.append(number) or number for number in range(100))
        results = executor.options(weight=2).map(abs, numbers, buffersize=3)
        gc.collect()
        assert len(taken) == 3
        assert list(results) == list(range(100))
        with pytest.raises(ValueError, match="buffersize"):
            executor.map(abs, [], buffersize=0)


def test_a_buffered_map_that_times_out_cancels_what_waits():
    with flowtime.Executor(1) as executor:
        gate = Gate(executor)
        with pytest.raises(concurrent.futures.TimeoutError):
            next(executor.map(pytest.fail, "abcdef", buffersize=2, timeout=0.01))
        gate.open()
    assert executor.stats().cancelled == 2


@pytest.mark.parametrize("options", [None, {"deadline": 5}])
def test_it_can_be_a_loops_default_and_tells_functions_apart(options):
    kinds = []

    class Watching(Fifo):
        def arrived(self, now, job):
            kinds.append(job.kind)

    async def main():
        default = executor.options(**options) if options else executor
        asyncio.get_running_loop().set_default_executor(default)
        await asyncio.to_thread(abs, 1)
        await asyncio.to_thread(abs, 2)
        return await asyncio.to_thread(flowtime.current_worker)

    with flowtime.Executor([3], policy=Watching) as executor:
        assert asyncio.run(main()) == flowtime.Worker(0, 3)
    assert kinds[0] == kinds[1] != kinds[2]


def test_a_failed_initializer_raises_what_cpythons_would():
    with flowtime.Executor(1, initializer=lambda: 1 / 0) as executor:
        with pytest.raises(concurrent.futures.thread.BrokenThreadPool) as caught:
            executor.submit(abs, 1).result(PATIENCE)
        assert isinstance(caught.value.__cause__, ZeroDivisionError)


class Servers:
    """Backends that take a second, or fail at once while they are dead."""

    def __init__(self, pool, dead):
        self.pool, self.dead, self.reached = pool, set(dead), collections.Counter()

    async def ask(self, after=0.0, **options):
        await asyncio.sleep(after)
        with contextlib.suppress(OSError):
            async with self.pool.slot(**options) as backend:
                self.reached[backend] += 1
                if backend in self.dead:
                    raise ConnectionRefusedError
                await asyncio.sleep(1)
        return backend

    async def load(self, gap):
        self.reached.clear()
        await asyncio.gather(*(self.ask(number * gap) for number in range(100)))


@pytest.mark.parametrize("dead", "ab")
@pytest.mark.parametrize("slots", [1, 4])
@pytest.mark.parametrize("gap", [0, 0.3, 1.5])
@timeless
async def test_a_dead_backend_gets_few_requests_and_is_used_again(dead, slots, gap, caplog):
    caplog.set_level(logging.INFO, "flowtime")
    pool = flowtime.Pool()
    for name in "ab":
        pool.add(name, slots=slots)
    servers = Servers(pool, dead)
    await servers.load(gap)
    assert servers.reached[dead] <= 15
    was_reached = servers.reached[dead] > 0
    assert pool.ejected == [dead] * was_reached
    servers.dead.clear()
    await asyncio.sleep(30)
    await servers.load(0)
    assert servers.reached[dead] >= 40
    assert pool.ejected == []
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"] * was_reached


@timeless
async def test_requests_that_fail_everywhere_do_not_disable_the_pool():
    servers = Servers(pool := flowtime.Pool(["a", "b", "c"]), "abc")
    await servers.load(0)
    assert (pool.stats().failed, pool.ejected, now()) == (100, [], 0)


@pytest.mark.parametrize("eject_on", [(), TimeoutError])
@timeless
async def test_other_exceptions_eject_nothing(eject_on):
    servers = Servers(pool := flowtime.Pool(["a", "b"], eject_on=eject_on), "a")
    await servers.load(0)
    assert (servers.reached["a"], pool.ejected) == (100, [])


@timeless
async def test_a_retry_waits_for_another_backend_unless_there_is_none():
    pool = flowtime.Pool(["other"])
    busy = await begin(pool, 5)
    pool.add("failed", speed=9)
    assert await use(pool, avoid=["failed"]) == ("other", 6)
    await busy
    pool.remove("other")
    assert await use(pool, avoid=["failed", "unknown"]) == ("failed", 7)


@pytest.mark.parametrize(("eject_on", "most"), [(OSError, 15), ((), 100)])
def test_an_executor_ejects_a_worker_only_if_asked(eject_on, most):
    def work():
        if flowtime.current_worker().index == 0:
            raise OSError
        eventually(lambda: eject_on or executor.stats().failed == 99)

    with flowtime.Executor([9, 1], policy="fifo", eject_on=eject_on) as executor:
        for _ in range(100):
            executor.submit(work)
    assert executor.stats().failed <= most
    assert eject_on or executor.stats().failed >= 99


@pytest.mark.parametrize("policy", ["adaptive", "fifo", "priority"])
@timeless
async def test_equal_backends_share_the_load(policy):
    pool = flowtime.Pool(policy=policy)
    for name in "abc":
        pool.add(name, slots=4)
    ends = await asyncio.gather(*(use(pool) for _ in range(6)))
    assert sorted(backend for backend, _ in ends) == list("aabbcc")


@pytest.mark.parametrize("policy", ["adaptive", "backfill", "fifo"])
@pytest.mark.parametrize("seed", range(3))
@timeless
async def test_needs_and_widths_hold_through_cancellations_and_faults(policy, seed):
    chance, held, pool = random.Random(seed), collections.Counter(), flowtime.Pool(policy=policy)
    pool.add("small", slots=2, labels="gpu")
    pool.add("big", slots=3, labels=["gpu", "big"])

    async def request(needs, slots):
        async with pool.slot(needs=needs, slots=slots, deadline=chance.choice([5, 60])) as name:
            held[name] += slots
            try:
                assert held[name] <= {"small": 2, "big": 3}[name]
                assert name == "big" or "big" not in needs
                await asyncio.sleep(chance.random())
                if chance.random() < 0.2:
                    raise OSError
            finally:
                held[name] -= slots

    tasks = []
    for _ in range(300):
        asked = chance.choice(["", "gpu", "big gpu"]), chance.choice([1, 1, 2, 3])
        tasks.append(asyncio.create_task(request(*asked)))
        await asyncio.sleep(chance.random() / 2)
        if chance.random() < 0.2:
            chance.choice(tasks[-5:]).cancel()
    fates = await asyncio.gather(*tasks, return_exceptions=True)
    assert {type(fate) for fate in fates} == {type(None), OSError, asyncio.CancelledError}


@timeless
async def test_a_request_that_no_backend_could_serve_draws_a_warning_and_waits(caplog):
    pool = flowtime.Pool(["cpu"])
    waiting = [await begin(pool, needs="gpu", slots=2) for _ in range(2)]
    assert await use(pool) == ("cpu", 1)
    assert caplog.messages == [
        "no backend has 2 slots with the labels 'gpu': such requests wait until one is added"
    ]
    pool.add("cpu", slots=2, labels="gpu")
    assert await asyncio.gather(*waiting) == [("cpu", 2), ("cpu", 3)]


def test_wide_calls_hold_workers_of_one_host_and_share_none():
    held, lock, chance = set(), threading.Lock(), random.Random(1)

    def work(needs, slots):
        workers = flowtime.current_workers()
        assert len(workers) == slots
        assert flowtime.current_worker() in workers
        assert len({worker.host for worker in workers}) == 1
        assert all(needs in worker.labels for worker in workers)
        with lock:
            assert held.isdisjoint(workers)
            held.update(workers)
        time.sleep(0.001)
        held.difference_update(workers)

    with flowtime.Executor(GPUS) as executor:
        asked = [(chance.choice(["gpu", "big"]), chance.choice([1, 2])) for _ in range(200)]
        futures = [executor.options(needs=a, slots=b).submit(work, a, b) for a, b in asked]
    assert [future.result() for future in futures] == [None] * 200


def test_what_can_never_be_served_is_refused_and_breaks_nothing():
    with flowtime.Executor(GPUS) as executor:
        with pytest.raises(flowtime.InputError, match="3 slots: the most on one host is 2"):
            executor.options(slots=3)
        with pytest.raises(flowtime.InputError, match="'tpu': no worker has them"):
            executor.options(needs="tpu")
        assert executor.submit(abs, -1).result() == 1
    for policy in ["greedy", Fifo]:
        with pytest.raises(flowtime.InputError, match="adaptive and backfill can"):
            flowtime.Pool(["a"], policy=policy).slot(slots=2)
