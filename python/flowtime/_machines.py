"""Pools of machines and their labels, on their way to the native module."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypedDict

from ._arguments import MachineSpec, PoolSpec
from ._errors import InputError
from ._options import ArrowTable
from ._plain import plain, spelled

Labels: TypeAlias = str | Iterable[str]
"""Words such as "gpu big", or a list of them."""

_MAX_MACHINES = 1_000_000


class MachineGroup(TypedDict, total=False):
    """Machines that are alike, as a row of a machines file has them. By default, one of speed 1."""

    speed: float
    count: int
    host: str
    labels: Labels


Machines: TypeAlias = str | os.PathLike[str] | int | Iterable[float | MachineGroup] | ArrowTable
"""A pool: "COUNTxSPEED,...", a file, a count of machines of speed 1, a list of speeds or of groups
such as {"count": 2, "speed": 4, "host": "a", "labels": "gpu"}, or a frame with those columns."""


def pool(machines: Machines) -> PoolSpec:
    """Return a pool as the command would be given it, or as a list of machines in its order."""
    if isinstance(machines, (str, os.PathLike)):
        return os.fsdecode(machines)
    if isinstance(machines, numbers.Integral) and not isinstance(machines, bool):
        return f"{machines}x1"
    items = _items(machines)
    if items is None or not all(map(_is_group, items)):
        raise TypeError(
            'machines must be text such as "2x4,4x2", a path, a count, or a list of speeds or of '
            f'dicts such as {{"count": 2, "speed": 4, "labels": "gpu"}}, not {machines!r}'
        )
    listed: list[MachineSpec] = []
    for item in items:
        machine, count = _group(item if isinstance(item, Mapping) else {"speed": item})
        if len(listed) + count > _MAX_MACHINES:
            raise InputError(f"a pool has at most {_MAX_MACHINES:,} machines")
        listed += [machine] * count
    return listed


def pools(machines: Any) -> list[PoolSpec]:
    """Return one pool, a list of them or None as a list."""
    items = _items(machines)
    if items is None:
        return [] if machines is None else [pool(machines)]
    if all(map(_is_group, items)):
        return [pool(items)]
    return [pool(item) for item in items if item is not None]


def words(name: str, labels: Labels) -> str:
    """Return the value of the option `name` as text. As in a file, commas split labels too."""
    try:
        text = labels if isinstance(labels, str) else " ".join(labels)
    except TypeError:
        problem = f'{name} must be text such as "gpu big" or a list of words, not {labels!r}'
        raise TypeError(problem) from None
    return text.replace(",", " ").replace(";", " ")


def _items(machines: Any) -> list[Any] | None:
    if hasattr(machines, "columns"):
        for method in ("to_dicts", "to_pylist"):
            if hasattr(type(machines), method):
                return list(getattr(machines, method)())
        return list(machines.to_dict("records")) if hasattr(machines, "iloc") else None
    # A dict could be speeds by count or counts by speed.
    is_list = isinstance(machines, Iterable) and not isinstance(machines, (str, bytes, Mapping))
    return list(machines) if is_list else None


def _is_group(item: object) -> bool:
    return isinstance(item, (numbers.Real, Mapping))


def _group(fields: Mapping[str, Any]) -> tuple[MachineSpec, int]:
    known = MachineGroup.__annotations__
    for name in fields:
        if name not in known:
            raise InputError(f"machines have no {name!r}: they have {', '.join(known)}")
    speed, count = fields.get("speed", 1), fields.get("count", 1)
    if not isinstance(speed, numbers.Real):
        raise InputError(f"a machine's speed must be a number, not {speed!r}")
    if not (isinstance(count, numbers.Real) and float(count).is_integer() and float(count) >= 0):
        raise InputError(f"a count of machines must be a whole number, not {count!r}")
    host, labels = ("" if _is_missing(fields.get(it)) else fields[it] for it in ["host", "labels"])
    return (float(speed), spelled(host), words("labels", labels)), int(float(count))


def _is_missing(value: object) -> bool:
    cell = None if value is None else plain(value)
    return cell is None or cell != cell
