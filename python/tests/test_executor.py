"""What `Executor` adds to the standard interface, which test_cpython.py checks."""

import asyncio
import concurrent.futures
import functools
import pickle
import random
import sys
import threading
import time

import pytest
from support import PATIENCE, Fifo, Gate, eventually, python

import flowtime


@pytest.mark.parametrize("urgent", [{"weight": 1e6}, {"deadline": "1us"}])
def test_an_urgent_call_passes_the_queue(urgent):
    order = []
    with flowtime.Executor(1) as executor:
        gate = Gate(executor)
        for number in range(5):
            executor.submit(order.append, number)
        executor.options(**urgent).submit(order.append, "urgent")
        gate.open()
    assert order[0] == "urgent"
    assert sorted(order[1:]) == list(range(5))


def test_every_keyword_goes_to_the_function():
    with flowtime.Executor("4x1") as executor:
        keywords = {"weight": 3, "deadline": 4, "kind": 5, "fn": 6, "self": 7}
        assert executor.submit(dict, **keywords).result() == keywords
        assert executor.options(weight=2).submit(dict, **keywords).result() == keywords


def test_a_list_of_speeds_keeps_its_order_and_each_worker_is_prepared():
    prepared = []
    with flowtime.Executor([1, 8, 2], policy="fifo") as executor:
        assert executor.submit(flowtime.current_worker).result() == flowtime.Worker(1, 8)
    with flowtime.Executor(
        "1x1,2x4", initializer=lambda: prepared.append(flowtime.current_worker())
    ):
        pass
    assert {(it.index, it.speed) for it in prepared} == {(0, 4), (1, 4), (2, 1)}
    with pytest.raises(RuntimeError, match="not a worker"):
        flowtime.current_worker()


def test_a_worker_takes_no_call_until_it_is_prepared():
    ready = threading.Event()

    def prepare():
        if flowtime.current_worker().index == 0:
            ready.wait(PATIENCE)

    with flowtime.Executor([9, 1], initializer=prepare) as executor:
        assert executor.submit(flowtime.current_worker).result(PATIENCE).index == 1
        ready.set()


def test_sizes_are_learned_by_function_at_a_speed_of_one():
    def nap():
        time.sleep(0.01)

    with flowtime.Executor([1000]) as executor:
        for _ in range(10):
            executor.submit(functools.partial(nap))
    # A sleep can only overrun.
    assert executor.estimate(nap) > 5


def test_naming_a_proxys_kind_calls_nothing():
    calls = []

    class Proxy:
        def __getattr__(self, name):
            return self

        def __call__(self, *arguments):
            calls.append(arguments)

    with flowtime.Executor(1) as executor:
        executor.submit(Proxy(), 1)
    assert calls == [(1,)]


def test_rejected_calls_raise_and_never_run():
    ran = []
    with flowtime.Executor(1, policy="fifo", budget="25%", shed_after=0.01) as executor:
        gate = Gate(executor)
        futures = [executor.submit(ran.append, number) for number in range(19)]
        # Nothing else happens, so it is the timer that rejects them.
        eventually(lambda: sum(future.done() for future in futures) == 5)
        gate.open()
    errors = [future.exception() for future in futures]
    assert ran == [number for number, error in enumerate(errors) if error is None]
    assert [pickle.loads(pickle.dumps(it)).reason for it in errors if it] == ["expired"] * 5
    stats = executor.stats()
    assert (stats.completed, stats.rejected, stats.rejected_weight_share) == (15, 5, 0.25)


def test_a_cancelled_call_leaves_the_queue_at_once():
    with flowtime.Executor(1) as executor:
        gate = Gate(executor)
        future = executor.submit(pytest.fail)
        assert future.cancel()
        assert concurrent.futures.wait([future], PATIENCE).done == {future}
        assert (executor.stats().waiting, executor.stats().cancelled) == (0, 1)
        gate.open()


def test_shutdown_does_not_wait_for_ever_on_a_policy_that_is_biding_its_time():
    class Tardy(Fifo):
        def decide(self, turn):
            if turn.waiting and turn.now < turn.waiting[0].release + 0.05:
                turn.wake_at(turn.waiting[0].release + 0.05)
            else:
                super().decide(turn)

    with flowtime.Executor(2, policy=Tardy) as executor:
        futures = [executor.submit(abs, -number) for number in range(5)]
    assert [future.result(0) for future in futures] == list(range(5))


def test_a_policy_that_raises_breaks_the_executor_and_strands_nothing():
    class Faulty(Fifo):
        def ended(self, now, job, machine):
            raise KeyError("oops")

    with flowtime.Executor(1, policy=Faulty) as executor:
        gate = Gate(executor)
        waiting = executor.submit(abs, 1)
        gate.open()
        assert isinstance(waiting.exception(PATIENCE).__cause__, KeyError)
        with pytest.raises(concurrent.futures.BrokenExecutor):
            executor.submit(abs, 1)


def test_callbacks_may_submit_and_may_exit(caplog):
    later = []
    with flowtime.Executor(1) as executor:
        gate = Gate(executor)
        gate.futures[0].add_done_callback(lambda _: later.append(executor.submit(abs, -2)))
        gate.futures[0].add_done_callback(sys.exit)
        gate.open()
        eventually(lambda: later)
        assert later[0].result(PATIENCE) == 2
    assert "SystemExit" in caplog.text


def test_it_serves_asyncio():
    async def main():
        with flowtime.Executor(2) as executor:
            urgent = executor.options(deadline=1, kind="sum")
            return await asyncio.get_running_loop().run_in_executor(urgent, sum, [1, 2])

    assert asyncio.run(main()) == 3


@pytest.mark.parametrize(
    "options",
    [
        {"weight": 0},
        {"weight": float("nan")},
        {"deadline": 0},
        {"deadline": "soon"},
        {"weight": 1, "deadline": 1},
        {"size": -1},
    ],
    ids=str,
)
def test_bad_options_are_refused_at_once(options):
    with flowtime.Executor(1) as executor, pytest.raises(flowtime.InputError):
        executor.options(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"machines": 0},
        {"machines": []},
        {"machines": [0]},
        {"machines": 10**5},
        {"budget": 5},
        {"policy": "windowed"},
    ],
    ids=str,
)
def test_a_bad_executor_starts_no_thread(options):
    before = threading.enumerate()
    with pytest.raises(flowtime.InputError):
        flowtime.Executor(**options)
    assert set(threading.enumerate()) <= set(before)


@pytest.mark.parametrize("policy", ["adaptive", "guarded", flowtime.Guarded(Fifo)])
def test_under_many_threads_each_call_has_one_fate(policy):
    futures, ran = [], []

    def client(seed):
        chance = random.Random(seed)
        for number in range(300):
            submitter = executor.options(weight=chance.choice([1, 10, 100]), kind=number % 3)
            futures.append(submitter.submit(lambda: ran.append(time.sleep(chance.random() / 1e4))))
            if chance.random() < 0.2:
                chance.choice(futures).cancel()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        executor = flowtime.Executor("1x4,3x1", policy=policy, budget="10%")
        with executor, concurrent.futures.ThreadPoolExecutor(4) as clients:
            list(clients.map(client, range(4)))
    finally:
        sys.setswitchinterval(interval)
    assert not concurrent.futures.wait(futures, 0).not_done
    stats, kept = executor.stats(), [future for future in futures if not future.cancelled()]
    assert stats.completed == len(ran) == sum(future.exception() is None for future in kept)
    assert stats.completed + stats.cancelled + stats.rejected == 1200
    assert stats.rejected_weight_share <= 0.1


def test_ctrl_c_in_the_midst_of_submitting_leaves_it_able_to_shut_down():
    done = python("""
import signal, flowtime
signal.signal(signal.SIGALRM, signal.default_int_handler)
for round in range(200):
    with flowtime.Executor(3) as executor:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.0001 + round / 1e5)
            while True:
                executor.submit(abs, 1)
        except KeyboardInterrupt:
            pass
    assert executor.stats().running == executor.stats().waiting == 0
""")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_forked_child_is_told_to_make_its_own():
    done = python("""
import concurrent.futures, os, flowtime
with flowtime.Executor(1) as executor:
    if os.fork() == 0:
        try:
            executor.submit(abs, 1)
        except concurrent.futures.BrokenExecutor as error:
            print(error, flowtime.Executor(1).submit(abs, -3).result())
    else:
        os.wait()
""")
    assert done.stdout.endswith("make one in this process 3\n")
