"""Python's values in the forms that the readers and the options take."""

import datetime
import decimal
import numbers
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any


def plain(value: object) -> str | int | float | None:
    """Return a cell as text, a number, or None if it is missing."""
    # Each library has its own missing values, and none is worth importing for that.
    if type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if type(value).__name__ in ("datetime64", "timedelta64"):
        return _of_numpy_time(value)
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, (numbers.Real, decimal.Decimal)):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, str):
        return str.__str__(value)
    return " ".join(words) if (words := _words(value)) is not None else str(value)


def _words(value: Any) -> list[str] | None:
    """Return the words of a cell that lists labels."""
    if type(value).__name__ == "ndarray":
        value = value.tolist()
    if isinstance(value, (list, tuple, Set)) and all(isinstance(word, str) for word in value):
        return sorted(value) if isinstance(value, Set) else list(value)
    return None


def _of_numpy_time(value: object) -> str | None:
    if str(value) == "NaT":
        return None
    if type(value).__name__ == "datetime64":
        return str(value)
    import numpy

    return f"{numpy.asarray(value) / numpy.timedelta64(1, 's'):.9f}s"


def spelled(value: object) -> str:
    """Return an option's value as it would be written on the command line."""
    if value is None:
        return "none"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return pairs(value, "=")
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes)):
        return ",".join(map(spelled, value))
    if isinstance(value, datetime.timezone):
        return datetime.datetime.now(value).strftime("%z")
    cell = plain(value)
    # As the readers spell it, so that it serves as a label too, and 1e6 as a count.
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
    return f"{cell:.0f}" if is_whole else str(cell)


def pairs(mapping: Mapping[Any, object], joint: str) -> str:
    """Return a mapping as `KEY=VALUE,...`, with `joint` for the equals sign."""
    return ",".join(f"{spelled(key)}{joint}{spelled(value)}" for key, value in mapping.items())
