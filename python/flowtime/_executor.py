"""A `concurrent.futures.Executor` that schedules by weight."""

from __future__ import annotations

import contextvars
import functools
import itertools
import os
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from concurrent.futures.thread import ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

from . import _live, _machines, _native, _workers
from ._arguments import MachineSpec
from ._errors import InputError
from ._live import Exceptions, QueueOptions, Stats
from ._machines import Labels, Machines
from ._native import Request
from ._options import Aim, Duration, Share
from ._policy import PolicyLike
from ._workers import Worker, Workers

__all__ = ["Executor", "Submitter", "Worker", "current_worker", "current_workers"]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MAX_WORKERS = 10_000
_numbers = itertools.count()


class _Base(ThreadPoolExecutor):
    """A `ThreadPoolExecutor` in type alone, because `loop.set_default_executor` takes no other."""

    def map(
        self,
        fn: Callable[..., Result],
        *iterables: Iterable[Any],
        timeout: float | None = None,
        chunksize: int = 1,
        buffersize: int | None = None,
    ) -> Iterator[Result]:
        """Return `map(fn, *iterables)`, with each call submitted.

        Args:
            timeout: The most seconds to wait for all the results.
            chunksize: It has no effect, as for any threads.
            buffersize: The most calls whose results have not been taken. The rest are submitted as
                you iterate. By default, all are submitted at once.
        """
        if buffersize is None:
            return super().map(fn, *iterables, timeout=timeout)
        if not isinstance(buffersize, int):
            raise TypeError("buffersize must be an integer or None")
        if buffersize < 1:
            raise ValueError("buffersize must be None or > 0")
        end = None if timeout is None else time.monotonic() + timeout
        # This holds `self`. Python 3.14's own `map` does not, and stops short once that is gone.
        unsent = (self.submit(fn, *args) for args in zip(*iterables, strict=False))
        return _results(deque(itertools.islice(unsent, buffersize)), unsent, end)


def _results(
    sent: deque[Future[Result]], unsent: Iterator[Future[Result]], end: float | None
) -> Iterator[Result]:
    try:
        while sent:
            sent[0].result(None if end is None else end - time.monotonic())
            sent.extend(itertools.islice(unsent, 1))
            yield sent.popleft().result()
    finally:
        while sent:
            sent.pop().cancel()


class Executor(_Base):
    """Runs calls on threads of different speeds, the urgent ones in good time.

    >>> with Executor(machines="1x4,2x1") as executor:
    ...     urgent = executor.options(deadline="2s").submit(pow, 2, 10)
    ...     squares = executor.map(pow, range(4), [2] * 4)
    ...     urgent.result(), list(squares)
    (1024, [0, 1, 4, 9])

    It stands in for `ThreadPoolExecutor`, but calls do not start in the order given. It learns how
    long each kind of call takes, and may keep a worker free for urgent calls while others wait. A
    thread is only as fast as what it drives: use `current_worker` to pick its GPU or its server.

    Args:
        machines: The workers: "2x4,4x2" for two of speed 4 and four of speed 2, a count of workers
            of speed 1, a file, or a list of speeds or of groups such as
            {"count": 2, "host": "a", "labels": "gpu"}. The default is as many as
            `ThreadPoolExecutor` has.
        policy: The name of a built-in policy, or a `Policy` of your own.
        budget: The share of the arrived weight that may be rejected, such as "1%" or 0.01. The
            future of a rejected call raises `Rejected`. With no budget, nothing is rejected, and a
            call that has started never is.
        work_budget: The share of the arrived work that may be. The default is five times `budget`.
        shed_after: For a simple policy with a budget, the weight × wait at which it rejects.
        aim: For "adaptive": "deadlines" to miss few of them, which is the default once jobs have
            any, or "worst" to keep the worst weighted flow time small.
        max_queue: The most calls that may wait. Past it, the future of a call that cannot start at
            once raises `Rejected`. By default there is no limit.
        eject_on: The exceptions that may be a worker's fault, such as a broken GPU's. One that
            raises them where others do not is taken out of use, and tried again later.
        max_workers: Another name for a count of `machines`.
        thread_name_prefix: The start of each thread's name.
        initializer: Called with `initargs` in each worker's thread, before that takes any call. If
            it raises, the executor is broken, and calls raise `BrokenThreadPool`.
        initargs: The arguments of `initializer`.
    """

    def __init__(
        self,
        machines: Machines | None = None,
        *,
        policy: PolicyLike = "adaptive",
        budget: Share | None = None,
        work_budget: Share | None = None,
        shed_after: float | None = None,
        aim: Aim | None = None,
        max_queue: int | None = None,
        eject_on: Exceptions = (),
        max_workers: int | None = None,
        thread_name_prefix: str = "",
        initializer: Callable[..., object] | None = None,
        initargs: Iterable[object] = (),
    ) -> None:
        self._pool = Workers(QueueOptions(locals()))
        self._machines = _listed(machines, max_workers)
        self._max_workers = len(self._machines)
        self._widest: dict[str, int] = {}
        workers = [
            Worker(index, speed, host or None, frozenset(labels.split()))
            for index, (speed, host, labels) in enumerate(self._machines)
        ]
        prepare = None if initializer is None else functools.partial(initializer, *initargs)
        weakref.finalize(self, self._pool.close)
        self._pool.start(workers, thread_name_prefix or f"flowtime-{next(_numbers)}", prepare)

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        """Schedule `fn(*args, **kwargs)` with a weight of 1 and no deadline, and return its future.

        Every keyword goes to `fn`. To give the call a weight or a deadline, use `options`.
        """
        return self._pool.submit(Request(_kind_of(fn)), fn, args, kwargs)

    def options(
        self,
        *,
        weight: float | None = None,
        deadline: Duration | None = None,
        kind: str | int | None = None,
        size: Duration | None = None,
        needs: Labels = (),
        slots: int = 1,
    ) -> Submitter:
        """Return a way into this executor for calls with these options.

        Args:
            weight: How much each second from a call's submission to its end counts. The default
                is 1.
            deadline: In place of a weight, the time that a call should take in all, wait included:
                seconds, a timedelta or text such as "5m". It is an aim and no timeout. Once calls
                have deadlines, one without is background work: it goes last, but does not starve.
            kind: A label for calls that take about as long as each other. The default is the name
                of the function.
            size: Your estimate of a call's time on a worker of speed 1, which is taken as evidence.
            needs: Labels that its workers must have.
            slots: How many workers it takes at once, all on one host. It runs in the thread of one
                of them, and `current_workers` gives them all.

        Raises:
            InputError: If an option is out of range, or no workers could ever serve such a call.
        """
        request = _live.request(
            weight=weight, deadline=deadline, kind=kind, size=size, needs=needs, slots=slots
        )
        if request.is_constrained:
            self._admit(request)
        return Submitter(self, request, has_kind=kind is not None)

    def _admit(self, request: Request) -> None:
        self._pool.locked(self._pool.dispatcher.admit, request)
        if (needs := " ".join(request.needs)) not in self._widest:
            self._widest[needs] = _native.widest(self._machines, needs)
        if (most := self._widest[needs]) < request.slots:
            found = f"the most on one host is {most}" if most else "no worker has them"
            raise InputError(f"a call cannot have {_live.described(request)}: {found}")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Take no more calls, and free the threads once those that were submitted are done.

        Args:
            wait: Whether to return only then.
            cancel_futures: Whether to cancel the calls that have no worker yet.
        """
        self._pool.close()
        if cancel_futures:
            self._pool.cancel_waiting()
        if wait:
            self._pool.join()

    def stats(self) -> Stats:
        """Return how many calls wait and run, and what has become of the rest.

        A call counts as running until its future's callbacks have returned.
        """
        return Stats(**self._pool.locked(self._pool.dispatcher.stats))

    def estimate(self, kind: str | int | Callable[..., object]) -> float:
        """Return the seconds that a kind of call, or a function, is expected to take at speed 1."""
        request = Request(_kind_of(kind) if callable(kind) else str(kind))
        return self._pool.locked(self._pool.dispatcher.estimate, request)

    def __repr__(self) -> str:
        return f"<flowtime.Executor: {self._max_workers} workers>"


class Submitter(_Base):
    """An `Executor` with options for its calls, as `Executor.options` returns it.

    It has `submit` and `map`, and goes wherever an executor does, as in `loop.run_in_executor`. It
    owns no threads, so shutting it down does nothing.
    """

    def __init__(self, executor: Executor, request: Request, *, has_kind: bool) -> None:
        self._executor, self._request, self._has_kind = executor, request, has_kind
        self._max_workers = executor._max_workers

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        """Schedule `fn(*args, **kwargs)` with these options, and return its future."""
        request = self._request if self._has_kind else self._request.of_kind(_kind_of(fn))
        return self._executor._pool.submit(request, fn, args, kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Do nothing: the threads are the executor's."""


def current_worker() -> Worker:
    """Return the worker that runs this call, or this initializer.

    >>> devices = ["cuda:0", "cpu"]
    >>> with Executor(machines=[8, 1]) as executor:
    ...     executor.submit(lambda: devices[current_worker().index]).result()
    'cuda:0'

    Raises:
        RuntimeError: If this thread is not an `Executor`'s worker.
    """
    worker: Worker | None = getattr(_workers.local, "worker", None)
    if worker is None:
        raise RuntimeError("this thread is not a worker of a flowtime.Executor")
    return worker


def current_workers() -> list[Worker]:
    """Return all the workers that this call holds, for one that takes several `slots`.

    >>> with Executor(machines=4) as executor:
    ...     len(executor.options(slots=2).submit(current_workers).result())
    2

    Raises:
        RuntimeError: If this thread is not an `Executor`'s worker.
    """
    worker, job = current_worker(), _workers.local.job
    held: list[Worker] = [worker] if job is None else _workers.local.workers.workers_of(job)
    return sorted(held, key=lambda it: it.index)


def _listed(machines: Machines | None, max_workers: int | None) -> list[MachineSpec]:
    if max_workers is not None:
        if machines is not None:
            raise InputError("give machines or max_workers, not both")
        if max_workers <= 0:
            raise InputError("max_workers must be greater than 0")
        machines = max_workers
    if machines is None:
        machines = min(32, (getattr(os, "process_cpu_count", os.cpu_count)() or 1) + 4)
    pool = _machines.pool(machines)
    checked = _native.machines_of(pool)
    if len(checked) > _MAX_WORKERS:
        raise InputError(f"each worker is a thread, and the most is {_MAX_WORKERS:,}")
    # A list keeps its order, so that a worker's index leads to the user's own device.
    return checked if isinstance(pool, str) else pool


def _kind_of(fn: Any) -> str:
    """Return a name that the calls of one function share, and those of two do not."""
    while isinstance(fn, functools.partial):
        # `asyncio.to_thread` submits every function through `Context.run`.
        is_in_context = type(getattr(fn.func, "__self__", None)) is contextvars.Context
        fn = fn.args[0] if is_in_context and fn.args else fn.func
    # A proxy, such as that of a remote procedure, may answer for any attribute at all.
    named = fn if isinstance(getattr(fn, "__qualname__", None), str) else type(fn)
    name = f"{getattr(named, '__module__', '')}.{named.__qualname__}"
    if name.endswith("<lambda>") and hasattr(fn, "__code__"):
        return f"{name}:{fn.__code__.co_firstlineno}"
    return name
