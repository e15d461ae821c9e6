"""The answers of `simulate`, `bound` and `verify`, and what all answers share."""

from __future__ import annotations

import json
import pathlib
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from . import _native, _plots, _views
from ._errors import Error
from ._log import Log
from ._options import Path
from ._table import Schedule
from .records import Caveat, Figures, Record, Rejections, Settings, SpeedUse, Tier, WorstJob

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Native = TypeVar("Native", bound=_native.Answer)


class Result(Record, Generic[Native]):
    """The fields of the command's JSON. `print` shows the command's text."""

    format_version: int

    def __init__(self, native: Native, log: Log | None) -> None:
        super().__init__(json.loads(native.json))
        self._json, self._text = native.json, native.text
        self._kept: Native | None = native
        self._log = log

    @property
    def log(self) -> Log:
        """The jobs. `print(result.log)` says how they were read."""
        self._whole()
        if self._log is None:
            raise Error("each pool has a log of its own: see .answers[name].log")
        return self._log

    def to_json(self) -> str:
        """Return what the command prints with `--json`."""
        return self._json

    def __str__(self) -> str:
        return self._text.rstrip("\n")

    def __repr__(self) -> str:
        return f"<flowtime.{type(self).__name__}: {self._gist()}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_json": self._json, "_text": self._text, "_kept": None}

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return _views.preformatted(str(self))

    def _gist(self) -> str:
        raise NotImplementedError

    def _whole(self) -> Native:
        if self._kept is None:
            raise Error("a result that was pickled or copied keeps only its fields and its text")
        return self._kept


class Page(Result[Native]):
    """A result that also makes a web page."""

    def to_html(self) -> str:
        """Return the page that the command writes with `--report`. It needs no network."""
        raise NotImplementedError

    def write_html(self, path: Path) -> None:
        """Write `to_html()` to a file."""
        pathlib.Path(path).write_text(self.to_html(), encoding="utf-8")


class Run(Page[_native.Run], Settings, Figures):
    """What one policy did with the jobs: the fields of `flowtime simulate --json`.

    With deadlines, the figure to read first is `deadlines_met_share`, and with weights alone
    `max_weighted_flow`. `rejected_weight_share` and `rejected_work_share` are what was turned away
    to reach it.
    """

    caveats: list[Caveat]
    live: bool
    machines: int
    pool: str
    pool_basis: str
    load: float | None
    jobs: int
    skipped: int
    failed: int
    cancelled: int
    impossible_jobs: int | None
    worst_job: WorstJob | None
    guess: float | None
    guarantee: float | None
    rejected_by_reason: dict[str, Rejections]
    tiers: list[Tier]
    speeds: list[SpeedUse]

    @cached_property
    def schedule(self) -> Schedule:
        """What became of each job."""
        return Schedule(*self._whole().tables(), self.log._index)

    def to_html(self) -> str:
        """Return the page of `flowtime simulate --report`, simulating the usual rivals for it."""
        return self._whole().page()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each job's weighted flow time by its release, with Matplotlib, and return the axes.

        With deadlines, it is the flow time over the deadline, so the jobs above 1 were late.
        """
        return _plots.jobs(ax, self.schedule, self._gist())

    def _gist(self) -> str:
        if (met := self.deadlines_met_share) is None:
            return f"{self.policy} on {self.pool}, {_outcome(self)}"
        return (
            f"{self.policy} on {self.pool}, {_views.percent(met)} of deadlines met, {_cost(self)}"
        )


class Bounds(Result[_native.Bounds]):
    """How good any schedule could be: the fields of `flowtime bound --json`.

    No schedule beats `lower_bound`, and `schedule` reaches `upper_bound`. `optimum` is None unless
    the two meet.
    """

    jobs: int
    skipped: int
    machines: int
    pool: str
    budget: float | None
    work_budget: float | None
    lower_bound: float
    upper_bound: float
    optimum: float | None
    upper_bound_from: str
    rejected_weight_share: float
    rejected_work_share: float
    timed_out: bool
    impossible_jobs: int | None
    avoidable_misses_at_least: int | None

    @cached_property
    def schedule(self) -> Schedule:
        """The schedule behind the upper bound."""
        return Schedule(*self._whole().tables(), self.log._index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the jobs of `schedule` as `Run.plot` does, and return the axes."""
        return _plots.jobs(ax, self.schedule, f"the optimum is {self._gist()}")

    def _gist(self) -> str:
        return f"from {self.lower_bound:g} to {self.upper_bound:g}"


class Verdict(Result[_native.Answer]):
    """Whether a schedule is legal, which is also its truth value: `assert flowtime.verify(...)`.

    An illegal one has a `problem`, and a legal one has figures.
    """

    valid: bool
    problem: str | None
    jobs: int | None
    rejected: int | None
    rejected_weight_share: float | None
    rejected_work_share: float | None
    restarts: int | None
    abandoned_work_share: float | None
    max_weighted_flow: float | None

    def __bool__(self) -> bool:
        return self.valid

    def _gist(self) -> str:
        return f"valid, {_outcome(self)}" if self.valid else f"invalid, {self.problem}"


def _outcome(result: Run | Verdict) -> str:
    return f"worst weighted flow time {result.max_weighted_flow:g}, {_cost(result)}"


def _cost(result: Run | Verdict) -> str:
    return (
        f"rejecting {result.rejected_weight_share:.2%} of the weight and "
        f"{result.rejected_work_share:.2%} of the work"
    )


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Find the classes that the pickles of release 0.2 look for here."""
        if name not in ("Capacity", "Comparison"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import _rankings

        return getattr(_rankings, name)
