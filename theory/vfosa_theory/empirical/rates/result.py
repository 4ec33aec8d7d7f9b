"""What `check_rates` and `check_traces` return."""

from dataclasses import dataclass, field

import numpy as np

from vfosa.schedules import Schedule
from vfosa.support.arrays import Array
from vfosa_theory.empirical.rates.tail import Tail
from vfosa_theory.results import Check, Curve, Plot, Result, Status, worst

LEVEL = 1e-3
"""The chance that any statistical test of one call fails on correct runs."""


def checkpoints(steps: int) -> Array:
    """0, and steps up to the last that are evenly spread in log k."""
    return np.unique([0, *np.geomspace(1, steps, 120).round().astype(int)])


@dataclass(frozen=True)
class Trace:
    """The mean squared residual at some steps, with its band and, where known, its oracle calls and its bound."""

    steps: Array
    mean: Array
    low: Array | None
    high: Array | None
    calls: Array | None = None
    bound: Array | None = None

    def curve(self, plot: Plot, label: str, by_calls: bool = False, kind: str = "data") -> Curve:
        """Of the mean, or of the bound. Logarithmic axes have no place for the start."""
        x = self.calls if by_calls else self.steps
        assert x is not None
        parts = (self.bound, None, None) if kind == "bound" else (self.mean, self.low, self.high)
        y, low, high = (None if part is None else part[x > 0] for part in parts)
        return Curve(plot, label, x[x > 0], y, low, high, kind)


@dataclass(frozen=True, repr=False)
class Rates(Result):
    label: str
    """What ran, as a figure's legend names it."""
    trace: Trace
    verdicts: list[Check]
    slope: float | None
    slope_interval: tuple[float, float] | None
    floor: float | None = None
    """The level of a noise floor that has set in."""
    max_bound_ratio: float | None = None
    guaranteed: bool = False
    schedule: Schedule | None = None
    notes: list[str] = field(default_factory=list)
    """What was assumed, changed or left out, and why."""

    @property
    def checks(self) -> list[Check]:
        return self.verdicts

    @property
    def status(self) -> Status:
        return worst(check.status for check in self.verdicts)

    @property
    def passed(self) -> bool:
        return self.status == "passed"

    def __str__(self) -> str:
        return "\n".join([f"Rates of {self.label}: {self.status}.", super().__str__(), *self.notes])

    @classmethod
    def of_tail(cls, name: str, label: str, trace: Trace, tail: Tail, expect: float, notes: list[str]) -> "Rates":
        plot = Plot(f"residual.{name}", f"{label}: the residual", "k", "mean squared residual")
        check = tail_check(f"rates.{name}.tail", tail, trace, plot, expect, trace.curve(plot, label))
        return cls(
            label, trace, [check], check.figures["slope"], check.figures["slope_interval"], tail.floor, notes=notes
        )


def tail_check(id: str, tail: Tail, trace: Trace, plot: Plot, expect: float, *curves: Curve) -> Check:
    slope = tail.slope
    figures = {"slope": slope and slope.value, "slope_interval": slope and (slope.low, slope.high), "floor": tail.floor}
    figures["expect"] = expect
    if tail.window is not None and tail.window[0] > 0:
        ks = np.array(tail.window)
        line = np.interp(ks[0], trace.steps, trace.mean) * 3 * (ks / ks[0]) ** expect
        curves = (*curves, Curve(plot, f"slope {expect:g}", ks, line, kind="reference"))
    return Check(id, tail.status, "evidence from finite runs, not proof", tail.message, figures, curves)
