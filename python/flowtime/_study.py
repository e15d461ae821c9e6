"""The command's questions about a log, as functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _columns, _log, _machines, _native, _options
from ._arguments import Custom, Goal
from ._errors import InputError
from ._log import Jobs, Log
from ._machines import Machines
from ._options import Aim, Duration, ReadOptions, Share, TableLike
from ._plain import pairs, spelled
from ._policy import PolicyLike, choice
from ._rankings import ByPool, Capacity, Comparison
from ._results import Bounds, Run, Verdict
from ._table import Schedule

if TYPE_CHECKING:
    from typing_extensions import Unpack


def simulate(
    jobs: Jobs,
    machines: Machines | None = None,
    *,
    policy: PolicyLike = "adaptive",
    budget: Share | None = None,
    work_budget: Share | None = None,
    aim: Aim | None = None,
    learn_sizes: bool = False,
    restart: Share | None = None,
    cut_off: bool = True,
    shed_after: float | None = None,
    epsilon: Share | None = None,
    optimum: float | None = None,
    **options: Unpack[ReadOptions],
) -> Run:
    """Replay jobs under one policy, as `flowtime simulate` does.

    >>> jobs = {"release": [0, 1, 9], "size": [8, 2, 2], "weight": [1, 10, 1]}
    >>> run = simulate(jobs, "1x2,1x1", policy="fifo")
    >>> run.max_weighted_flow, run.schedule["end"]
    (20.0, [4.0, 3.0, 10.0])

    Args:
        jobs: A `Log`, or whatever `read` takes.
        machines: The pool: "2x4,4x2" for two machines of speed 4 and four of speed 2, a count of
            machines of speed 1, a file, or a list of speeds or of groups such as
            {"count": 2, "speed": 4, "host": "a", "labels": "gpu"}. The default is the `Log`'s own,
            or else one that suits the jobs.
        policy: The name of a built-in policy, or a `Policy` of your own.
        budget: The share of the arrived weight that may be rejected, such as "1%" or 0.01.
        work_budget: The share of the arrived work that may be. The default is five times `budget`.
        aim: For "adaptive": "deadlines" to miss few of them, which is the default once jobs have
            any, or "worst" to keep the worst weighted flow time small.
        learn_sizes: Tell the policy no sizes, as in a real queue. It learns from the jobs of each
            kind as they end.
        restart: Let the policy stop a job and run it again, abandoning at most this share of the
            work done.
        cut_off: Whether a job may be rejected while it runs.
        shed_after: For a simple policy with a budget, the weight × wait at which it rejects.
        epsilon: For "windowed", the paper's ε, such as "1/10".
        optimum: For "windowed", the optimum, which makes it the paper's Algorithm B.
        **options: How to read the jobs: see `read`.

    Raises:
        InputError: If the jobs, the machines or an option cannot be used.
        PolicyError: If the policy breaks a rule, or leaves a job waiting for ever. An exception
            that your own policy raises comes through as it is.
    """
    settings = _options.policy_options(locals(), budget)
    chosen, log = choice(policy), _log.on_pool(jobs, machines, options)
    return Run(_native.simulate(log._log, chosen, settings), log)


@overload
def compare(
    jobs: Jobs,
    machines: Machines | Sequence[Machines] | None = ...,
    *,
    pool_column: None = ...,
    policies: PolicyLike | Iterable[PolicyLike] = ...,
    budget: Share | Iterable[Share] | None = ...,
    work_budget: Share | None = ...,
    aim: Aim | None = ...,
    learn_sizes: bool = ...,
    restart: Share | None = ...,
    cut_off: bool = ...,
    shed_after: float | None = ...,
    epsilon: Share | None = ...,
    optimum: float | None = ...,
    **options: Unpack[ReadOptions],
) -> Comparison: ...
@overload
def compare(
    jobs: Jobs,
    machines: Machines | Sequence[Machines] | None = ...,
    *,
    pool_column: str,
    policies: PolicyLike | Iterable[PolicyLike] = ...,
    budget: Share | Iterable[Share] | None = ...,
    work_budget: Share | None = ...,
    aim: Aim | None = ...,
    learn_sizes: bool = ...,
    restart: Share | None = ...,
    cut_off: bool = ...,
    shed_after: float | None = ...,
    epsilon: Share | None = ...,
    optimum: float | None = ...,
    **options: Unpack[ReadOptions],
) -> ByPool[Comparison]: ...
def compare(
    jobs: Jobs,
    machines: Machines | Sequence[Machines] | None = None,
    *,
    pool_column: str | None = None,
    policies: PolicyLike | Iterable[PolicyLike] = (),
    budget: Share | Iterable[Share] | None = None,
    work_budget: Share | None = None,
    aim: Aim | None = None,
    learn_sizes: bool = False,
    restart: Share | None = None,
    cut_off: bool = True,
    shed_after: float | None = None,
    epsilon: Share | None = None,
    optimum: float | None = None,
    **options: Unpack[ReadOptions],
) -> Comparison | ByPool[Comparison]:
    """Replay jobs under many policies, against a proved lower bound, as `flowtime compare` does.

    >>> jobs = {"release": [0, 0], "size": [9, 1], "weight": [1, 100]}
    >>> comparison = compare(jobs, "1x1", policies=["fifo", "priority"])
    >>> [(row.policy, row.max_weighted_flow) for row in comparison.results]
    [('priority', 100.0), ('fifo', 1000.0)]

    For a log with no weights and no deadlines, the result's `what_if` says what tiers of urgency
    would gain, unless you name `policies`.

    Args:
        jobs: A `Log`, or whatever `read` takes.
        machines: One pool as for `simulate`, or several to compare, such as ["16x1", "24x1"]. A
            list of numbers is the speeds of one pool, and so is a list of groups.
        pool_column: Answer apart for each value of this column, such as a partition, as a `ByPool`.
        policies: Names of built-in policies, and policies of your own. If it names no built-in one,
            the usual ones run too.
        budget: One budget or several. Each is tried beside having none.

    The other arguments are as for `simulate`, and each goes to the policies that can honour it.
    """
    settings = _options.policy_options(locals(), *_several(budget))
    chosen, pools = _choices(policies), _machines.pools(machines)
    if pool_column is not None:
        logs = _log.by_pool(jobs, pool_column, pools or ["auto"], options)
        native = _native.compare_by_pool(_split(pool_column, logs), chosen, settings)
        return ByPool(native, logs, Comparison)
    log = _log.on_pools(jobs, pools, options)
    return Comparison(_native.compare(log._log, chosen, settings), log)


def bound(
    jobs: Jobs,
    machines: Machines | None = None,
    *,
    budget: Share | None = None,
    work_budget: Share | None = None,
    exact: bool = False,
    time_limit: Duration | None = None,
    **options: Unpack[ReadOptions],
) -> Bounds:
    """Bracket the best that any schedule could do, knowing the future, as `flowtime bound` does.

    >>> jobs = {"release": [0, 1, 20], "size": [8, 1, 1], "weight": [1, 5, 1]}
    >>> bound(jobs, "1x1", exact=True).optimum
    10.0

    Args:
        exact: Search until the two bounds meet, or the time is up.
        time_limit: Return the bounds found by then. The default is 10 seconds with `exact`.

    The other arguments are as for `simulate`.
    """
    settings = _options.policy_options(locals(), budget)
    limit = None if time_limit is None else _options.seconds("time_limit", time_limit)
    log = _log.on_pool(jobs, machines, options)
    return Bounds(_native.bound(log._log, settings, bool(exact), limit), log)


@overload
def capacity(
    jobs: Jobs,
    *,
    speed: float = ...,
    offer: Mapping[Any, float] | str | None = ...,
    met: Share | None = ...,
    met_possible: Share | None = ...,
    plot: bool = ...,
    pool_column: None = ...,
    policies: PolicyLike | Iterable[PolicyLike] = ...,
    budget: Share | None = ...,
    work_budget: Share | None = ...,
    aim: Aim | None = ...,
    learn_sizes: bool = ...,
    restart: Share | None = ...,
    cut_off: bool = ...,
    shed_after: float | None = ...,
    epsilon: Share | None = ...,
    optimum: float | None = ...,
    **options: Unpack[ReadOptions],
) -> Capacity: ...
@overload
def capacity(
    jobs: Jobs,
    *,
    speed: float = ...,
    offer: Mapping[Any, float] | str | None = ...,
    met: Share | None = ...,
    met_possible: Share | None = ...,
    plot: bool = ...,
    pool_column: str,
    policies: PolicyLike | Iterable[PolicyLike] = ...,
    budget: Share | None = ...,
    work_budget: Share | None = ...,
    aim: Aim | None = ...,
    learn_sizes: bool = ...,
    restart: Share | None = ...,
    cut_off: bool = ...,
    shed_after: float | None = ...,
    epsilon: Share | None = ...,
    optimum: float | None = ...,
    **options: Unpack[ReadOptions],
) -> ByPool[Capacity]: ...
def capacity(
    jobs: Jobs,
    *,
    speed: float = 1.0,
    offer: Mapping[Any, float] | str | None = None,
    met: Share | None = None,
    met_possible: Share | None = None,
    plot: bool = False,
    pool_column: str | None = None,
    policies: PolicyLike | Iterable[PolicyLike] = (),
    budget: Share | None = None,
    work_budget: Share | None = None,
    aim: Aim | None = None,
    learn_sizes: bool = False,
    restart: Share | None = None,
    cut_off: bool = True,
    shed_after: float | None = None,
    epsilon: Share | None = None,
    optimum: float | None = None,
    **options: Unpack[ReadOptions],
) -> Capacity | ByPool[Capacity]:
    """Find the pool on which each policy meets the jobs' deadlines, as `flowtime capacity` does.

    >>> jobs = {"release": [0, 0, 0], "size": [50, 50, 50]}
    >>> capacity(jobs, deadline_map={"*": "2m"}, policies="fifo").results[0].machines
    2

    Args:
        jobs: A `Log`, or whatever `read` takes. Jobs with no deadlines have them assumed from their
            kinds, as with `deadline_map="auto"`.
        speed: The speed of each machine.
        offer: In place of one speed, types of machine to mix for the lowest price: prices by speed
            such as {1: 0.10, 4: 0.55}, or "1@0.10,4@0.55".
        met: The share of the jobs that must meet their deadlines. A rejected job misses its own.
            The default is all, unless the deadlines are assumed.
        met_possible: The same, of only the jobs that would be on time with no wait. Where the
            deadlines are assumed, the default is 95%.
        plot: Whether to simulate larger and smaller pools too, for the report's plot and for each
            result's `curve`.

    The other arguments are as for `compare`, with one budget at most.
    """
    settings = _options.policy_options(locals(), budget)
    offers = pairs(offer, "@") if isinstance(offer, Mapping) else offer
    if met is not None and met_possible is not None:
        raise InputError("give `met` or `met_possible`, not both")
    if options.get("load") is not None:
        raise InputError("`load` sets the load on a given pool, so it does not go with capacity")
    shares = _share_met(met), _share_met(met_possible)
    goal = Goal(float(speed), offers.split(",") if offers else [], *shares, bool(plot))
    chosen = _choices(policies)
    if pool_column is not None:
        logs = _log.by_pool(jobs, pool_column, [], options)
        native = _native.capacity_by_pool(_split(pool_column, logs), chosen, settings, goal)
        return ByPool(native, logs, Capacity)
    log = _log.prepared(jobs, [], options)
    return Capacity(_native.capacity(log._log, chosen, settings, goal), log)


def verify(
    schedule: TableLike,
    jobs: Jobs,
    machines: Machines | None = None,
    *,
    budget: Share | None = None,
    work_budget: Share | None = None,
    restart: Share | None = None,
    abandoned: TableLike | None = None,
    **options: Unpack[ReadOptions],
) -> Verdict:
    """Check that a schedule is legal, as `flowtime verify` does.

    >>> jobs = {"id": ["a", "b"], "release": [0, 0], "size": [2, 1]}
    >>> mine = {"id": ["a", "b"], "status": ["completed"] * 2, "machine": [0, 0],
    ...         "start": [0, 1], "end": [2, 2]}
    >>> verify(mine, jobs, "1x1").valid
    False

    Args:
        schedule: A result's `schedule`, or a file, a frame or a dict with the columns `id`,
            `status`, `machine`, `start` and `end`.
        jobs: The jobs that it is of, with the same `options` that it was made with.
        machines: The pool that it is on.
        budget: With `work_budget`, what its rejections must stay within at every moment.
        restart: The share of the work done that its abandoned runs must stay within.
        abandoned: Those runs, as `id`, `machine`, `start` and `end`. A `Schedule` brings its own.

    Returns:
        A verdict, which is true if the schedule is legal. An illegal one raises no exception.
    """
    if isinstance(schedule, (Run, Bounds)):
        raise TypeError(f"schedule is a {type(schedule).__name__}: pass its .schedule")
    if abandoned is None and isinstance(schedule, Schedule) and len(schedule.abandoned):
        abandoned = schedule.abandoned
    settings = _options.policy_options(locals(), budget)
    log = _log.on_pool(jobs, machines, options)
    runs = None if abandoned is None else _one_table(abandoned, "abandoned")
    return Verdict(_native.verify(log._log, _one_table(schedule, "schedule"), runs, settings), log)


def _one_table(table: TableLike, name: str) -> _native.Frame | list[str]:
    source = _columns.source(table, name)
    if isinstance(source, list) and len(source) > 1:
        raise InputError(f"{name} must be one file, not {len(source)}")
    return source


def _several(value: Any) -> list[Any]:
    """Return one value, a collection of them, or text with commas, as a list."""
    if isinstance(value, str):
        return value.split(",")
    return list(value) if isinstance(value, Iterable) else [value]


def _share_met(share: Share | None) -> str | None:
    # The command refuses a bare 1, which could be 1%. As a share of deadlines it is plain.
    return None if share is None else "100%" if share == 1 else spelled(share)


def _split(column: str, logs: Mapping[str, Log]) -> tuple[str, list[tuple[str, _native.Log]]]:
    return column, [(name, log._log) for name, log in logs.items()]


def _choices(policies: PolicyLike | Iterable[PolicyLike]) -> list[str | Custom]:
    chosen = [choice(policy, copies=True) for policy in _several(policies)]
    names = [policy.name for policy in chosen if isinstance(policy, Custom)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two policies are called {name!r}: give each its own `name`")
    return chosen
