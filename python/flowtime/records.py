"""The parts of results. Each has the fields of the command's JSON, which `docs/output.md` explains.

Times are in seconds, and shares are fractions.
"""

from __future__ import annotations

import functools
import typing
from typing import TYPE_CHECKING, Any

from . import _plots
from ._frames import Tabular

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "AssumedTier",
    "Bound",
    "Caveat",
    "Failure",
    "Figures",
    "Need",
    "Offer",
    "Outcome",
    "PoolAnswer",
    "PoolFacts",
    "Record",
    "Recorded",
    "Rejections",
    "Row",
    "Settings",
    "SpeedUse",
    "Tier",
    "TierWaits",
    "Trial",
    "WhatIf",
    "WhatIfRow",
    "WorstJob",
]


class Record(dict[str, Any]):
    """A JSON object whose fields are also attributes.

    It is a dict, so `json.dumps(record)` and `pandas.DataFrame(records)` work.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        parts = _parts(type(self))
        super().__init__(fields)
        for name in parts.keys() & fields.keys():
            self[name] = _converted(fields[name], parts[name])

    # Hidden from type checkers, so that they catch a misspelt field.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            return self[name] if name in self else object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


@functools.cache
def _parts(record: type) -> dict[str, Any]:
    """Return the types of the fields that hold more records."""
    hints = typing.get_type_hints(record)
    return {name: hint for name, hint in hints.items() if _record_in(hint)}


def _record_in(hint: Any) -> Any:
    held = (hint, *typing.get_args(hint))
    return next((it for it in held if type(it) is type and issubclass(it, Record)), None)


def _converted(value: Any, hint: Any) -> Any:
    record = _record_in(hint)
    if isinstance(value, list):
        return [record(item) for item in value]
    if typing.get_origin(hint) is dict:
        return {key: record(item) for key, item in value.items()}
    return None if value is None else record(value)


class Settings(Record):
    """A policy, and its settings."""

    policy: str
    budget: float | None
    work_budget: float | None
    shed_after: float | None
    epsilon: str | None
    given_optimum: float | None
    cut_off: bool
    restart: float | None
    aim: str | None
    learn_sizes: bool
    sizes: str


class Figures(Record):
    """What a schedule achieves. The figures on deadlines are None where jobs have none."""

    completed: int
    rejected: int
    rejected_weight_share: float
    rejected_work_share: float
    max_weighted_flow: float
    p99_weighted_flow: float
    weighted_mean_flow: float
    makespan: float
    deadlines_met_share: float | None
    deadlines_missed: int | None
    avoidable_misses: int | None
    worst_overrun: float | None
    restarts: int
    abandoned_work_share: float


class Caveat(Record):
    """A reason to read a result with care."""

    kind: str
    text: str


class WorstJob(Record):
    """The job with the largest weighted flow time."""

    id: str
    release: float
    size: float
    weight: float
    machine: int | None
    start: float | None
    end: float


class Rejections(Record):
    """The jobs that were rejected for one reason."""

    jobs: int
    weight: float
    work: float
    weight_share: float
    work_share: float


class Tier(Record):
    """The jobs of one weight, or of one power of ten where there are many weights."""

    name: str | None
    min_weight: float
    max_weight: float
    jobs: int
    completed: int
    rejected: int
    p50_flow: float
    p90_flow: float
    p99_flow: float
    max_flow: float
    max_weighted_flow: float
    deadlines_met_share: float | None
    avoidable_misses: int | None
    impossible_jobs: int | None


class TierWaits(Tier):
    """A tier, with the time that its jobs waited before they started."""

    p50_wait: float
    p99_wait: float
    max_wait: float


class SpeedUse(Record):
    """The machines of one speed."""

    speed: float
    machines: int
    jobs: int
    utilization: float


class Bound(Record):
    """A result that no schedule within a budget can beat."""

    budget: float
    work_budget: float
    lower_bound: float


class PoolFacts(Record):
    """One of the pools of a comparison."""

    pool: str
    machines: int
    pool_basis: str
    impossible_jobs: int | None
    avoidable_misses_at_least: int | None
    load: float | None
    bounds: list[Bound]


class Row(Settings, Figures):
    """One policy's result in a comparison. `ratio` is its result over its `lower_bound`."""

    pool: str
    machines: int
    peak_rejected_weight_share: float
    peak_rejected_work_share: float
    lower_bound: float
    ratio: float | None
    over_budget: bool
    guarantee: float | None
    mean_wait: float
    tiers: list[TierWaits]


class Recorded(Record):
    """What really happened, by the log's own starts and ends."""

    jobs: int
    peak_running: int | None
    max_weighted_flow: float
    p99_weighted_flow: float
    weighted_mean_flow: float
    makespan: float
    deadlines_met_share: float | None
    mean_wait: float
    tiers: list[TierWaits]


class Failure(Settings):
    """A policy that could not handle the jobs."""

    pool: str
    error: str


class Offer(Record):
    """A type of machine that can be bought."""

    speed: float
    price: float


class Trial(Record):
    """A policy's result on one pool."""

    machines: int | None
    pool: str | None
    price: float | None
    load: float | None
    max_weighted_flow: float | None
    deadlines_met_share: float | None
    avoidable_misses: int | None
    rejected_weight_share: float | None
    rejected_work_share: float | None


class Need(Settings, Trial):
    """The pool that one policy needs. Its figures are None if none was found to suffice."""

    exhaustive: bool
    larger_pool_that_fails: str | None
    error: str | None
    curve: list[Trial]


class AssumedTier(Record):
    """Kinds of job that were given one deadline, because the log gave none."""

    name: str
    deadline: float
    median_size: float
    jobs: int
    kinds: int
    examples: list[str]


class Outcome(Figures):
    """What a policy achieves on one pool, with its waits."""

    mean_wait: float
    tiers: list[TierWaits]


class WhatIfRow(Settings, Outcome):
    """One policy under assumed tiers: its figures on the log's pool, and `machines` needed."""

    machines: int | None
    on_smallest_pool: Outcome | None


class WhatIf(Record, Tabular):
    """What tiers and deadlines would gain on a log that has none. `finding` says it in words."""

    finding: str
    caveats: list[Caveat]
    kind_column: str | None
    tiers: list[AssumedTier]
    impossible_jobs: int
    met: float
    met_possible: float | None
    allowed_misses: int
    speed: float
    at_least: int | None
    pool: str
    smallest_pool: str | None
    results: list[WhatIfRow]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the machines that each policy needs, with Matplotlib, and return the axes."""
        return _plots.machines(ax, self.results, self.at_least, is_assumed=True)

    def _rows(self) -> list[Any]:
        return self.results

    def _leading(self) -> list[str]:
        return ["policy", "sizes", "machines", "deadlines_met_share", "avoidable_misses"]

    def _caption(self) -> str:
        return f"The machines are those that each needs. The other figures are on {self.pool}."


class PoolAnswer(Record):
    """One pool of a log that covers several. Unless it has an `error`, it has a result's fields."""

    name: str
    jobs: int
    error: str | None
