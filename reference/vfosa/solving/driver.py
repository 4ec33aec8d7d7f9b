"""The one loop that stops, records and shows progress, whatever the method."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from vfosa.methods import Iteration, State
from vfosa.solving.solution import History, Progress, Status
from vfosa.solving.stopping import FIRST_STEPS, End, Limits, fault, runaway
from vfosa.support.arrays import Array
from vfosa.support.interrupts import until_interrupted
from vfosa.support.progress import progress_bar

STALLED = "the residual stopped falling"
"""Only the fast runs of `solve` end of their own accord."""


@dataclass(frozen=True)
class Outcome:
    x: Array | None
    status: Status
    reason: str
    history: History
    label: str = ""
    """What ran, for a figure's legend."""


def _norm(v: Array) -> float:
    return float(np.hypot.reduce(v.ravel(), initial=0.0))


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
    with progress_bar(progress) as show, np.errstate(over="ignore", invalid="ignore"), until_interrupted() as caught:
        for state in states:
            k, calls = state.k, float(state.calls[0])
            if (failure := fault(state)) is not None:
                records.append((k, calls, math.nan))
                return finish(*failure)
            if state.estimate is not None and k <= FIRST_STEPS:
                scale = max(scale, _norm(state.estimate.value))
            end = limits.used_up(k, calls, method.F.n)
            measured = method.measure(state) if end or calls >= next_measure else None
            seen = None if measured is None else _norm(measured[0])
            if callback is not None and callback(Progress(k, int(calls), state.x[0].copy(), seen)):
                end = ("stopped", f"the callback stopped the run after {k:,} iterations")
            if measured is None and end is None:
                continue

            vector, point = measured or method.measure(state)
            residual, floor = _norm(vector), limits.blur * _norm(point)
            if blurred := residual <= limits.tol < floor:
                residual = floor
            last = point[0].copy()
            records.append((k, calls, residual))
            next_measure = calls + limits.epochs_apart * (method.F.n or 0)
            scale = max(scale, records[0][2])
            show(max(k / max(1, limits.iterations), calls / limits.calls), f"residual {residual:.2e}")
            if (failure := runaway(k, records[0][2], residual, scale, end is not None)) is not None:
                return finish(*failure)
            if residual <= limits.tol and method.F.knows_mean:
                met: End = ("converged", f"the residual fell to tol = {limits.tol:g} or below in {k:,} iterations")
                end = met if limits.confirm is None else limits.confirm(point[0], end is not None) or end
            if end is not None and blurred:
                end = (end[0], f"{end[1]}; round-off hides any residual under {floor:.2g}, so rescale or raise tol")
            if end is not None:
                return finish(*end, last)
    if caught and not records:
        raise caught[0]
    return finish("stopped", f"it was interrupted after {records[-1][0]:,} iterations" if caught else STALLED, last)
