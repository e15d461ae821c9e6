"""Turns on backends, for asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager
from typing import Generic, TypeVar

from . import _live, _machines
from ._balancer import Balancer, Slot
from ._errors import InputError
from ._live import Exceptions, QueueOptions, Stats
from ._machines import Labels
from ._native import Request
from ._options import Aim, Duration, Share
from ._policy import PolicyLike

Backend = TypeVar("Backend")


class Pool(Generic[Backend]):
    """Gives each request its turn on one of your backends, the urgent ones in good time.

    >>> async def main():
    ...     pool = Pool(budget="1%")
    ...     pool.add("http://gpu-a", speed=2, slots=4)
    ...     pool.add("http://gpu-b", slots=4)
    ...     async with pool.slot(deadline=2, kind="chat") as backend:
    ...         print("sending to", backend)
    >>> asyncio.run(main())
    sending to http://gpu-a

    A backend is any object: a URL, a client, a GPU's number. The pool only hands it out. It learns
    how long each kind of request holds its slot, and may keep a slot free for urgent requests while
    others wait. Like asyncio's own locks, it is for one event loop at a time, and one thread.

    Args:
        backends: Backends to `add` now, each with a speed of 1 and one slot.
        policy: The name of a built-in policy, or a `Policy` of your own.
        budget: The share of the arrived weight that may be rejected, such as "1%" or 0.01. With
            none, nothing is rejected. A request that has its slot is never rejected.
        work_budget: The share of the arrived work that may be. The default is five times `budget`.
        shed_after: For a simple policy with a budget, the weight × wait at which it rejects.
        aim: For "adaptive": "deadlines" to miss few of them, which is the default once jobs have
            any, or "worst" to keep the worst weighted flow time small.
        max_queue: The most requests that may wait. Past it, one that cannot start at once raises
            `Rejected`. By default there is no limit.
        eject_on: The exceptions from a block that may be its backend's fault. A backend that has
            them where others do not is taken out of use, and tried again later. With `()`, none is.
    """

    def __init__(
        self,
        backends: Iterable[Backend] = (),
        *,
        policy: PolicyLike = "adaptive",
        budget: Share | None = None,
        work_budget: Share | None = None,
        shed_after: float | None = None,
        aim: Aim | None = None,
        max_queue: int | None = None,
        eject_on: Exceptions = Exception,
    ) -> None:
        if isinstance(backends, (str, dict)):
            raise TypeError("backends must be a list; use add() to give one a speed or slots")
        self._balancer: Balancer[Backend] = Balancer(QueueOptions(locals()))
        for backend in backends:
            self.add(backend)

    def slot(
        self,
        *,
        weight: float | None = None,
        deadline: Duration | None = None,
        kind: str | int | None = None,
        size: Duration | None = None,
        needs: Labels = (),
        slots: int = 1,
        avoid: Iterable[Backend] = (),
    ) -> AbstractAsyncContextManager[Backend, None]:
        """Wait for a turn, and hold it for the length of an `async with` block.

        The slot is given back however the block ends, and a task that is cancelled while it waits
        leaves the queue. Only a block that ends without an exception teaches anything about sizes.
        While the pool has no backend that could serve a request, it waits for one.

        Args:
            weight: How much each second from now to the block's end counts. The default is 1.
            deadline: In place of a weight, the time that the request should take in all, wait
                included: seconds, a timedelta or text such as "500ms". It is an aim and no
                timeout: for one of those, use `asyncio.timeout`. Once requests have deadlines, one
                without is background work: it goes last, but does not starve.
            kind: A label for requests that take about as long as each other.
            size: Your estimate of its time on a backend of speed 1, which is taken as evidence.
            needs: Labels that its backend must have.
            slots: How many of one backend's slots it takes.
            avoid: For a retry, the backends that it has failed on. It goes to another, unless no
                other is in use.

        Raises:
            Rejected: On entering, if the queue is full or the policy turns the request away.
        """
        if isinstance(avoid, (str, dict)):
            raise TypeError(f"avoid must be a list of backends, such as [{avoid!r}]")
        request = _live.request(
            weight=weight, deadline=deadline, kind=kind, size=size, needs=needs, slots=slots
        )
        if request.is_constrained:
            self._balancer.admit(request)
        return Slot(self._balancer, request, avoid)

    def add(
        self, backend: Backend, *, speed: float = 1.0, slots: int = 1, labels: Labels = ()
    ) -> None:
        """Add a backend, or change the speed, slots and labels of one that equals it.

        The requests that it already has count against its new number of slots.

        Args:
            backend: What `slot` is to give.
            speed: How fast it serves one request, beside the others: at 2, in half the time.
            slots: How many requests it serves at once.
            labels: What it has, for requests with `needs`: words such as "gpu big".
        """
        if not 1e-30 <= speed <= 1e30:
            raise InputError(f"speed must be above zero and finite, not {speed!r}")
        words = _machines.words("labels", labels)
        self._balancer.add(backend, float(speed), _live.checked_slots(slots), words)

    def remove(self, backend: Backend) -> None:
        """Give a backend no more requests. Those that it has go on to their end.

        Raises:
            KeyError: If it is not in the pool.
        """
        member = self._balancer.find(backend)
        if member is None or not member.slots:
            raise KeyError(backend)
        self._balancer.remove(member)

    async def drain(self, backend: Backend) -> None:
        """Remove a backend if it is in the pool, and wait until it has no requests."""
        if (member := self._balancer.find(backend)) is not None:
            self._balancer.remove(member)
            if self._balancer.dispatcher.load(member.id):
                member.draining.append(drained := asyncio.get_running_loop().create_future())
                await drained

    @property
    def backends(self) -> list[Backend]:
        """The backends that have been added and not removed."""
        return [member.backend for member in self._balancer.members.values() if member.slots]

    @property
    def ejected(self) -> list[Backend]:
        """Those of the `backends` that are out of use for failing, until a probe works."""
        return [it.backend for it in self._balancer.members.values() if it.slots and not it.is_up]

    def stats(self) -> Stats:
        """Return how many requests wait and run, and what has become of the rest."""
        return Stats(**self._balancer.dispatcher.stats())

    def estimate(self, kind: str | int | None = None) -> float:
        """Return the seconds that a request of this kind is expected to take at a speed of 1."""
        return self._balancer.dispatcher.estimate(Request(_live.label(kind)))

    def __repr__(self) -> str:
        stats, slots = self.stats(), sum(member.slots for member in self._balancer.members.values())
        return f"<flowtime.Pool: {slots} slots, {stats.running} running, {stats.waiting} waiting>"
