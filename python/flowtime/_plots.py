"""Results as Matplotlib plots. It is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._table import Schedule

Rows: TypeAlias = Sequence[Mapping[str, Any]]

# What tells two rows apart, and how to say it.
_DETAILS = {
    "sizes": "{} sizes",
    "aim": "aim {}",
    "budget": "budget {:.2%}",
    "restart": "restarts {:.0%}",
    "shed_after": "shed after {:g}",
}
# Past this ratio between bars, the short ones would vanish on a linear scale.
_WIDE_RANGE = 100


def jobs(ax: Axes | None, schedule: Schedule, title: str) -> Axes:
    """Draw a dot for each job that completed, and a mark at the foot for each rejection."""
    ax = ax or _new(4.0)
    releases, heights = schedule["release"], schedule["weighted_flow"]
    label = "weighted flow time"
    if "deadline" in schedule.columns:
        pairs = zip(schedule["flow"], schedule["deadline"], strict=True)
        heights = [flow / allowed if flow and allowed else None for flow, allowed in pairs]
        label = "flow time / deadline"
        ax.axhline(1, color="black", linestyle="--", linewidth=1, label="deadline")
    tiers = schedule["tier"] if "tier" in schedule.columns else [None] * len(schedule)
    # A legend has room for only a few.
    has_few = len(set(tiers)) <= 10
    dots: dict[str, list[tuple[float, float]]] = {}
    for tier, release, height in zip(tiers, releases, heights, strict=True):
        if height:
            dots.setdefault((has_few and tier) or "completed", []).append((release, height))
    for tier, points in dots.items():
        xs, ys = zip(*points, strict=True)
        ax.plot(xs, ys, ".", markersize=3, label=_literal(tier), rasterized=True)
    fates = zip(releases, schedule["status"], strict=True)
    if rejected := [release for release, status in fates if status == "rejected"]:
        foot = ax.get_xaxis_transform()
        ax.plot(rejected, [0.02] * len(rejected), "|k", label="rejected", transform=foot)
    if dots:
        ax.set_yscale("log")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=2, frameon=False)
    ax.set(xlabel="release (s)", ylabel=label)
    ax.set_title(_literal(title), fontsize="medium", wrap=True)
    return ax


def results(ax: Axes | None, rows: Rows, *, by_deadlines: bool) -> Axes:
    """Draw each policy's misses, or its worst weighted flow time."""
    if by_deadlines:
        missed = [100 * (1 - row["deadlines_met_share"]) for row in rows]
        return _bars(ax, rows, missed, "deadlines missed (%)")
    return _bars(ax, rows, [row["max_weighted_flow"] for row in rows], "worst weighted flow time")


def machines(ax: Axes | None, rows: Rows, least: int | None, *, is_assumed: bool) -> Axes:
    """Draw the machines that each policy needs."""
    label = "machines needed for assumed deadlines" if is_assumed else "machines needed"
    return _bars(ax, rows, [row["machines"] for row in rows], label, least)


def prices(ax: Axes | None, rows: Rows, least: float | None) -> Axes:
    """Draw the price of the pool that each policy needs."""
    return _bars(ax, rows, [row["price"] for row in rows], "price of the pool needed", least)


def stacked(titles: Sequence[str]) -> list[Axes]:
    """Return axes one above another."""
    size = (8, 2.8 * len(titles))
    _, grid = _pyplot().subplots(len(titles), squeeze=False, figsize=size, layout="constrained")
    for (ax,), title in zip(grid, titles, strict=True):
        ax.set_title(_literal(title))
    return [ax for (ax,) in grid]


def _name(row: Mapping[str, Any], rows: Rows) -> str:
    """Return a row's policy, with whatever tells it from the other rows of that policy."""
    alike = [other for other in rows if other["policy"] == row["policy"]]
    details = {**_DETAILS, "pool": "on {}"} if "ratio" in row else _DETAILS
    said = [
        form.format(row[field])
        for field, form in details.items()
        if row[field] is not None and any(other[field] != row[field] for other in alike)
    ]
    return f"{row['policy']} ({', '.join(said)})" if said else str(row["policy"])


def _bars(
    ax: Axes | None,
    rows: Rows,
    values: Sequence[float | None],
    label: str,
    least: float | None = None,
) -> Axes:
    ax = ax or _new(1.2 + 0.32 * len(rows))
    lengths = [value or 0 for value in values]
    names = [_literal(_name(row, rows)) for row in rows]
    bars = ax.barh(range(len(rows)), lengths, tick_label=names)
    ax.bar_label(bars, list(map(_note, rows, values)), padding=3, fontsize="small")
    if least is not None:
        ax.axvline(least, color="black", linestyle="--", linewidth=1)
        label += f"\n(dashed: every scheduler needs at least {least:g})"
    if lengths and min(lengths) > 0 and max(lengths) > _WIDE_RANGE * min(lengths):
        ax.set_xscale("log")
    ax.yaxis.set_inverted(True)
    ax.margins(x=0.25)
    ax.set_xlabel(label)
    return ax


def _note(row: Mapping[str, Any], value: float | None) -> str:
    if value is None:
        return "none found"
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    weight, work = row["rejected_weight_share"], row["rejected_work_share"]
    return f"{figure} (rejects {weight:.2%} of weight, {work:.1%} of work)" if weight else figure


def _literal(text: str) -> str:
    """Keep Matplotlib from taking a user's text for mathematics, or from hiding it in a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def _new(height: float) -> Axes:
    ax: Axes = _pyplot().subplots(figsize=(8, height), layout="constrained")[1]
    return ax


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as pyplot
    except ImportError as error:
        raise ImportError("plot() needs Matplotlib: pip install matplotlib") from error
    return pyplot
