"""The answers of `compare` and `capacity`, which have a row for each policy."""

from __future__ import annotations

import typing
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from . import _native, _plots, _views
from ._frames import Tabular
from ._log import Log
from ._results import Native, Page
from .records import (
    AssumedTier,
    Caveat,
    Failure,
    Need,
    Offer,
    PoolAnswer,
    PoolFacts,
    Recorded,
    Row,
    WhatIf,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEWER_FIELDS: dict[str, Any] = {"what_if": None, "assumed_tiers": [], "ranked_by": "worst"}
_REJECTED = ["rejected_weight_share", "rejected_work_share"]


class Ranking(Page[Native], Tabular):
    """A result with a row for each policy. Its frames have `results` and then `variants`."""

    caveats: list[Caveat]
    jobs: int
    skipped: int
    finding: str
    assumed_tiers: list[AssumedTier]
    what_if: WhatIf | None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A pickle of release 0.2 has none of these.
        for name, default in _NEWER_FIELDS.items():
            if name in typing.get_type_hints(type(self)):
                self.setdefault(name, default)

    def _rows(self) -> list[Any]:
        return [*self["results"], *self["variants"]]

    def _answer(self) -> Ranking[Native] | WhatIf:
        """Return the part that the command's text leads with."""
        return self.what_if or self

    def _notebook_page(self) -> str:
        return self.to_html()

    def _repr_html_(self) -> str:
        if self._kept is None:
            return super()._repr_html_()
        answer = self._answer()
        caveats = [_native.keywords(caveat.text) for caveat in answer.caveats]
        return "".join(
            [
                _views.paragraph(_native.keywords(answer.finding)),
                answer._leading_html(),
                *map(_views.paragraph, caveats),
                _views.framed(self._notebook_page()),
            ]
        )


class Comparison(Ranking[_native.Comparison]):
    """Many policies on the same jobs: the fields of `flowtime compare --json`.

    `results` has a row for each policy, budget and pool, best first. `variants` has more rows for
    some of those policies, such as `adaptive` with learned sizes.

    For a log with no weights and no deadlines, the answer is `what_if`: what each policy would do
    if the jobs had tiers of urgency. If none can be assumed, `no_what_if` says why.
    """

    no_what_if: str | None
    ranked_by: str
    pools: list[PoolFacts]
    recorded: Recorded | None
    results: list[Row]
    variants: list[Row]
    failures: list[Failure]

    def to_html(self) -> str:
        """Return the page of `flowtime compare --report`, for which it tries more budgets."""
        return self._whole().page(sweep=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a bar for each policy, with Matplotlib, and return the axes.

        It shows the deadlines missed, or without deadlines the worst weighted flow time. Where
        there is a `what_if`, it shows that.
        """
        if self.what_if is not None:
            return self.what_if.plot(ax)
        return _plots.results(ax, self._rows(), by_deadlines=self.ranked_by == "deadlines")

    def _leading(self) -> list[str]:
        figures = ["max_weighted_flow", "ratio"]
        if self.ranked_by == "deadlines":
            figures = ["deadlines_met_share", "avoidable_misses", "worst_overrun"]
        return ["policy", "sizes", "pool", *figures, "budget", *_REJECTED]

    def _notebook_page(self) -> str:
        return self._whole().page(sweep=False)

    def _gist(self) -> str:
        if self.what_if is not None:
            return _needs(self.what_if)
        gist = f"{len(self._rows())} results for {self.jobs:,} jobs"
        # Only those that a real queue could match.
        fair = [row for row in self._rows() if row.sizes != "true" and not row.rejected]
        if self.ranked_by != "deadlines" or not fair or len(self.pools) > 1:
            return gist
        best = max(fair, key=lambda row: row.deadlines_met_share)
        share = _views.percent(best.deadlines_met_share)
        return f"{best.policy} meets {share} of deadlines, {gist}"


class Capacity(Ranking[_native.Capacity]):
    """The pool that each policy needs: the fields of `flowtime capacity --json`.

    No scheduler can do with fewer machines than `at_least`, which is None if no number is enough.
    """

    met: float
    met_possible: float | None
    allowed_misses: int
    impossible_jobs: int
    speed: float | None
    offers: list[Offer]
    at_least: int | None
    price_at_least: float | None
    results: list[Need]
    variants: list[Need]

    def to_html(self) -> str:
        """Return the page of `flowtime capacity --report`. Its plot needs `plot=True`."""
        return self._whole().page()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the machines that each policy needs, or their price, and return the axes."""
        if self.offers:
            return _plots.prices(ax, self._rows(), self.price_at_least)
        return _plots.machines(ax, self._rows(), self.at_least, is_assumed=bool(self.assumed_tiers))

    def _leading(self) -> list[str]:
        pool = ["pool", "price"] if self.offers else ["machines"]
        return ["policy", "sizes", *pool, "deadlines_met_share", "budget", *_REJECTED]

    def _gist(self) -> str:
        if self.what_if is not None:
            return _needs(self.what_if)
        return "no pool suffices" if self.at_least is None else f"at least {self.at_least} machines"


Answer = TypeVar("Answer", Comparison, Capacity)


class ByPool(Page[_native.ByPool], Tabular, Generic[Answer]):
    """An answer for each value of `pool_column`: the fields of the command's JSON with that flag.

    `answers` has each pool's own result. Its frames have all their rows, under a column `name`.
    """

    pool_column: str
    by_pool: list[PoolAnswer]

    def __init__(self, native: _native.ByPool, logs: Mapping[str, Log], kind: type[Answer]) -> None:
        super().__init__(native, None)
        self._answers: dict[str, Answer] = {
            name: kind(part, logs[name]) for name, part in native.parts
        }

    @property
    def answers(self) -> dict[str, Answer]:
        """The result of each pool that has one, by name. `by_pool` has the others' errors."""
        return self._answers

    def to_html(self) -> str:
        """Return the page that the command writes with `--report`."""
        return self._whole().page()

    def plot(self) -> list[Axes]:
        """Draw each pool's plot, one above another, and return Matplotlib's axes."""
        axes = _plots.stacked(list(self.answers))
        return [answer.plot(ax) for answer, ax in zip(self.answers.values(), axes, strict=True)]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_answers": self._answers}

    def _rows(self) -> list[Any]:
        return [{"name": name, **row} for name, it in self.answers.items() for row in it._rows()]

    def _leading(self) -> list[str]:
        return ["name", *next(iter(self.answers.values()))._leading()]

    def _repr_html_(self) -> str:
        if self._kept is None:
            return super()._repr_html_()
        lines = [
            f"{pool.name}: {pool.error or self.answers[pool.name]._answer().finding}"
            for pool in self.by_pool
        ]
        leads = "".join(_views.paragraph(_native.keywords(line)) for line in lines)
        return leads + _views.framed(self.to_html())

    def _gist(self) -> str:
        return f"{len(self.by_pool)} pools by {self.pool_column!r}"


def _needs(what_if: WhatIf) -> str:
    needs = (f"{row.policy} {row.machines or 'none found'}" for row in what_if.results)
    return f"machines needed for assumed deadlines: {', '.join(needs)}"
