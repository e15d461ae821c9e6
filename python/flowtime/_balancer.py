"""The workings of a `Pool`. No change here has an await in its midst."""

from __future__ import annotations

import asyncio
import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from types import TracebackType
from typing import Any, Generic, TypeVar

from . import _live
from ._errors import Rejected
from ._live import QueueOptions
from ._native import Dispatcher, Outcome, Request

Backend = TypeVar("Backend")

# So that requests with ever new needs fill neither the log nor memory.
_MOST_WARNINGS = 100


@dataclass(eq=False)
class Member(Generic[Backend]):
    """A backend. It has no slots once it has been removed, and is kept until it has no requests."""

    backend: Backend
    host: str
    id: int = -1
    slots: int = 0
    labels: frozenset[str] = frozenset()
    is_up: bool = True
    draining: list[asyncio.Future[None]] = field(default_factory=list)

    def grant(self, slot: Slot[Backend]) -> None:
        slot.member = self
        slot.wake()


class Balancer(Generic[Backend]):
    """The backends, the requests that wait for them, and the policy's timer."""

    def __init__(self, options: QueueOptions) -> None:
        self.options = options
        # By id, because a backend need not be hashable.
        self.members: dict[int, Member[Backend]] = {}
        self.dispatcher: Dispatcher[Slot[Backend]] = options.dispatcher(
            _reject, functools.partial(_note_health, self.members)
        )
        self._hosts = 0
        self._warned: set[tuple[int, frozenset[str]]] = set()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._origin = 0.0
        self._timer: asyncio.TimerHandle | None = None
        # When the policy wants to decide again, and when the timer will ring.
        self._due = self._timer_due = math.inf
        self._failure: Exception | None = None

    def add(self, backend: Backend, speed: float, slots: int, labels: str) -> None:
        known = self.find(backend)
        # Each is a host of its own, so that requests are spread over equal ones.
        self._hosts += 1
        member = known or Member(backend, str(self._hosts))
        member.id = self.dispatcher.set_backend(
            self._now(),
            (speed, member.host, labels),
            slots,
            member.grant,
            known.id if known else None,
        )
        member.is_up |= not member.slots
        member.backend, member.slots, member.labels = backend, slots, frozenset(labels.split())
        self.members[member.id] = member
        self._decide()

    def find(self, backend: Backend) -> Member[Backend] | None:
        members = self.members.values()
        return next((it for it in members if it.backend is backend or it.backend == backend), None)

    def remove(self, member: Member[Backend]) -> None:
        member.slots = 0
        self.dispatcher.remove_backend(self._now(), member.id)
        self._check_drained(member)
        self._decide()

    def _check_drained(self, member: Member[Backend]) -> None:
        if not self.dispatcher.load(member.id):
            while member.draining:
                _resolve(member.draining.pop())
            if not member.slots:
                del self.members[member.id]

    def admit(self, request: Request) -> None:
        """Refuse what the policy cannot honour, and warn once of what no backend could serve."""
        if self.dispatcher.admit(request):
            return
        shape = slots, needs = request.slots, frozenset(request.needs)
        fits = [it.slots >= slots and it.labels >= needs for it in self.members.values()]
        is_new = shape not in self._warned and len(self._warned) < _MOST_WARNINGS
        if fits and not any(fits) and is_new:
            self._warned.add(shape)
            wanted = _live.described(request)
            _live.logger.warning("no backend has %s: such requests wait until one is added", wanted)

    def enter(self, slot: Slot[Backend]) -> None:
        loop = asyncio.get_running_loop()
        if loop is not self._loop:
            self._move_to(loop)
        if self._failure is not None:
            raise RuntimeError("the pool's policy has failed") from self._failure
        avoid = [member.id for backend in slot.avoid if (member := self.find(backend))]
        slot.job = self.dispatcher.next_id
        if self._step(self.dispatcher.submit, slot.request, slot, avoid) is False:
            raise Rejected(_live.QUEUE_FULL)

    def _move_to(self, loop: asyncio.AbstractEventLoop) -> None:
        if self._loop is not None and self._loop.is_running():
            raise RuntimeError("the pool is in use by another event loop")
        if self._timer is not None:
            self._timer.cancel()
        self._origin = loop.time() - self._now()
        self._loop, self._timer, self._timer_due = loop, None, math.inf

    def withdraw(self, job: int) -> None:
        if self.dispatcher.cancel(self._now(), job) is not None:
            self._step(self.dispatcher.decide)

    def release(self, job: int, member: Member[Backend], outcome: Outcome) -> None:
        self._step(self.dispatcher.end, job, outcome)
        if member.draining or not member.slots:
            self._check_drained(member)

    def _now(self) -> float:
        return 0.0 if self._loop is None else self._loop.time() - self._origin

    def _decide(self) -> None:
        if self.dispatcher.waiting:
            self._step(self.dispatcher.decide)

    def _step(self, act: Callable[..., object], *arguments: object, at: float = 0.0) -> object:
        """Call a method of the dispatcher that decides, and see that it is woken in time."""
        try:
            answer = act(max(self._now(), at), *arguments)
        except Exception as error:
            self._failure, answer = self._failure or error, None
            for slot in self.dispatcher.cancel_all(self._now()):
                slot.error = RuntimeError("the pool's policy has failed")
                slot.error.__cause__ = self._failure
                slot.wake()
        self._due = self.dispatcher.next_wake
        self._set_timer()
        return answer

    def _set_timer(self) -> None:
        """The time due changes at most steps, so a timer is replaced only by an earlier one."""
        if self._due < self._timer_due and self._loop is not None and not self._loop.is_closed():
            if self._timer is not None:
                self._timer.cancel()
            self._timer = self._loop.call_at(self._origin + self._due, self._ring)
            self._timer_due = self._due

    def _ring(self) -> None:
        is_due = self._due <= self._timer_due
        self._timer, self._timer_due = None, math.inf
        if is_due:
            self._step(self.dispatcher.decide, at=self._due)
        else:
            self._set_timer()


class Slot(Generic[Backend]):
    """One request's way through the pool."""

    __slots__ = ("avoid", "balancer", "error", "job", "member", "request", "waiter")

    def __init__(
        self, balancer: Balancer[Backend], request: Request, avoid: Iterable[Backend]
    ) -> None:
        self.balancer = balancer
        self.request = request
        self.avoid = avoid
        self.job = -1
        self.member: Member[Backend] | None = None
        self.error: Exception | None = None
        self.waiter: asyncio.Future[None] | None = None

    async def __aenter__(self) -> Backend:
        if self.job >= 0:
            raise RuntimeError("a slot is entered once: call pool.slot() for each request")
        self.balancer.enter(self)
        if self.member is None and self.error is None:
            self.waiter = asyncio.get_running_loop().create_future()
            try:
                await self.waiter
            except BaseException:
                # The turn may have come between the cancellation and now.
                self._leave(Outcome.CANCELLED)
                self.balancer.withdraw(self.job)
                raise
        if self.member is None:
            raise self._take_error()
        return self.member.backend

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        # There is no await here, so a second cancellation cannot come before the slot is free.
        if kind is None:
            self._leave(Outcome.COMPLETED)
        elif issubclass(kind, Exception):
            self._leave(self.balancer.options.outcome_of(kind))
        else:
            self._leave(Outcome.CANCELLED)

    def wake(self) -> None:
        if self.waiter is not None:
            _resolve(self.waiter)

    def _leave(self, outcome: Outcome) -> None:
        member, self.member = self.member, None
        if member is not None:
            self.balancer.release(self.job, member, outcome)

    def _take_error(self) -> Exception:
        """Give up the error, whose traceback will lead back here."""
        error, self.error = self.error, None
        assert error is not None
        return error


def _reject(rejection: tuple[Slot[Any], str]) -> None:
    slot, reason = rejection
    slot.error = Rejected(reason)
    slot.wake()


def _note_health(members: dict[int, Member[Any]], change: tuple[int, bool]) -> None:
    member, is_up = members.get(change[0]), change[1]
    if member is not None and member.is_up != is_up:
        member.is_up = is_up
        _live.log_health(member.backend, is_up)


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done() and not future.get_loop().is_closed():
        future.set_result(None)
