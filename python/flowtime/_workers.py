"""The threads behind an `Executor`. They hold no reference to it, so that it can be collected.

Each worker is a thread with an inbox. One more thread, the manager, does what no caller is there to
do: it wakes the policy, withdraws cancelled calls and fails rejected ones. A future's callbacks are
the user's code, so no future that could have any is resolved while the lock is held.
"""

from __future__ import annotations

import functools
import logging
import math
import os
import threading
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from concurrent.futures.thread import BrokenThreadPool
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, TypeAlias, TypeVar

from . import _live
from ._errors import Rejected
from ._live import QueueOptions
from ._native import Dispatcher, Outcome, Request

Result = TypeVar("Result")


@dataclass(frozen=True)
class Worker:
    """One of an `Executor`'s threads.

    Attributes:
        index: Its place in the executor's `machines`, from 0. For a file, or text such as
            "1x1,2x4", workers are numbered fastest first.
        speed: Its speed.
        host: Its host, if it was given one.
        labels: Its labels.
    """

    index: int
    speed: float
    host: str | None = None
    labels: frozenset[str] = frozenset()


class QueuedFuture(Future[Result]):
    """A future that gives up its place in the queue when it is cancelled."""

    _job = -1
    _cancelled_jobs: deque[int]
    _manager: SimpleQueue[Message]

    def cancel(self) -> bool:
        # Only a message: the collector may call this in a thread that holds the lock.
        if is_cancelled := super().cancel():
            self._cancelled_jobs.append(self._job)
            self._manager.put(None)
        return is_cancelled


Call: TypeAlias = tuple[QueuedFuture[Any], Callable[..., Any], tuple[Any, ...], dict[str, Any]]
# For the manager: a call to fail and why, a backend and whether it is up, or a nudge to look round.
Message: TypeAlias = tuple[Call, str | BaseException] | tuple[int, bool] | None

local = threading.local()


class Workers:
    """Threads and their queue."""

    def __init__(self, options: QueueOptions) -> None:
        self.manager: SimpleQueue[Message] = SimpleQueue()
        self.dispatcher: Dispatcher[Call] = options.dispatcher(self.manager.put, self.manager.put)
        self.threads: list[threading.Thread] = []
        self.broken: tuple[str, BaseException | None] | None = None
        self._options = options
        self._lock = threading.RLock()
        self._inboxes: list[SimpleQueue[Call | None]] = []
        self._by_backend: dict[int, Worker] = {}
        self._cancelled_jobs: deque[int] = deque()
        # The workers that have no call to run, but are not yet free: each is room for one more.
        self._nearly_free: set[int] = set()
        self._closed = ""
        self._origin = monotonic()
        self._due = math.inf

    def start(
        self, workers: Sequence[Worker], name: str, initializer: Callable[[], object] | None
    ) -> None:
        """Start the threads. With no initializer, the workers join at once and all together."""
        if _exiting.is_set():
            raise RuntimeError("cannot start an executor after interpreter shutdown")
        _watch_exit()
        _all.add(self)
        try:
            for worker in workers:
                self._inboxes.append(SimpleQueue())
                if initializer is None:
                    self._add(worker)
                else:
                    self._nearly_free.add(worker.index)
                self._spawn(f"{name}_{worker.index}", self._work, worker, initializer)
            self._spawn(f"{name}_manager", self._manage)
        except BaseException:
            self._stop_workers()
            raise

    def submit(
        self,
        request: Request,
        fn: Callable[..., Result],
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
    ) -> Future[Result]:
        """Queue a call."""
        future: QueuedFuture[Result] = QueuedFuture()
        future._cancelled_jobs, future._manager = self._cancelled_jobs, self.manager
        # Kept until the lock is free, since dropping a call may run the user's finalizers.
        withdrawn: list[Call] = []
        self.locked(self._enqueue, request, (future, fn, args, kwargs), withdrawn)
        return future

    def locked(self, act: Callable[..., Result], *arguments: object) -> Result:
        """Call `act` with the lock held, in a thread that Ctrl-C may interrupt.

        On Python 3.14, an interruption just as a `with` block begins leaves its lock held.
        """
        try:
            self._lock.acquire()
            return act(*arguments)
        finally:
            try:  # noqa: SIM105
                self._lock.release()
            except RuntimeError:
                # The interruption came first. Only an `RLock` can tell.
                pass

    def workers_of(self, job: int) -> list[Worker]:
        """Return the workers that a running call holds."""
        return [self._by_backend[it] for it in self.locked(self.dispatcher.backends_of, job)]

    def close(self, cause: str = "shutdown") -> None:
        """Take no more calls, and end the threads once all are done. It needs no lock."""
        self._closed = self._closed or cause
        self.manager.put(None)

    def cancel_waiting(self) -> None:
        """Cancel every call that has no worker yet."""
        for future, *_ in self.locked(self.dispatcher.cancel_all, self._now()):
            future.cancel()
            future.set_running_or_notify_cancel()
        self.manager.put(None)

    def join(self) -> None:
        """Wait for the threads to end."""
        if threading.current_thread() in self.threads:
            raise RuntimeError("an executor's own thread cannot wait for it to shut down")
        for thread in self.threads:
            thread.join()

    def _spawn(self, name: str, target: Callable[..., None], *args: object) -> None:
        thread = threading.Thread(name=name, target=target, args=args)
        thread.start()
        self.threads.append(thread)

    def _now(self) -> float:
        return monotonic() - self._origin

    def _add(self, worker: Worker) -> None:
        machine = (worker.speed, worker.host or "", " ".join(worker.labels))
        inbox = self._inboxes[worker.index]
        self._by_backend[self.dispatcher.set_backend(self._now(), machine, 1, inbox.put)] = worker

    def _enqueue(self, request: Request, call: Call, withdrawn: list[Call]) -> None:
        if self.broken is not None:
            raise self._broken_error()
        if self._closed:
            raise RuntimeError(f"cannot schedule new futures after {self._closed}")
        if (limit := self._options.max_queue) is not None:
            self._withdraw_cancelled(withdrawn)
            self.dispatcher.set_max_queue(limit + len(self._nearly_free))
        call[0]._job = self.dispatcher.next_id
        if self._step(self.dispatcher.submit, request, call) is False:
            _fail(call[0], Rejected(_live.QUEUE_FULL))

    def _step(self, act: Callable[..., object], *arguments: object) -> object:
        """With the lock held, call a method of the dispatcher that decides, and return its answer.

        The manager is nudged if it must wake sooner than it meant to, or may be done.
        """
        try:
            answer = act(monotonic() - self._origin, *arguments)
        except Exception as error:
            self._break("the executor's policy has failed", error)
            answer = None
        due = self.dispatcher.next_wake
        if due < self._due or (self._closed and not self.dispatcher.waiting):
            self._due = min(due, self._due)
            self.manager.put(None)
        return answer

    def _withdraw_cancelled(self, withdrawn: list[Call]) -> None:
        while self._cancelled_jobs:
            call = self.dispatcher.cancel(self._now(), self._cancelled_jobs.popleft())
            if call is not None:
                withdrawn.append(call)
                # This wakes `concurrent.futures.wait`, and runs no callback.
                call[0].set_running_or_notify_cancel()

    def _break(self, message: str, cause: BaseException) -> None:
        self.broken = self.broken or (message, cause)
        for call in self.dispatcher.cancel_all(self._now()):
            self.manager.put((call, self._broken_error()))

    def _broken_error(self) -> BrokenThreadPool:
        assert self.broken is not None
        error = BrokenThreadPool(self.broken[0])
        error.__cause__ = self.broken[1]
        return error

    def _work(self, worker: Worker, initializer: Callable[[], object] | None) -> None:
        local.worker, local.workers, local.job = worker, self, None
        inbox, end = self._inboxes[worker.index], self.dispatcher.end
        if initializer is not None:
            self._initialize(worker, initializer)
        while (call := inbox.get()) is not None:
            local.job = job = call[0]._job
            outcome = self._run(call, worker)
            del call
            with self._lock:
                self._nearly_free.discard(worker.index)
                self._step(end, job, outcome)

    def _initialize(self, worker: Worker, initializer: Callable[[], object]) -> None:
        """Run the initializer, and only then join, so that its time is no call's."""
        try:
            initializer()
        except BaseException as error:
            logging.getLogger("concurrent.futures").critical("an initializer failed", exc_info=True)
            with self._lock:
                self._break("a worker's initializer has failed", error)
            return
        with self._lock:
            self._nearly_free.discard(worker.index)
            self._add(worker)
            self._step(self.dispatcher.decide)

    def _run(self, call: Call, worker: Worker) -> Outcome:
        future, fn, args, kwargs = call
        if not future.set_running_or_notify_cancel():
            return Outcome.CANCELLED
        try:
            result = fn(*args, **kwargs)
        except BaseException as error:
            self._nearly_free.add(worker.index)
            _resolve(future.set_exception, error)
            return self._options.outcome_of(type(error))
        else:
            self._nearly_free.add(worker.index)
            _resolve(future.set_result, result)
            return Outcome.COMPLETED
        finally:
            # A traceback holds this frame, which must not lead back to the future.
            del call, future, fn, args, kwargs

    def _manage(self) -> None:
        while self._handle_message():
            pass
        self._stop_workers()

    def _handle_message(self) -> bool:
        """Do the manager's next piece of work, and return whether there may be more."""
        try:
            message = self.manager.get(timeout=min(max(self._due - self._now(), 0.0), 3600.0))
        except Empty:
            message = None
        match message:
            case (int(backend), bool(is_up)):
                _live.log_health(self._by_backend[backend], is_up)
            case ((QueuedFuture() as future, *_), str(reason)):
                _fail(future, Rejected(reason))
            case ((QueuedFuture() as future, *_), BaseException() as error):
                _fail(future, error)
        withdrawn: list[Call] = []
        with self._lock:
            self._withdraw_cancelled(withdrawn)
            if self.dispatcher.waiting:
                # It is awake, and needs no nudge.
                self._due = -math.inf
                self._step(self.dispatcher.decide)
            self._due = self.dispatcher.next_wake
            return not (self._closed and not self.dispatcher.waiting and self.manager.empty())

    def _stop_workers(self) -> None:
        for inbox in self._inboxes:
            inbox.put(None)


def _fail(future: QueuedFuture[Any], error: BaseException) -> None:
    if future.set_running_or_notify_cancel():
        _resolve(future.set_exception, error)


def _resolve(setter: Callable[[Any], None], value: object) -> None:
    """Resolve a future. A callback that raises SystemExit must not take the thread with it."""
    try:
        setter(value)
    except BaseException:
        logging.getLogger("concurrent.futures").exception("a future could not be resolved")


_all: weakref.WeakSet[Workers] = weakref.WeakSet()
_exiting = threading.Event()


@functools.cache
def _watch_exit() -> None:
    # Python joins its threads before it calls atexit's functions. This earlier hook is the one that
    # ThreadPoolExecutor uses.
    threading._register_atexit(_finish)  # type: ignore[attr-defined]
    os.register_at_fork(after_in_child=_orphan)


def _finish() -> None:
    _exiting.set()
    remaining = list(_all)
    for workers in remaining:
        workers.close("interpreter shutdown")
    for workers in remaining:
        workers.join()


def _orphan() -> None:
    """In a forked child, make each executor refuse work: its threads are not there."""
    for workers in _all:
        workers._lock, workers.threads = threading.RLock(), []
        workers.broken = ("an executor cannot be used after a fork: make one in this process", None)
    _all.clear()
