"""Reading a log of jobs."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _columns, _machines, _native, _options, _views
from ._arguments import PoolSpec
from ._errors import InputWarning
from ._machines import Machines
from ._options import Path, ReadOptions, TableLike
from ._table import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Log(Table):
    """Jobs that have been read, in order of release. Every function takes one in place of a path.

    `print(log)` says how the input was understood. As a `Table` it has `id`, `release`, `size` and
    `weight`, and where the input gave them `estimate`, `kind`, `tier`, `deadline`, `needs`,
    `slots`, and the recorded `start` and `end`.

    Attributes:
        optimum: For generated jobs whose optimum is known, the least worst weighted flow time of
            any schedule on their `pools` that rejects nothing. Otherwise None.
    """

    def __init__(
        self, native: _native.Log, optimum: float | None = None, index: Any = None
    ) -> None:
        self._log, self._index = native, index
        self.optimum = optimum

    @cached_property
    def _native(self) -> _native.Table:  # type: ignore[override]
        return self._log.table()

    @property
    def source(self) -> str:
        """The name of what was read."""
        return self._log.source

    @property
    def pools(self) -> list[str]:
        """The pools that it was read for, which the functions use unless they are given others."""
        return self._log.pools

    @property
    def skipped(self) -> int:
        """How many rows could not be used."""
        return self._log.skipped

    @property
    def notes(self) -> list[str]:
        """Choices made in reading that you may want to check."""
        return self._log.notes

    @property
    def warnings(self) -> list[str]:
        """Signs that the log may not mean what it was taken to."""
        return self._log.warnings

    def __len__(self) -> int:
        return len(self._log)

    def __str__(self) -> str:
        return self._log.describe().rstrip("\n")

    def __repr__(self) -> str:
        return f"<flowtime.Log: {len(self):,} jobs from {self.source!r}>"

    def _repr_html_(self) -> str:
        return _views.preformatted(str(self)) + super()._repr_html_()


Jobs: TypeAlias = Log | TableLike | Sequence[Path]


def read(
    jobs: TableLike | Sequence[Path],
    machines: Machines | None = None,
    **options: Unpack[ReadOptions],
) -> Log:
    """Read a log of jobs once, to look at it or to ask several questions of it.

    Columns are recognised by their headings, as the command recognises them. The plainest table has
    `release` (when each job arrived), `size` (its seconds on a machine of speed 1) and `weight`.

    >>> log = read({"submitted": [0, 5], "runtime": [30, 2], "queue": ["batch", "urgent"]},
    ...            weight_column="queue", weight_map={"urgent": 100, "*": 1})
    >>> log["weight"]
    [1.0, 100.0]

    Args:
        jobs: A file in any format that the command reads, a list of such files, a pandas or Polars
            frame, anything else with `__arrow_c_stream__`, or a dict of lists or arrays. Dates,
            durations and categories are understood, and so is a pandas index that has a name.
        machines: The pool: "2x4,4x2" for two machines of speed 4 and four of speed 2, a count of
            machines of speed 1, a file, or a list of speeds or of groups such as
            {"count": 2, "speed": 4, "host": "a", "labels": "gpu"}. The option `load` needs it.
        **options: The command's input flags, with `_` for `-`: `size_column="runtime"`,
            `deadline_map={"gold": "10m", "*": "2h"}`, `deadline_map="auto"`,
            `where={"queue": ["a", "b"]}`, `stretch=True`, `load=0.8` and the rest.

    Raises:
        InputError: If the input is invalid, or could mean two things.
        OSError: If a file cannot be read.

    Warns:
        InputWarning: If rows were skipped, or the log may not mean what it was taken to.
    """
    return prepared(jobs, [] if machines is None else [_machines.pool(machines)], options)


def on_pools(jobs: Jobs, pools: list[PoolSpec], options: Mapping[str, object]) -> Log:
    """Return the jobs on these pools: with none, on the log's own or on one that suits it."""
    has_pool = pools or (isinstance(jobs, Log) and jobs.pools)
    return prepared(jobs, pools if has_pool else ["auto"], options)


def on_pool(jobs: Jobs, machines: Machines | None, options: Mapping[str, object]) -> Log:
    """Return the jobs on one pool, as `on_pools` does."""
    return on_pools(jobs, [] if machines is None else [_machines.pool(machines)], options)


def prepared(jobs: Jobs, pools: list[PoolSpec], options: Mapping[str, object]) -> Log:
    """Return the jobs as a log, and warn of what has not been warned of."""
    flags = _options.flags(options)
    if not isinstance(jobs, Log):
        native = _native.Log(_columns.source(jobs, "jobs"), flags, pools)
        _warn([*native.skipped_notes, *native.warnings])
        return Log(native, index=_columns.index_of(jobs))
    if flags:
        raise _already_read(flags[0][0])
    if not pools or (jobs._log.has_plain_pools and pools == jobs.pools):
        return jobs
    log = Log(jobs._log.on(pools), index=jobs._index)
    if log.pools == jobs.pools and log._log.has_plain_pools and jobs._log.has_plain_pools:
        log.optimum = jobs.optimum
    _warn([warning for warning in log.warnings if warning not in jobs.warnings])
    return log


def by_pool(
    jobs: Jobs, column: str, pools: list[PoolSpec], options: Mapping[str, object]
) -> dict[str, Log]:
    """Return a log for each value of a column."""
    flags = _options.flags(options)
    if isinstance(jobs, Log):
        raise _already_read("pool_column", "pass the file or the frame itself")
    parts = _native.Log.by_pool(_columns.source(jobs, "jobs"), flags, pools, column)
    _warn([*dict.fromkeys(note for _, log in parts for note in log.skipped_notes)])
    _warn([f"{name!r}: {warning}" for name, log in parts for warning in log.warnings])
    return {name: Log(log, index=_columns.index_of(jobs)) for name, log in parts}


def _already_read(option: str, advice: str = "") -> TypeError:
    advice = advice or "give it to read(), or pass log.to_dict() to read these jobs again"
    return TypeError(f"{option} is an option for reading, and a Log has been read: {advice}")


def _warn(messages: list[str]) -> None:
    """Warn at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(_native.keywords(message), InputWarning, stacklevel=level)
