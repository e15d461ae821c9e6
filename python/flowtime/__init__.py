"""Meet deadlines with jobs that cannot be paused, on machines of different speeds.

A job's *flow time* runs from its arrival to its end. Its *deadline* is the flow time that it is
allowed, and flowtime misses as few as it can. A job may have a *weight* instead, and flowtime then
keeps the largest weight × flow time small. It may reject a small stated share of the load to do so.

To study a log of jobs:
    `read`, `simulate`, `compare`, `bound`, `capacity`, `verify` and `generate`. Subclass `Policy`
    to try a rule of your own.
To schedule real work:
    `Executor` for threads, and `Pool` for asyncio.

>>> import flowtime
>>> jobs = {"release": [0, 0], "size": [9, 1], "weight": [1, 100]}
>>> flowtime.simulate(jobs, machines="1x1", policy="fifo").max_weighted_flow
1000.0
>>> flowtime.simulate(jobs, machines="1x1").max_weighted_flow
100.0
"""

# The command starts through this file, so nothing is imported until it is used, `typing` included.
TYPE_CHECKING = False

_EXPORTS = {
    "_errors": ["Error", "InputError", "InputWarning", "PolicyError", "Rejected"],
    "_executor": ["Executor", "Submitter", "Worker", "current_worker", "current_workers"],
    "_generate": ["generate"],
    "_live": ["Stats"],
    "_log": ["Log", "read"],
    "_native": ["Job", "Machine", "Running", "Turn"],
    "_policy": ["Guarded", "Policy"],
    "_pool": ["Pool"],
    "_rankings": ["ByPool", "Capacity", "Comparison"],
    "_results": ["Bounds", "Run", "Verdict"],
    "_study": ["bound", "capacity", "compare", "simulate", "verify"],
    "_table": ["Schedule", "Table"],
}

__all__ = [
    "Bounds",
    "ByPool",
    "Capacity",
    "Comparison",
    "Error",
    "Executor",
    "Guarded",
    "InputError",
    "InputWarning",
    "Job",
    "Log",
    "Machine",
    "Policy",
    "PolicyError",
    "Pool",
    "Rejected",
    "Run",
    "Running",
    "Schedule",
    "Stats",
    "Submitter",
    "Table",
    "Turn",
    "Verdict",
    "Worker",
    "bound",
    "capacity",
    "compare",
    "current_worker",
    "current_workers",
    "generate",
    "read",
    "records",
    "simulate",
    "verify",
]

__version__: str

if TYPE_CHECKING:
    from . import records
    from ._errors import Error, InputError, InputWarning, PolicyError, Rejected
    from ._executor import Executor, Submitter, Worker, current_worker, current_workers
    from ._generate import generate
    from ._live import Stats
    from ._log import Log, read
    from ._native import Job, Machine, Running, Turn
    from ._policy import Guarded, Policy
    from ._pool import Pool
    from ._rankings import ByPool, Capacity, Comparison
    from ._results import Bounds, Run, Verdict
    from ._study import bound, capacity, compare, simulate, verify
    from ._table import Schedule, Table
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name == "__version__":
            return import_module("._native", __name__).VERSION
        if name == "records":
            return import_module(".records", __name__)
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
