"""Synthetic workloads."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _machines, _native
from ._errors import InputError
from ._log import Log
from ._machines import Machines
from ._options import Share
from ._plain import pairs, spelled

_DEFAULT_POOL = "2x4,4x2,10x1"
_COMMON = ["jobs", "machines", "load", "seed", "weights"]
_TAKES = {
    "random": [*_COMMON, "arrivals", "sizes", "mean_size"],
    "planted": [*_COMMON, "optimum"],
    "fifo-trap": ["factor"],
    "priority-trap": ["factor"],
    "no-rejection-trap": ["factor", "delay"],
    "work-budget-trap": ["factor"],
}


def generate(
    kind: Literal[
        "random", "planted", "fifo-trap", "priority-trap", "no-rejection-trap", "work-budget-trap"
    ] = "random",
    *,
    jobs: int | None = None,
    machines: Machines | None = None,
    load: Share | None = None,
    seed: int | None = None,
    weights: str | Iterable[float] | Mapping[Any, float] | None = None,
    arrivals: str | None = None,
    sizes: str | None = None,
    mean_size: float | None = None,
    optimum: float | None = None,
    factor: int | None = None,
    delay: int | None = None,
) -> Log:
    """Make the jobs that `flowtime generate` makes. The log remembers the pool that it is for.

    >>> import flowtime
    >>> trap = generate("fifo-trap", factor=50)
    >>> flowtime.simulate(trap, policy="fifo").max_weighted_flow / trap.optimum
    50.0

    Args:
        kind: "random" draws jobs from distributions. "planted" makes them from a schedule, so that
            the optimum is known. Each trap is for one machine, and puts a simple rule far behind.
        jobs: How many. The default is 10,000.
        machines: The pool that the load refers to. The default is "2x4,4x2,10x1".
        load: The work that arrives, as a share of what the pool can do. The default is 0.8.
        seed: The same seed gives the same jobs. The default is 1.
        weights: Weights in equal shares such as [1, 10, 100], which is the default; shares by
            weight such as {1: 90, 100: 10}; or for "random", "stretch" for 1 / size.
        arrivals: For "random": "poisson", or "bursty:20" for a mean of 20 jobs in a burst.
        sizes: For "random": "lognormal[:SIGMA]", "pareto[:SHAPE]", "exponential" or "fixed".
        mean_size: For "random": the mean size in seconds. The default is 1.
        optimum: For "planted": the optimum that the jobs are to have. The default is 1,000.
        factor: For a trap: how many times the optimum its victim's result is. The default is 100.
        delay: For "no-rejection-trap": the seconds between the last long job and the heavy one.

    Raises:
        InputError: If an option is out of range, or is not for this kind.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if given.pop("kind", None) not in _TAKES:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(_TAKES)}")
    options = {}
    for name, value in given.items():
        if name not in _TAKES[kind]:
            raise InputError(f"{name} does not apply to {kind}: it takes {', '.join(_TAKES[kind])}")
        if name != "machines":
            text = pairs(value, ":") if isinstance(value, Mapping) else spelled(value)
            options[name.replace("_", "-")] = text
    pool = _DEFAULT_POOL if machines is None else _machines.pool(machines)
    if kind == "random":
        return Log(_native.random(pool, options))
    if kind == "planted":
        return Log(*_native.planted(pool, options))
    return Log(*_native.trap(kind, options))
