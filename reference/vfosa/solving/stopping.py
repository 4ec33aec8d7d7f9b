"""When a run ends, and the reason in words."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from vfosa.methods import State
from vfosa.solving.solution import Status
from vfosa.support.arrays import Array

End: TypeAlias = tuple[Status, str]
BLOW_UP = 1e8
"""A run stops as diverged once its residual is this many times the scale of its first steps."""
SETBACK = 10
"""It also counts as diverged if its budget runs out this far above that scale."""
FIRST_STEPS = 3


@dataclass(frozen=True)
class Limits:
    tol: float
    iterations: float
    calls: float
    epochs_apart: float = 1
    """How often the residual is measured. That costs a full pass, so once an epoch at most doubles the work."""

    confirm: Callable[[Array, bool], End | None] | None = None
    """What else decides, once the residual meets tol. It is told whether the point is the last."""
    by_default: bool = False
    """Whether no budget was given."""
    blur: float = 0.0
    """The round-off in a residual, for each unit of ‖x‖. A step below it is absorbed, and looks like a solution."""

    def used_up(self, k: int, calls: float, n: int | None) -> End | None:
        if k >= self.iterations:
            return "max_iterations", f"the limit of {k:,} iterations was reached"
        if calls >= self.calls:
            return "max_epochs", f"the limit of {self.calls / (n or 1):g} epochs was reached"
        return None


def fault(state: State) -> End | None:
    estimate = state.estimate
    if estimate is not None and not np.isfinite(estimate.value).all():
        return "non_finite", f"F returned NaN or infinity at step {state.k - 1}"
    if not np.isfinite(state.x).all():
        return "non_finite", f"iterate {state.k} holds NaN or infinity, from the resolvent or from overflow"
    return None


def runaway(k: int, first: float, residual: float, scale: float, ending: bool) -> End | None:
    if not math.isfinite(residual):
        return "non_finite", f"F or the resolvent returned NaN or infinity at iterate {k}"
    if residual > (SETBACK if ending else BLOW_UP) * scale:
        return "diverged", (
            f"the residual grew from {first:.3g} to {residual:.3g} in {k:,} iterations; "
            "L may be too small, beta too large, or F not co-coercive"
        )
    return None
