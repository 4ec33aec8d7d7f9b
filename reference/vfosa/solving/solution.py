"""What a run returns, and what a callback sees on the way."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from vfosa.schedules import Schedule
from vfosa.support.arrays import Array

Status: TypeAlias = Literal["converged", "max_iterations", "max_epochs", "stopped", "diverged", "non_finite"]


@dataclass(frozen=True)
class Progress:
    """A run after ``iteration`` steps."""

    iteration: int
    oracle_calls: int
    x: Array
    """A copy of the iterate x^k."""
    residual: float | None
    """None at steps where the residual is not measured."""


@dataclass(frozen=True)
class History:
    """The true residual, measured at the start, about once an epoch, and at the end."""

    iterations: Array
    oracle_calls: Array
    residuals: Array


@dataclass(frozen=True)
class Solution:
    x: Array | None
    """An output of the resolvent, so feasible and sparse. None if the run diverged or met NaN."""
    status: Status
    reason: str
    residual: float
    """‖G_λx^k‖ for VFOSA+, and ‖Fx^k + ξ^k‖ for VFOSA−."""
    relative_residual: float
    objective: float | None
    iterations: int
    oracle_calls: int
    """Evaluations of one F_i at one point. Measuring the residual is not counted."""
    guaranteed: bool
    """Whether the repaired Theorem 12 (25 for VFOSA−) covers the run."""
    guarantee: str
    """Why it does or does not."""
    schedule: Schedule = field(repr=False)
    history: History = field(repr=False)
    accuracy_assured: bool | None = None
    """For a schedule that was sized for an accuracy: whether the theorem gives that accuracy for this run."""
    ran: str = ""
    """The algorithm, in words."""

    @property
    def converged(self) -> bool:
        return self.status == "converged"
