"""`Pool`, on a clock that jumps, so that every time here is exact."""

import asyncio
import collections
import contextlib
import gc
import random
import weakref

import gateway
import pytest
from support import Fifo, begin, busy, now, timeless, use

import flowtime


async def has_all_its_slots(pool, slots):
    stats, began = pool.stats(), now()
    assert stats.running == stats.waiting == 0
    async with contextlib.AsyncExitStack() as stack:
        for _ in range(slots):
            await stack.enter_async_context(pool.slot(weight=1e9))
    return now() == began


@pytest.mark.parametrize("policy", ["adaptive", "fifo", "priority", "sjf", Fifo])
@timeless
async def test_it_makes_the_schedule_that_the_simulator_promises(policy):
    jobs = busy(200).to_dict()
    jobs["kind"] = ["long" if size > 1 else "short" for size in jobs["size"]]
    pool = flowtime.Pool(policy=policy)
    pool.add(2, speed=2)
    pool.add(1, slots=3)

    async def request(_, release, size, weight, kind):
        await asyncio.sleep(release)
        async with pool.slot(weight=weight, kind=kind) as speed:
            await asyncio.sleep(size / speed)
        return now()

    ends = await asyncio.gather(*map(request, *jobs.values()))
    run = flowtime.simulate(jobs, "1x2,3x1", policy=policy, learn_sizes=True)
    assert ends == pytest.approx(run.schedule["end"])
    assert pool.stats().max_weighted_flow == pytest.approx(run.max_weighted_flow)


@timeless
async def test_an_urgent_request_passes_the_queue():
    pool = flowtime.Pool(["only"])
    slow = [await begin(pool, deadline="1h") for _ in range(5)]
    assert await use(pool, deadline=3) == ("only", 2)
    await asyncio.gather(*slow)


@timeless
async def test_only_a_request_that_completes_teaches_its_size():
    pool = flowtime.Pool()
    pool.add("fast", speed=4)
    for _ in range(20):
        await use(pool, 2, kind="chat")
    learned = pool.estimate("chat")
    assert learned == pytest.approx(8, rel=0.3)
    with pytest.raises(OSError, match="refused"):
        async with pool.slot(kind="chat"):
            raise OSError("refused")
    assert (pool.estimate("chat"), pool.stats().failed) == (learned, 1)


@timeless
async def test_a_rejection_comes_when_it_is_due():
    pool = flowtime.Pool(["only"], policy="fifo", budget="50%", shed_after=3)
    running = await begin(pool, 100)
    with pytest.raises(flowtime.Rejected, match="expired"):
        await use(pool)
    assert now() == pytest.approx(3)
    await running


@pytest.mark.parametrize("moment", ["waiting", "just before its turn", "just after", "running"])
@timeless
async def test_cancelling_never_leaks_a_slot(moment):
    pool = flowtime.Pool(["only"])
    async with pool.slot():
        victim, successor = await begin(pool, weight=100), await begin(pool)
        if moment in ("waiting", "just before its turn"):
            victim.cancel()
        if moment == "waiting":
            await asyncio.sleep(0)
            assert pool.stats().waiting == 1
    if moment == "running":
        await asyncio.sleep(0)
    victim.cancel()
    assert await successor == ("only", 1)
    assert victim.cancelled()
    assert pool.stats().cancelled == 1
    assert await has_all_its_slots(pool, 1)


@timeless
async def test_requests_wait_for_a_backend_and_a_drain_waits_for_them():
    pool, backend = flowtime.Pool(), {"url": "unhashable"}
    first, second = await begin(pool, 5), await begin(pool, 5)
    await asyncio.sleep(10)
    pool.add(backend)
    await pool.drain(backend)
    assert (now(), pool.backends, pool.stats().waiting) == (15, [], 1)
    with pytest.raises(KeyError):
        pool.remove(backend)
    pool.add("other")
    assert [await first, await second] == [(backend, 15), ("other", 20)]


@timeless
async def test_a_backend_that_changes_never_gets_more_than_its_slots():
    pool = flowtime.Pool(policy="fifo")
    pool.add("a", slots=3)
    tasks = [await begin(pool, seconds) for seconds in (1, 2, 3, 1, 1)]
    pool.remove("a")
    pool.add("a", slots=2)
    assert [end for _, end in await asyncio.gather(*tasks)] == [1, 2, 3, 3, 4]
    assert await has_all_its_slots(pool, 2)


@pytest.mark.parametrize("policy", ["adaptive", "guarded", "greedy", flowtime.Guarded(Fifo)])
@pytest.mark.parametrize("seed", range(5))
@timeless
async def test_a_storm_of_changes_and_cancellations(policy, seed):
    chance, held, slots = random.Random(seed), collections.Counter(), collections.Counter()
    pool = flowtime.Pool(policy=policy, budget=None if policy == "greedy" else "10%")

    async def request():
        async with pool.slot(weight=chance.choice([1, 30, 900]), kind=chance.randrange(3)) as name:
            held[name] += 1
            try:
                assert held[name] <= slots[name]
                await asyncio.sleep(chance.choice([0, 0.25, 1, 8]))
                assert chance.random() < 0.9, "a fault of the request's own"
            finally:
                held[name] -= 1

    tasks = []
    for _ in range(600):
        name, roll = chance.choice("abc"), chance.random()
        if roll < 0.1:
            # Requests that have been given their turn begin before the limit changes.
            for _ in range(20):
                await asyncio.sleep(0)
            slots[name] = chance.randrange(4)
            if slots[name]:
                pool.add(name, speed=chance.choice([1, 4]), slots=slots[name])
            elif name in pool.backends:
                pool.remove(name)
        elif roll < 0.3 and tasks:
            chance.choice(tasks[-10:]).cancel()
        else:
            tasks.append(asyncio.create_task(request()))
        await asyncio.sleep(chance.choice([0, 0, 0.25]))
    slots["d"] = 1
    pool.add("d")
    for fate in await asyncio.gather(*tasks, return_exceptions=True):
        is_usual = fate is None or isinstance(fate, (asyncio.CancelledError, flowtime.Rejected))
        assert is_usual or "of the request's own" in str(fate)
    stats = pool.stats()
    assert stats.running == stats.waiting == 0
    assert stats.rejected_weight_share <= 0.1
    for name in "abcd":
        await pool.drain(name)


@timeless
async def test_a_policy_that_raises_fails_the_requests_that_wait():
    class Faulty(Fifo):
        def ended(self, now, job, machine):
            raise KeyError("oops")

    pool = flowtime.Pool(["only"], policy=Faulty)
    first, second = await asyncio.gather(use(pool), use(pool), return_exceptions=True)
    assert first == ("only", 1)
    assert isinstance(second.__cause__, KeyError)
    with pytest.raises(RuntimeError, match="policy has failed"):
        await use(pool)


@timeless
async def test_a_slot_is_entered_once():
    slot = flowtime.Pool(["a", "b"]).slot()
    async with slot:
        with pytest.raises(RuntimeError, match="entered once"):
            await slot.__aenter__()


def test_a_pool_outlives_its_loop_and_is_then_collected():
    pool = flowtime.Pool(["only"], policy="fifo")

    async def abandon():
        return await begin(pool, 1000), await begin(pool, 1000)

    asyncio.run(abandon())
    assert asyncio.run(use(pool, 0))[0] == "only"
    reference, pool = weakref.ref(pool), None
    gc.collect()
    assert reference() is None


def test_bad_backends_change_nothing():
    pool = flowtime.Pool(["a"])
    for options in [{"speed": 0}, {"speed": float("nan")}, {"slots": 0}, {"slots": 10**9}]:
        with pytest.raises(flowtime.InputError):
            pool.add("b", **options)
    assert pool.backends == ["a"]


@timeless
async def test_the_gateway_answers_429_for_each_rejection():
    pool = flowtime.Pool(budget="10%")
    async with gateway.service(pool) as url, gateway.session() as client:
        asked = []
        for number in range(300):
            body = {"tier": list(gateway.DEADLINES)[number % 3], "prompt_tokens": 8000}
            asked.append(asyncio.create_task(gateway.ask(client, url, body)))
            await asyncio.sleep(0.02)
        statuses = collections.Counter(status for status, _ in await asyncio.gather(*asked))
        assert (await gateway.ask(client, url, {"tier": "gold"}))[0] == 400
    assert statuses == {200: pool.stats().completed, 429: pool.stats().rejected}
    assert statuses[429] > 0
