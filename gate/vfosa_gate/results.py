"""What the gate returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Status: TypeAlias = Literal[
    "passed", "skipped", "wrong", "malformed", "crashed", "timed_out", "inconclusive", "blocked", "expected_failure"
]


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check."""

    id: str
    status: Status
    message: str
    details: dict[str, Any] = field(default_factory=dict)
    """For a wrong iterate: request, k, expected, received, mistake and small_request. For a pass: steps, precision
    and form."""
    repeat: str | None = None
    """For a failure, the command or call that runs this check alone."""
    seconds: float = field(default=0.0, compare=False)

    @property
    def failed(self) -> bool:
        return self.status not in ("passed", "skipped", "expected_failure")


@dataclass(frozen=True)
class Result:
    passed: bool
    reason: str
    seed: int
    checks: tuple[Verdict, ...]
    stderr: str = ""
    """The end of what a command wrote to standard error."""
    notes: tuple[str, ...] = ()
    """The conventions that it follows, and whether the paper's lemmas still apply."""

    def __bool__(self) -> bool:
        """So that ``assert run(candidate)`` cannot pass by accident."""
        return self.passed


class Fault(Exception):
    """A candidate gave no iterates for a request."""

    def __init__(self, status: Status, message: str, fatal: bool = False) -> None:
        super().__init__(message)
        self.status, self.message = status, message
        self.fatal = fatal
        """Whether no later request can be answered."""
