"""Policies of the user's own."""

from __future__ import annotations

import abc
import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ._arguments import Custom
from ._native import Job, Machine, Turn


class Policy(abc.ABC):
    """A rule of your own for starting and rejecting jobs. Subclass it, and write `decide`.

    >>> import flowtime
    >>> class Heaviest(flowtime.Policy):
    ...     def decide(self, turn):
    ...         queue = sorted(turn.waiting, key=lambda job: -job.weight)
    ...         for job, machine in zip(queue, turn.idle):
    ...             turn.start(job, machine)
    >>> jobs = {"release": [0, 0], "size": [9, 1], "weight": [1, 100]}
    >>> flowtime.simulate(jobs, machines=1, policy=Heaviest).max_weighted_flow
    100.0

    Wherever a policy's name goes, so does the class or an instance. `simulate`, `Executor` and
    `Pool` use an instance itself, so you can look at it afterwards. `compare` and `capacity` use a
    deep copy for each of their simulations, on threads of their own.

    It is not given jobs that need labels or several slots: those are refused.

    The other methods tell of what has happened since the last turn, in order, for a policy that
    keeps a queue of its own. Its name in results is that of its class, unless it has a `name`.
    """

    @abc.abstractmethod
    def decide(self, turn: Turn, /) -> None:
        """Start and reject jobs, by calling the methods of `turn`.

        It is called whenever something has happened, at the time given to `turn.wake_at`, and
        perhaps at other times too. In the end every job must be started or rejected.
        """

    def arrived(self, now: float, job: Job, /) -> None:  # noqa: B027
        """Note that a job has begun to wait. One that was restarted arrives again."""

    def withdrawn(self, now: float, job: Job, /) -> None:  # noqa: B027
        """Note that a job no longer waits: it was cancelled, or the guard took it over."""

    def ended(self, now: float, job: Job, machine: Machine, /) -> None:  # noqa: B027
        """Note that a job no longer runs, or that its machine is no longer yours."""


@dataclass(frozen=True)
class Guarded:
    """A policy of your own under the guard, which bounds how badly it can do.

    The guard leaves the policy alone until it neglects a job for very long, and then takes that job
    over. It needs a `budget`, from which it may reject jobs too. With true sizes, a run's
    `guarantee` is then a proved limit on its worst weighted flow time. That limit is a safety net
    and no forecast.

    Attributes:
        policy: A subclass of `Policy`, or an instance of one.
    """

    policy: Policy | type[Policy]


Name: TypeAlias = Literal[
    "adaptive",
    "guarded",
    "windowed",
    "fifo",
    "priority",
    "reserved",
    "sjf",
    "density",
    "aging",
    "greedy",
    "edf",
    "backfill",
]
# Any text is allowed, since names often come from a loop or a file. The literals are for editors.
PolicyLike: TypeAlias = Name | str | Policy | type[Policy] | Guarded


def choice(policy: PolicyLike, *, copies: bool = False) -> str | Custom:
    """Return a built-in policy's name, or how to make the user's: with `copies`, many times."""
    if isinstance(policy, str):
        return policy
    inner = policy.policy if isinstance(policy, Guarded) else policy
    make: Callable[[], Policy]
    if isinstance(inner, Policy):
        make = functools.partial(copy.deepcopy, inner) if copies else lambda: inner
        name = type(inner).__name__
    elif isinstance(inner, type) and issubclass(inner, Policy):
        make, name = inner, inner.__name__
    else:
        names = "" if isinstance(policy, Guarded) else 'a name such as "adaptive", '
        raise TypeError(
            f"a policy must be {names}a subclass of flowtime.Policy or an instance of one, "
            f"not {inner!r}"
        )
    if isinstance(given := getattr(inner, "name", None), str):
        name = given
    is_guarded = isinstance(policy, Guarded)
    return Custom(f"guarded {name}" if is_guarded else name, make, is_guarded)
