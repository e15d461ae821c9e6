"""The records that the native module takes as arguments."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

MachineSpec: TypeAlias = tuple[float, str, str]
"""A machine's speed, its host or nothing, and its labels split by spaces."""
PoolSpec: TypeAlias = str | list[MachineSpec]


class PolicyOptions(NamedTuple):
    """A policy's settings. Values are text, which the native module reads as the command does."""

    budgets: list[str]
    work_budget: str | None
    cut_off: bool
    learn_sizes: bool
    settings: dict[str, str]


class Custom(NamedTuple):
    """A user's policy."""

    name: str
    make: Callable[[], object]
    is_guarded: bool


class Goal(NamedTuple):
    """What a pool is sized for."""

    speed: float
    offers: list[str]
    met: str | None
    met_possible: str | None
    plots: bool
