from collections.abc import Callable
from typing import Any, ClassVar, Generic, Literal, TypeVar, final

from typing_extensions import Self, disjoint_base

from ._arguments import Custom, Goal, MachineSpec, PolicyOptions, PoolSpec

__all__ = [
    "VERSION",
    "Answer",
    "Bounds",
    "ByPool",
    "Capacity",
    "Comparison",
    "Dispatcher",
    "Frame",
    "Job",
    "Log",
    "Machine",
    "Outcome",
    "Request",
    "Run",
    "Running",
    "Table",
    "Turn",
    "bound",
    "capacity",
    "capacity_by_pool",
    "command",
    "compare",
    "compare_by_pool",
    "keywords",
    "machines_of",
    "option_names",
    "planted",
    "random",
    "seconds",
    "setting_names",
    "simulate",
    "trap",
    "verify",
    "widest",
]

_Item = TypeVar("_Item")

VERSION: str

# What a user's policy sees. Editors read these docstrings, and help() reads the same ones in Rust.

@final
class Job:
    """A job, as a policy is told of it. Jobs compare and hash by `index`."""

    @property
    def index(self) -> int:
        """Its place in the order of arrival, from 0. That is its row in the `Log`."""
    @property
    def release(self) -> float:
        """When it arrived, on the clock of `Turn.now`."""
    @property
    def size(self) -> float:
        """Its seconds on a machine of speed 1, as far as they were known when it arrived."""
    @property
    def weight(self) -> float:
        """How much a second of its flow time counts."""
    @property
    def deadline(self) -> float | None:
        """The flow time that it is allowed, or None if it has no deadline."""
    @property
    def due(self) -> float | None:
        """The time by which it should end, or None if it has no deadline."""
    @property
    def kind(self) -> int | None:
        """A number that the jobs of one kind share, or None if it has no kind."""
    @property
    def restarts(self) -> int:
        """How often it has been stopped to run again."""
    def __lt__(self, other: Job, /) -> bool: ...
    def __le__(self, other: Job, /) -> bool: ...
    def __gt__(self, other: Job, /) -> bool: ...
    def __ge__(self, other: Job, /) -> bool: ...

@final
class Machine:
    """A machine, which runs one job at a time. Machines compare and hash by `index`."""

    @property
    def index(self) -> int:
        """Its number. In a simulation, machines are numbered from 0, fastest first."""
    @property
    def speed(self) -> float:
        """How many seconds of a job's size it does in a second."""
    def __lt__(self, other: Machine, /) -> bool: ...
    def __le__(self, other: Machine, /) -> bool: ...
    def __gt__(self, other: Machine, /) -> bool: ...
    def __ge__(self, other: Machine, /) -> bool: ...

@final
class Running:
    """A job on a machine."""

    @property
    def job(self) -> Job:
        """The job."""
    @property
    def machine(self) -> Machine:
        """The machine that it holds."""
    @property
    def start(self) -> float:
        """When it started there."""

@final
class Turn:
    """What a policy sees and does when it decides. It is of use only inside `Policy.decide`."""

    @property
    def now(self) -> float:
        """The time, in seconds."""
    @property
    def waiting(self) -> list[Job]:
        """The jobs that wait, earliest first."""
    @property
    def idle(self) -> list[Machine]:
        """The machines that are free, fastest first."""
    @property
    def machines(self) -> list[Machine]:
        """All the machines, fastest first."""
    @property
    def running(self) -> list[Running]:
        """The jobs that run and have not been rejected, by machine."""
    @property
    def weight_left(self) -> float:
        """How much more weight the budget allows to be rejected now."""
    @property
    def work_left(self) -> float:
        """How much more work the budget allows to be rejected now."""
    def start(self, job: Job, machine: Machine) -> None:
        """Start a waiting job on a free machine."""
    def reject(
        self,
        job: Job,
        reason: Literal["late", "overload", "cut_off", "expired", "unstated"] = "unstated",
    ) -> bool:
        """Reject a waiting or running job if the budget allows, and return whether it did."""
    def restart(self, machine: Machine) -> bool:
        """Stop a machine's job to run it again from its beginning, and return whether it did."""
    def wake_at(self, time: float) -> None:
        """Ask for a turn at a later time, if nothing happens first."""
    def estimate(self, job: Job) -> float:
        """Return a job's likely size by all that has been learned so far."""

# The rest is for the package alone.

@final
class Outcome:
    COMPLETED: ClassVar[Outcome]
    FAILED: ClassVar[Outcome]
    FAULT: ClassVar[Outcome]
    CANCELLED: ClassVar[Outcome]
    def __int__(self) -> int: ...

@final
class Request:
    def __new__(
        cls,
        kind: str,
        weight: float = 1.0,
        deadline: float | None = None,
        size: float | None = None,
        needs: str = "",
        slots: int = 1,
    ) -> Self: ...
    def of_kind(self, kind: str) -> Request: ...
    @property
    def is_constrained(self) -> bool: ...
    @property
    def needs(self) -> list[str]: ...
    @property
    def slots(self) -> int: ...

@final
class Dispatcher(Generic[_Item]):
    def __new__(
        cls,
        policy: str | Custom,
        options: PolicyOptions,
        ejects: bool,
        on_reject: Callable[[tuple[_Item, str]], object],
        on_health: Callable[[tuple[int, bool]], object],
    ) -> Self: ...
    @classmethod
    def __class_getitem__(cls, key: Any) -> Any: ...
    @property
    def waiting(self) -> int: ...
    @property
    def next_id(self) -> int: ...
    @property
    def next_wake(self) -> float: ...
    def set_max_queue(self, limit: int | None) -> None: ...
    def set_backend(
        self,
        now: float,
        machine: MachineSpec,
        slots: int,
        receiver: Callable[[_Item], object],
        id: int | None = None,
    ) -> int: ...
    def remove_backend(self, now: float, id: int) -> None: ...
    def load(self, backend: int) -> int: ...
    def backends_of(self, job: int) -> list[int]: ...
    def admit(self, request: Request) -> bool: ...
    def submit(self, now: float, request: Request, item: _Item, avoid: list[int] = ...) -> bool: ...
    def cancel(self, now: float, job: int) -> _Item | None: ...
    def cancel_all(self, now: float) -> list[_Item]: ...
    def end(self, now: float, job: int, outcome: Outcome) -> None: ...
    def decide(self, now: float) -> None: ...
    def estimate(self, request: Request) -> float: ...
    def stats(self) -> dict[str, Any]: ...

@final
class Frame:
    def __new__(cls, name: str) -> Self: ...
    def add_table(self, table: object) -> None: ...
    def add_stream(self, name: str, column: object) -> None: ...
    def add_buffer(
        self, name: str, meaning: str, data: bytes, missing: bytes = ..., nanoseconds: int = 1
    ) -> None: ...
    def add_objects(self, name: str, objects: list[Any], missing: bytes) -> None: ...

@final
class Table:
    @property
    def names(self) -> list[str]: ...
    def __len__(self) -> int: ...
    def values(self, column: int, rows: int) -> list[Any]: ...
    def numbers(self, column: int) -> tuple[str, bytearray] | None: ...
    def source_rows(self) -> bytearray | None: ...
    def stream(self) -> object: ...

@final
class Log:
    def __new__(
        cls, source: Frame | list[str], flags: list[tuple[str, str]], pools: list[PoolSpec]
    ) -> Self: ...
    @staticmethod
    def by_pool(
        source: Frame | list[str], flags: list[tuple[str, str]], pools: list[PoolSpec], column: str
    ) -> list[tuple[str, Log]]: ...
    def __len__(self) -> int: ...
    @property
    def source(self) -> str: ...
    @property
    def skipped(self) -> int: ...
    @property
    def skipped_notes(self) -> list[str]: ...
    @property
    def notes(self) -> list[str]: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def pools(self) -> list[str]: ...
    @property
    def has_plain_pools(self) -> bool: ...
    def on(self, pools: list[PoolSpec]) -> Log: ...
    def describe(self) -> str: ...
    def table(self) -> Table: ...

@disjoint_base
class Answer:
    @property
    def json(self) -> str: ...
    @property
    def text(self) -> str: ...

@final
class Run(Answer):
    def tables(self) -> tuple[Table, Table]: ...
    def page(self) -> str: ...

@final
class Bounds(Answer):
    def tables(self) -> tuple[Table, Table]: ...

@final
class Comparison(Answer):
    def page(self, sweep: bool) -> str: ...

@final
class Capacity(Answer):
    def page(self) -> str: ...

@final
class ByPool(Answer):
    @property
    def parts(self) -> list[tuple[str, Any]]: ...
    def page(self) -> str: ...

def simulate(log: Log, policy: str | Custom, options: PolicyOptions) -> Run: ...
def compare(log: Log, policies: list[str | Custom], options: PolicyOptions) -> Comparison: ...
def capacity(
    log: Log, policies: list[str | Custom], options: PolicyOptions, goal: Goal
) -> Capacity: ...
def compare_by_pool(
    split: tuple[str, list[tuple[str, Log]]], policies: list[str | Custom], options: PolicyOptions
) -> ByPool: ...
def capacity_by_pool(
    split: tuple[str, list[tuple[str, Log]]],
    policies: list[str | Custom],
    options: PolicyOptions,
    goal: Goal,
) -> ByPool: ...
def bound(log: Log, options: PolicyOptions, exact: bool, time_limit: float | None) -> Bounds: ...
def verify(
    log: Log,
    schedule: Frame | list[str],
    abandoned: Frame | list[str] | None,
    options: PolicyOptions,
) -> Answer: ...
def random(machines: PoolSpec, options: dict[str, str]) -> Log: ...
def planted(machines: PoolSpec, options: dict[str, str]) -> tuple[Log, float]: ...
def trap(name: str, options: dict[str, str]) -> tuple[Log, float]: ...
def option_names() -> list[str]: ...
def setting_names() -> list[str]: ...
def keywords(message: str) -> str: ...
def machines_of(machines: PoolSpec) -> list[MachineSpec]: ...
def widest(machines: PoolSpec, needs: str) -> int: ...
def seconds(flag: str, text: str) -> float: ...
def command(launcher: list[str], arguments: list[str]) -> int: ...
