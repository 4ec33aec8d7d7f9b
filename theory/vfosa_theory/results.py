"""What a check returns. Checks never print or plot."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Status: TypeAlias = Literal["passed", "failed", "inconclusive"]


def verdict(refuted: Any, confirmed: Any) -> Status:
    return "failed" if refuted else "passed" if confirmed else "inconclusive"


def worst(statuses: Iterable[Status]) -> Status:
    """The verdict on several things together. Nothing at all is inconclusive."""
    seen = set(statuses)
    return verdict("failed" in seen, seen == {"passed"})


@dataclass(frozen=True)
class Plot:
    """The figure that a curve belongs in."""

    id: str
    title: str
    x_label: str
    y_label: str
    log_x: bool = True
    log_y: bool = True


@dataclass(frozen=True)
class Curve:
    plot: Plot
    label: str
    x: Any
    y: Any
    low: Any = None
    high: Any = None
    kind: str = "data"
    """data, bound or reference. A bound takes the colour of the data with its label."""


@dataclass(frozen=True)
class Check:
    id: str
    status: Status
    evidence: str
    """What kind of evidence the verdict rests on."""
    message: str
    figures: dict[str, Any] = field(default_factory=dict)
    """The numbers behind the message."""
    curves: tuple[Curve, ...] = field(default=(), repr=False)

    @property
    def passed(self) -> bool:
        return self.status == "passed"


def control(id: str, what: str, check: Check) -> Check:
    """A negative control passes only if the check of something known to be wrong fails."""
    caught = check.status == "failed"
    message = f"{what} is {'refuted, as it must be' if caught else 'NOT refuted'}. {check.message}"
    status = verdict(check.status == "passed", caught)
    return Check(f"control.{id}", status, check.evidence, message, check.figures, check.curves)
