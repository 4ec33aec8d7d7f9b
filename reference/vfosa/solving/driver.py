"""The one loop that stops, records and shows progress, whatever the method."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from vfosa.methods import Iteration, State
from vfosa.solving.solution import History, Progress, Status
from vfosa.support.arrays import Array
from vfosa.support.progress import progress_bar

BLOW_UP = 1e8
"""A run stops as diverged once its residual is this many times the scale of its first steps."""
SETBACK = 10
"""It also counts as diverged if its budget runs out this far above that scale."""
_FIRST_STEPS = 3


@dataclass(frozen=True)
class Limits:
    tol: float
    iterations: float
    calls: float
    epochs_apart: float = 1
    """How often the residual is measured. That costs a full pass, so once an epoch at most doubles the work."""


@dataclass(frozen=True)
class Outcome:
    x: Array | None
    status: Status
    reason: str
    history: History


def _norm(v: Array) -> float:
    return float(np.hypot.reduce(v.ravel(), initial=0.0))


def _fault(state: State) -> tuple[Status, str] | None:
    estimate = state.estimate
    if estimate is not None and not np.isfinite(estimate.value).all():
        return "non_finite", f"F returned NaN or infinity at step {state.k - 1}"
    if not np.isfinite(state.x).all():
        return "non_finite", f"iterate {state.k} holds NaN or infinity, from the resolvent or from overflow"
    return None


def drive(
    method: Iteration,
    states: Iterable[State],
    limits: Limits,
    callback: Callable[[Progress], object] | None = None,
    progress: bool | None = None,
) -> Outcome:
    """Follow a single run until a limit, a fault or the callback ends it."""
    records: list[tuple[int, float, float]] = []
    next_measure, scale = 0.0, 0.0

    def finish(status: Status, reason: str, x: Array | None = None) -> Outcome:
        steps, spent, residuals = (np.array(column) for column in zip(*records, strict=True))
        return Outcome(x, status, reason, History(steps, spent, residuals))

    # Overflow is reported through the status, so NumPy's warnings would only repeat it.
    with progress_bar(progress) as show, np.errstate(over="ignore", invalid="ignore"):
        for state in states:
            k, calls = state.k, float(state.calls[0])
            if (fault := _fault(state)) is not None:
                records.append((k, calls, math.nan))
                return finish(*fault)
            if state.estimate is not None and k <= _FIRST_STEPS:
                scale = max(scale, _norm(state.estimate.value))
            end = _budget_end(k, calls, limits, method.F.n)
            measured = method.measure(state) if end or calls >= next_measure else None
            seen = None if measured is None else _norm(measured[0])
            if callback is not None and callback(Progress(k, int(calls), state.x[0].copy(), seen)):
                end = ("stopped", f"the callback stopped the run after {k:,} iterations")
            if measured is None and end is None:
                continue

            vector, point = measured or method.measure(state)
            residual = _norm(vector)
            records.append((k, calls, residual))
            next_measure = calls + limits.epochs_apart * (method.F.n or 0)
            scale = max(scale, records[0][2])
            show(max(k / max(1, limits.iterations), calls / limits.calls), f"residual {residual:.2e}")
            if not math.isfinite(residual):
                return finish("non_finite", f"F or the resolvent returned NaN or infinity at iterate {k}")
            if residual > (SETBACK if end else BLOW_UP) * scale:
                return finish(
                    "diverged",
                    f"the residual grew from {records[0][2]:.3g} to {residual:.3g} in {k:,} iterations; "
                    "L may be too small, beta too large, or F not co-coercive",
                )
            if residual <= limits.tol and method.F.knows_mean:
                end = ("converged", f"the residual fell to tol = {limits.tol:g} or below in {k:,} iterations")
            if end is not None:
                return finish(*end, point[0].copy())
    raise AssertionError("a method yields states for ever")


def _budget_end(k: int, calls: float, limits: Limits, n: int | None) -> tuple[Status, str] | None:
    if k >= limits.iterations:
        return "max_iterations", f"the limit of {k:,} iterations was reached"
    if calls >= limits.calls:
        return "max_epochs", f"the limit of {limits.calls / (n or 1):g} epochs was reached"
    return None
