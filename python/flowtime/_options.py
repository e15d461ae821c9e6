"""The options that the functions share: their types, and their way to the native module."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

from . import _native
from ._arguments import PolicyOptions
from ._errors import InputError
from ._plain import spelled

Path: TypeAlias = str | os.PathLike[str]
Share: TypeAlias = float | str
"""A fraction below 1, or text such as "1%"."""
Aim: TypeAlias = Literal["deadlines", "worst"]
"""What `adaptive` keeps small: the number of missed deadlines, or the worst weighted flow time."""
Duration: TypeAlias = float | str | datetime.timedelta
"""Seconds, a timedelta, or text such as "5m"."""


class ArrowTable(Protocol):
    """A pandas or Polars frame, or anything else with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: None, /) -> object: ...


TableLike: TypeAlias = Path | ArrowTable | Mapping[str, Iterable[Any]]


class ReadOptions(TypedDict, total=False):
    """How to read a log. Each is the command's flag of the same name: `flowtime inspect --help`."""

    format: Literal["csv", "json", "swf", "sacct", "batsim", "parquet", "xlsx"]
    columns: Sequence[str]
    where: Mapping[str, object] | Sequence[str] | str
    id_column: str
    release_column: str
    size_column: str
    start_column: str
    end_column: str
    kind_column: str
    processors_column: str
    slots_column: str
    needs_column: str
    weight_column: str
    estimate_column: str
    weight_map: Mapping[Any, float] | str
    deadline_column: str
    due_column: str
    deadline_map: Mapping[Any, Duration | None] | str
    stretch: bool
    stretch_floor: Duration
    time_unit: str
    load: Share
    skip_invalid: bool
    serial_only: bool
    times_processors: bool
    size_error: float
    seed: int
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy", "ymd"]
    clock: Literal["mm:ss", "hh:mm"]
    time_zone: str | datetime.tzinfo
    release_unit: str
    size_unit: str
    list: str
    sheet: str
    encoding: str
    flops: float


def flags(options: Mapping[str, object]) -> list[tuple[str, str]]:
    """Return options for reading as flags and their values. None stands for the default."""
    known = _native.option_names()
    for name in options:
        if name not in known:
            from difflib import get_close_matches

            likely = {*known, "budget", "policy", "policies", "learn_sizes"} - {name}
            hint = "".join(f"; did you mean {it!r}?" for it in get_close_matches(name, likely, 1))
            raise TypeError(f"got an unexpected keyword argument {name!r}{hint}")
    given = {name: value for name, value in options.items() if value is not None}
    conditions = [("where", condition) for condition in _conditions(given.pop("where", []))]
    return [(name, spelled(value)) for name, value in given.items()] + conditions


def _conditions(where: Any) -> list[str]:
    """Return `COLUMN=VALUE`, a list of such, or values by column, as a list of such."""
    if not isinstance(where, Mapping):
        return [where] if isinstance(where, str) else list(where)
    conditions = []
    for column, wanted in where.items():
        is_list = isinstance(wanted, Iterable) and not isinstance(wanted, (str, bytes))
        if not (values := list(wanted) if is_list else [wanted]):
            raise InputError(f"`where` has no value for {column!r}, and so would keep no row")
        conditions += [f"{column}={'' if value is None else spelled(value)}" for value in values]
    return conditions


def seconds(name: str, duration: Duration) -> float:
    """Return the seconds in the value of the option `name`."""
    if isinstance(duration, str):
        return _native.seconds(name.replace("_", "-"), duration)
    value = (
        duration.total_seconds() if isinstance(duration, datetime.timedelta) else float(duration)
    )
    if not value >= 0:
        raise InputError(f"{name} must be a time of zero or more, not {duration!r}")
    return value


def policy_options(keywords: Mapping[str, Any], *budgets: Share | None) -> PolicyOptions:
    """Return those of a function's keyword arguments that are a policy's settings."""

    def text(name: str) -> str | None:
        return None if keywords.get(name) is None else spelled(keywords[name])

    return PolicyOptions(
        budgets=[spelled(budget) for budget in budgets if budget is not None],
        work_budget=text("work_budget"),
        cut_off=bool(keywords.get("cut_off", True)),
        learn_sizes=bool(keywords.get("learn_sizes", False)),
        settings={name: it for name in _native.setting_names() if (it := text(name)) is not None},
    )
