"""Results that have a row for each policy, as frames."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _views

if TYPE_CHECKING:
    import pandas
    import polars


class Tabular:
    """Rows of JSON fields. A frame leads with the few that matter, and leaves out nested ones."""

    def to_pandas(self) -> pandas.DataFrame:
        """Return a pandas frame with a row for each policy, and the columns that matter first."""
        import pandas

        return pandas.DataFrame(self._columns())

    def to_polars(self) -> polars.DataFrame:
        """Return a Polars frame with a row for each policy, and the columns that matter first."""
        import polars

        return polars.DataFrame(self._columns())

    def _rows(self) -> list[Any]:
        raise NotImplementedError

    def _leading(self) -> list[str]:
        raise NotImplementedError

    def _caption(self) -> str:
        return ""

    def _columns(self) -> dict[str, list[Any]]:
        rows = self._rows()
        names = dict.fromkeys([*self._leading(), *(name for row in rows for name in row)])
        columns = {name: [row.get(name) for row in rows] for name in names}
        return {
            name: values
            for name, values in columns.items()
            if not any(isinstance(value, (list, dict)) for value in values)
        }

    def _leading_html(self) -> str:
        columns = self._columns()
        shown = [name for name in self._leading() if any(it is not None for it in columns[name])]
        rows = zip(*(columns[name] for name in shown), strict=True)
        return _views.table(shown, rows, self._caption())
