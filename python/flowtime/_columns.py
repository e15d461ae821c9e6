"""Frames and dicts of arrays as columns, with no frame library imported that is not in use."""

import array
import os
import sys
from collections.abc import Iterable, Mapping, Set
from typing import Any

from ._errors import InputError
from ._native import Frame

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def source(table: Any, name: str) -> Frame | list[str]:
    """Return the columns of a table in memory, or the paths of one in files."""
    if _is_path(table):
        return [os.fsdecode(table)]
    if isinstance(table, (list, tuple)) and table and all(map(_is_path, table)):
        return [os.fsdecode(path) for path in table]
    frame = Frame(name)
    if _is_instance(table, "pandas", "DataFrame"):
        # Its own Arrow export needs PyArrow, and refuses a column of mixed objects.
        levels = [(label, level) for level, label in enumerate(table.index.names)]
        for label, level in levels:
            if label is not None and label not in table.columns:
                _add(frame, label, table.index.get_level_values(level))
        for label, column in table.items():
            _add(frame, label, column)
    elif _is_instance(table, "polars", "DataFrame"):
        for column in table.get_columns():
            _add_polars(frame, column.name, column)
    elif hasattr(table, "__arrow_c_stream__"):
        frame.add_table(table)
    elif isinstance(table, Mapping):
        for label, column in table.items():
            _add(frame, label, column)
    elif _is_instance(table, "numpy", "ndarray") and table.dtype.names:
        for label in table.dtype.names:
            _add(frame, label, table[label])
    else:
        advice = "; call .collect() first" if hasattr(table, "collect") else ""
        raise TypeError(
            f"{name} must be a path, a data frame or a dict of columns, "
            f"not {type(table).__name__}{advice}"
        )
    return frame


def index_of(table: Any) -> Any:
    """Return the index of a pandas frame, or None for any other table."""
    return table.index if _is_instance(table, "pandas", "DataFrame") else None


def _is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_instance(value: object, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, it) for it in classes))


def _add(frame: Frame, label: object, column: Any) -> None:
    name = str(label)
    if _is_instance(column, "pandas", "Series", "Index"):
        _add_pandas(frame, name, column)
    elif _is_instance(column, "polars", "Series"):
        _add_polars(frame, name, column)
    elif _is_instance(column, "numpy", "ndarray"):
        masked = sys.modules.get("numpy.ma")
        if masked is not None and masked.isMaskedArray(column):
            _add_numpy(frame, name, column.data, masked.getmaskarray(column).tobytes())
        else:
            _add_numpy(frame, name, column)
    elif hasattr(column, "__arrow_c_stream__"):
        frame.add_stream(name, column)
    elif _is_instance(column, "pyarrow", "Array"):
        frame.add_stream(name, sys.modules["pyarrow"].chunked_array([column]))
    elif isinstance(column, (array.array, memoryview)):
        _add_buffer(frame, name, memoryview(column))
    elif isinstance(column, Iterable) and not isinstance(column, (str, bytes, Mapping, Set)):
        frame.add_objects(name, column if type(column) is list else list(column), b"")
    else:
        raise TypeError(f"column {name!r} must be a list or an array, not {type(column).__name__}")


def _add_buffer(frame: Frame, name: str, view: memoryview) -> None:
    _require_flat(name, view.ndim)
    if view.itemsize == 8 and view.format in ("d", "l", "q"):
        frame.add_buffer(name, "float" if view.format == "d" else "integer", view.tobytes())
    else:
        frame.add_objects(name, view.tolist(), b"")


def _add_polars(frame: Frame, name: str, column: Any) -> None:
    if column.dtype == sys.modules["polars"].Object:
        # Arrow has no such type, and some versions abort the process when asked for it.
        frame.add_objects(name, column.to_list(), b"")
    elif column.dtype == sys.modules["polars"].List(sys.modules["polars"].String):
        _add_polars(frame, name, column.list.join(" "))
    else:
        # Some versions export a lone series of dates or categories wrongly, but not a frame.
        frame.add_table(column.to_frame(name))


def _add_pandas(frame: Frame, name: str, column: Any) -> None:
    import numpy

    values = column.array
    if _is_instance(values, "pandas.arrays", "ArrowExtensionArray"):
        frame.add_stream(name, values.__arrow_array__())
        return
    missing = numpy.asarray(values.isna()).tobytes()
    if hasattr(values, "categories") and len(values.categories):
        values = values.categories.array.take(values.codes.clip(0))
    if getattr(values.dtype, "tz", None) is not None:
        _add_numpy(frame, name, values.tz_convert(None).to_numpy(), missing, is_utc=True)
    elif values.dtype.kind in "iuf":
        # A nullable column of whole numbers would otherwise become floats, and lose large ids.
        numbers = values.to_numpy(dtype=f"{values.dtype.kind}8", na_value=0)
        _add_numpy(frame, name, numbers, missing)
    else:
        _add_numpy(frame, name, values.to_numpy(), missing)


def _add_numpy(
    frame: Frame, name: str, values: Any, missing: bytes = b"", *, is_utc: bool = False
) -> None:
    _require_flat(name, values.ndim)
    kind = values.dtype.kind
    if kind == "f":
        frame.add_buffer(name, "float", values.astype("f8", copy=False).tobytes(), missing)
    elif kind == "i" or (kind == "u" and values.max(initial=0) < 2**63):
        frame.add_buffer(name, "integer", values.astype("i8", copy=False).tobytes(), missing)
    elif kind in "mM":
        unit = values.dtype.name.rpartition("[")[2].rstrip("]")
        if unit not in _NANOSECONDS:
            # Finer units, and multiples such as 10ms, all end in "s".
            unit = "ns" if unit.endswith("s") else "s"
        counts = values.astype(f"{kind}8[{unit}]", copy=False).tobytes()
        meaning = "duration" if kind == "m" else "utc" if is_utc else "date"
        frame.add_buffer(name, meaning, counts, missing, _NANOSECONDS[unit])
    else:
        frame.add_objects(name, values.tolist(), missing)


def _require_flat(name: str, dimensions: int) -> None:
    if dimensions != 1:
        raise InputError(f"column {name!r} has {dimensions} dimensions, and must have one")
