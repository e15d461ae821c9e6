"""What `Executor` and `Pool` share."""

from __future__ import annotations

import logging
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from . import _machines, _options
from ._errors import InputError
from ._machines import Labels
from ._native import Dispatcher, Outcome, Request
from ._options import Duration
from ._policy import choice
from ._views import percent

Item = TypeVar("Item")
Exceptions: TypeAlias = type[Exception] | tuple[type[Exception], ...]

QUEUE_FULL = "queue_full"

logger = logging.getLogger("flowtime")


@dataclass(frozen=True)
class Stats:
    """What an `Executor` or a `Pool` has done since it was made.

    Attributes:
        waiting: How many jobs wait now.
        running: How many run now.
        completed: How many ran to their end.
        failed: How many raised an exception.
        cancelled: How many were cancelled, waiting or running.
        rejected: How many the policy turned away.
        rejected_weight_share: Their fraction of all the weight that has arrived.
        rejected_work_share: Their fraction of the work, by the sizes that were estimated for them.
        max_weighted_flow: The largest weight × seconds from arrival to end of any that completed.
        overflowed: How many found the queue full. They are not among the `rejected`.
        deadlines_met: How many completed by their deadlines.
        deadlines_missed: How many with a deadline completed after it, were rejected or found the
            queue full. One that failed or was cancelled counts as neither met nor missed.
    """

    waiting: int
    running: int
    completed: int
    failed: int
    cancelled: int
    rejected: int
    rejected_weight_share: float
    rejected_work_share: float
    max_weighted_flow: float
    overflowed: int = 0
    deadlines_met: int = 0
    deadlines_missed: int = 0

    @property
    def deadlines_met_share(self) -> float | None:
        """The fraction of the deadlines that were met, or None until one is met or missed."""
        settled = self.deadlines_met + self.deadlines_missed
        return self.deadlines_met / settled if settled else None

    def __str__(self) -> str:
        counts = [
            "waiting",
            "running",
            "completed",
            "failed",
            "cancelled",
            "rejected",
            "overflowed",
        ]
        parts = [f"{getattr(self, it):,} {it}" for it in counts if getattr(self, it)]
        if self.deadlines_met_share is not None:
            parts.insert(0, f"{percent(self.deadlines_met_share)} of deadlines met")
        return ", ".join(parts) or "no jobs yet"


class QueueOptions:
    """The keyword arguments that both constructors take, checked."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        if keywords["policy"] == "windowed":
            raise InputError("windowed holds each job for very long, and is for study: use guarded")
        self._policy = choice(keywords["policy"])
        # The sizes of real work are unknown, and it cannot be stopped.
        live = {**keywords, "cut_off": False, "learn_sizes": True}
        self._policy_options = _options.policy_options(live, keywords["budget"])
        self.max_queue: int | None = keywords["max_queue"]
        if self.max_queue is not None and not 0 <= operator.index(self.max_queue) < 2**62:
            raise InputError(f"max_queue must be zero or more, or None, not {self.max_queue!r}")
        given = keywords["eject_on"]
        self._eject_on = given if isinstance(given, tuple) else (given,)
        if not all(isinstance(it, type) and issubclass(it, Exception) for it in self._eject_on):
            raise TypeError(
                f"eject_on must be a class of Exception or a tuple of them, not {given!r}"
            )

    def dispatcher(
        self,
        on_reject: Callable[[tuple[Item, str]], object],
        on_health: Callable[[tuple[int, bool]], object],
    ) -> Dispatcher[Item]:
        """Return a dispatcher with no backends yet."""
        ejects = bool(self._eject_on)
        dispatcher = Dispatcher(self._policy, self._policy_options, ejects, on_reject, on_health)
        dispatcher.set_max_queue(self.max_queue)
        return dispatcher

    def outcome_of(self, error: type[BaseException]) -> Outcome:
        """Return how a job that raised this has ended."""
        return Outcome.FAULT if issubclass(error, self._eject_on) else Outcome.FAILED


def request(
    *,
    weight: float | None,
    deadline: Duration | None,
    kind: str | int | None,
    size: Duration | None,
    needs: Labels,
    slots: int,
) -> Request:
    """Return a job's options, checked."""
    seconds = None
    if deadline is not None:
        if weight is not None:
            raise InputError("give a weight or a deadline, not both: the weight is 1 / deadline")
        seconds = _options.seconds("deadline", deadline)
        if not 1e-30 <= seconds <= 1e30:
            raise InputError(f"a deadline must be above zero and finite, not {deadline!r}")
        weight = 1 / seconds
    return Request(
        label(kind),
        1.0 if weight is None else weight,
        seconds,
        None if size is None else _options.seconds("size", size),
        _machines.words("needs", needs),
        checked_slots(slots),
    )


def checked_slots(slots: int) -> int:
    """Return a count of slots that is in range."""
    if not 1 <= operator.index(slots) <= 100_000:
        raise InputError(f"slots must be from 1 to 100,000, not {slots!r}")
    return slots


def label(kind: str | int | None) -> str:
    """Return a kind as the dispatcher knows it."""
    return "" if kind is None else str(kind)


def described(request: Request) -> str:
    """Return what a request asks for, such as "2 slots with the labels 'big gpu'"."""
    slots = "a slot" if request.slots == 1 else f"{request.slots} slots"
    return f"{slots} with the labels {' '.join(request.needs)!r}" if request.needs else slots


def log_health(unit: object, is_up: bool) -> None:
    """Say that a backend or a worker has been ejected, or is back."""
    if is_up:
        logger.info("%r is back in use", unit)
    else:
        logger.warning("%r fails where others do not: it is out of use until a probe works", unit)
