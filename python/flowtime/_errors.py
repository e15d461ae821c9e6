"""The exceptions and the warning."""


class Error(Exception):
    """The base of flowtime's own exceptions."""

    __module__ = "flowtime"


class InputError(Error, ValueError):
    """The jobs, the machines or an option cannot be used."""

    __module__ = "flowtime"


class PolicyError(Error):
    """A policy made a decision that cannot be carried out, or could not go on."""

    __module__ = "flowtime"


class Rejected(Error):
    """A call or a request was turned away. It never started.

    Attributes:
        reason: Why. It is "queue_full" past `max_queue`. Otherwise the policy spent its budget, and
            it is the name that a schedule would give: "late" if the job could not have ended in
            good time, "overload" if the queue was too long, "expired" if it waited past
            `shed_after`.
    """

    __module__ = "flowtime"

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"rejected by the scheduler: {self.reason}"


class InputWarning(UserWarning):
    """Some rows were skipped, or the log may not mean what it was taken to."""

    __module__ = "flowtime"
