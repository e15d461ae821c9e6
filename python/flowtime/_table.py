"""Tables that become frames."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _native, _views

if TYPE_CHECKING:
    import pandas
    import polars

_ROWS_SHOWN = 10


class Table:
    """Named columns of one length.

    It has Arrow's stream interface, so `pyarrow.table(it)`, `polars.DataFrame(it)` and DuckDB take
    it without a copy. `table["end"]` is one column, as a list.
    """

    def __init__(self, native: _native.Table, index: Any = None) -> None:
        self._native, self._index = native, index

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._native.names

    def to_dict(self) -> dict[str, list[Any]]:
        """Return each column as a list, with None for a missing value."""
        return {name: self[name] for name in self.columns}

    def to_pandas(self) -> pandas.DataFrame:
        """Return a pandas frame. It does not need PyArrow.

        Where the jobs came from a table in memory, each row has the index that it had there. So
        `jobs["end"] = run.schedule.to_pandas()["end"]` is right, even if some rows were left out.
        """
        import numpy
        import pandas

        # Whichever type this pandas gives text, for a column with nothing in it too.
        text: Any = pandas.Series([""]).dtype

        def column(position: int, name: str) -> object:
            numbers = self._native.numbers(position)
            if numbers is None:
                return pandas.array(self._native.values(position, len(self)), dtype=text)
            values = numpy.frombuffer(numbers[1], dtype=numbers[0])
            is_nullable = numbers[0] == "int64" and name != "id"
            return pandas.arrays.IntegerArray(values, values < 0) if is_nullable else values

        columns = {name: column(position, name) for position, name in enumerate(self.columns)}
        return pandas.DataFrame(columns, index=self._pandas_index(), copy=False)

    def _pandas_index(self) -> Any:
        import numpy
        import pandas

        if (rows := self._native.source_rows()) is None:
            return None
        positions = numpy.frombuffer(rows, dtype="int64")
        if self._index is None:
            is_plain = numpy.array_equal(positions, numpy.arange(len(self)))
            return None if is_plain else pandas.Index(positions)
        # pandas refuses to group or merge by a name that is both a column and a level of the index.
        names = [None if name in self.columns else name for name in self._index.names]
        return self._index.take(positions).set_names(names)

    def to_polars(self) -> polars.DataFrame:
        """Return a Polars frame."""
        import polars

        return polars.DataFrame(self)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def __len__(self) -> int:
        return len(self._native)

    def __getitem__(self, name: str) -> list[Any]:
        if name not in self.columns:
            raise KeyError(f"there is no column {name!r}; there are {', '.join(self.columns)}")
        return self._native.values(self.columns.index(name), len(self))

    # Rows or names? Neither is plain, and without this Python would try table[0], table[1], ...
    __iter__ = None

    def __repr__(self) -> str:
        return f"<flowtime.{type(self).__name__}: {len(self):,} rows of {', '.join(self.columns)}>"

    def _repr_html_(self) -> str:
        head = [self._native.values(position, _ROWS_SHOWN) for position in range(len(self.columns))]
        caption = f"{min(len(self), _ROWS_SHOWN)} of {len(self):,} rows"
        return _views.table(self.columns, zip(*head, strict=True), caption)


class Schedule(Table):
    """What became of each job: a row for each.

    Jobs from a frame or a dict keep its order. Those from a file are in order of release.

    The columns are those of the command's schedule CSV, and then `flow` and `weighted_flow` for the
    jobs that completed. Times are seconds on the log's clock, or from its first release if it has
    dates.

    Attributes:
        abandoned: The runs that were stopped so that their jobs could start again, as `id`,
            `machine`, `start` and `end`. It is empty without the option `restart`.
    """

    def __init__(self, rows: _native.Table, abandoned: _native.Table, index: Any = None) -> None:
        super().__init__(rows, index)
        self.abandoned = Table(abandoned)
