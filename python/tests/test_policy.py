"""A Python class is judged as a built-in policy is."""

import heapq
import threading
import traceback

import pytest
from support import Fifo, Idle, busy

import flowtime

TWO = {"release": [0, 1], "size": [10, 1], "weight": [1, 100]}


class Ranked(flowtime.Policy):
    """Strict priority, from a heap of its own."""

    def __init__(self, sign=-1, name="ranked"):
        self.sign, self.name = sign, name
        self.heap, self.gone, self.endings = [], set(), 0

    def arrived(self, now, job):
        heapq.heappush(self.heap, (self.sign * job.weight, job))

    def withdrawn(self, now, job):
        self.gone.add(job)

    def ended(self, now, job, machine):
        self.endings += 1

    def decide(self, turn):
        idle = turn.idle
        while self.heap and idle:
            _, job = heapq.heappop(self.heap)
            if job not in self.gone:
                turn.start(job, idle.pop(0))


class Ruthless(Fifo):
    def decide(self, turn):
        for job in [*turn.waiting, *(run.job for run in turn.running)]:
            turn.reject(job, "overload")
        super().decide(turn)


def acting(decide):
    return type("Acting", (flowtime.Policy,), {"decide": lambda self, turn: decide(turn)})


@pytest.mark.parametrize(("policy", "name"), [(Fifo, "fifo"), (Ranked, "priority")])
def test_a_copy_of_a_built_in_rule_makes_its_schedule(policy, name):
    ours, its = (flowtime.simulate(busy(), policy=it).schedule for it in (policy, name))
    assert ours.to_dict() == its.to_dict()


def test_simulate_uses_the_instance_and_compare_uses_copies():
    policy = Ranked()
    comparison = flowtime.compare(
        busy(), ["4x1", "8x1"], policies=[policy, Ranked(1, "perverse"), "priority"]
    )
    assert policy.endings == 0
    results = {(row.policy, row.machines): row.max_weighted_flow for row in comparison.results}
    assert results["ranked", 4] == results["priority", 4] < results["perverse", 4]
    assert results["ranked", 8] == results["priority", 8]
    assert "perverse" in comparison.to_html()
    run = flowtime.simulate(busy(), policy=policy)
    assert "ranked" in run.to_html()
    assert policy.endings == 300


def test_in_a_comparison_its_thread_lasts_from_turn_to_turn():
    local = threading.local()

    class Forgetful(Fifo):
        def __init__(self):
            local.policy = self

        def decide(self, turn):
            assert local.policy is self
            super().decide(turn)

    assert not flowtime.compare(busy(), policies=Forgetful).failures


def test_capacity_sizes_a_pool_for_it():
    log = flowtime.read(busy(100).to_dict(), weight_column="none", deadline_map={"*": 15})
    needs = flowtime.capacity(log, policies=[Fifo, "fifo"]).results
    assert {need.policy for need in needs} == {"Fifo", "fifo"}
    assert needs[0].machines == needs[1].machines > 1


def test_names_must_tell_policies_apart():
    with pytest.raises(flowtime.InputError, match="two policies are called 'ranked'"):
        flowtime.compare(TWO, 20, policies=[Ranked(), Ranked(1)])
    for function, keyword in [(flowtime.simulate, "policy"), (flowtime.compare, "policies")]:
        with pytest.raises(flowtime.InputError, match="built-in"):
            function(TWO, 20, **{keyword: Ranked(name="fifo")})


@pytest.mark.parametrize("cut_off", [True, False])
def test_the_ledger_holds_it_to_the_budget(cut_off):
    run = flowtime.simulate(busy(), policy=Ruthless, budget="5%", cut_off=cut_off)
    assert run.rejected_by_reason["overload"].jobs == run.rejected > 0
    assert flowtime.verify(run.schedule, run.log, budget="5%")
    rows = zip(run.schedule["status"], run.schedule["start"], strict=True)
    assert any(status == "rejected" and start is not None for status, start in rows) == cut_off
    assert flowtime.simulate(busy(), policy=Ruthless).rejected == 0


def test_it_can_wait_for_a_time():
    def decide(turn):
        if turn.now < 5:
            turn.wake_at(5)
        elif turn.idle and turn.waiting:
            turn.start(turn.waiting[-1], turn.idle[0])

    assert flowtime.simulate(TWO, [20], policy=acting(decide)).schedule["start"] == [5.05, 5]


def test_it_can_restart_a_job():
    def decide(turn):
        heaviest = max(turn.waiting, key=lambda job: job.weight, default=None)
        if heaviest and turn.idle:
            turn.start(heaviest, turn.idle[0])
        elif heaviest and turn.running[0].job.weight < heaviest.weight:
            turn.restart(turn.running[0].machine)

    jobs = {"release": [0, 100, 101], "size": [90, 10, 1], "weight": [1, 1, 100]}
    run = flowtime.simulate(jobs, 1, policy=acting(decide), restart="5%")
    assert run.schedule["end"] == [90, 112, 102]
    assert run.schedule.abandoned.to_dict() == {
        "id": [2],
        "machine": [0],
        "start": [100],
        "end": [101],
    }
    assert flowtime.simulate(jobs, 1, policy=acting(decide)).schedule["end"] == [90, 110, 111]


def test_with_learned_sizes_it_is_told_no_true_size():
    class Watching(Fifo):
        def __init__(self):
            self.jobs = []

        def arrived(self, now, job):
            self.jobs.append(job)

    jobs = {"release": range(0, 2000, 100), "size": [70, 3] * 10, "kind": ["long", "short"] * 10}
    flowtime.simulate(jobs, 1, policy=(policy := Watching()), learn_sizes=True)
    first, *_, long, short = policy.jobs
    assert first.size != 70
    assert long.size > 5 * short.size
    assert first.kind == long.kind != short.kind


@pytest.mark.parametrize("inner", [Idle, Ranked(1), Ruthless])
def test_the_guard_bounds_any_policy(inner):
    log = flowtime.generate("planted", jobs=200, machines="1x2,2x1", optimum=50)
    run = flowtime.simulate(log, policy=flowtime.Guarded(inner), budget="50%")
    assert run.policy.startswith("guarded ")
    assert run.max_weighted_flow <= run.guarantee <= 2700 * 6**2 * log.optimum
    assert flowtime.verify(run.schedule, log, budget="50%")


def test_the_guard_needs_a_budget():
    with pytest.raises(flowtime.InputError, match="needs a `budget`"):
        flowtime.simulate(TWO, 20, policy=flowtime.Guarded(Idle))
    rows = flowtime.compare(TWO, 20, policies=[Fifo, flowtime.Guarded(Fifo)], budget="9%").results
    ours = {(row.policy, row.budget) for row in rows if "Fifo" in row.policy}
    assert ours == {("Fifo", None), ("Fifo", 0.09), ("guarded Fifo", 0.09)}


def start_twice(turn):
    job = turn.waiting[0]
    for machine in turn.idle:
        turn.start(job, machine)


def crowd_one_machine(turn):
    for job in turn.waiting:
        turn.start(job, turn.machines[0])


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (start_twice, r"Job\(index=0.* is not waiting"),
        (crowd_one_machine, r"Machine\(index=0.* is not free"),
        (lambda turn: turn.wake_at(turn.now), "a finite time after 0.0"),
        (lambda turn: turn.reject(turn.waiting[0], "dislike"), "no reason"),
        (lambda turn: turn.reject(turn.waiting[0], "thinned"), "no reason"),
        (lambda turn: None, 'job "1" was neither started nor rejected'),
    ],
)
def test_a_broken_rule_is_named(decide, message):
    with pytest.raises(flowtime.PolicyError, match=message):
        flowtime.simulate(TWO, 20, policy=acting(decide))


def test_decisions_that_are_returned_are_not_dropped_in_silence():
    with pytest.raises(TypeError, match="must return None"):
        flowtime.simulate(TWO, 20, policy=acting(lambda turn: [(turn.waiting[0], turn.idle[0])]))


def test_a_turn_is_over_when_decide_returns():
    turns = []
    flowtime.simulate(
        TWO, 20, policy=acting(lambda turn: turns.append(turn) or Fifo().decide(turn))
    )
    with pytest.raises(flowtime.PolicyError, match="only inside"):
        turns[0].wake_at(1e9)


@pytest.mark.parametrize(
    ("function", "keyword"), [(flowtime.simulate, "policy"), (flowtime.compare, "policies")]
)
def test_its_exception_comes_through_with_its_traceback(function, keyword):
    def faulty(turn):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        function(TWO, 20, **{keyword: acting(faulty)})
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"
    with pytest.raises(TypeError, match="abstract"):
        function(TWO, 20, **{keyword: flowtime.Policy})
    with pytest.raises(TypeError, match=r"a subclass of flowtime\.Policy"):
        function(TWO, 20, **{keyword: faulty})
