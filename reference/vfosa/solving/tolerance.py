"""The default tolerance, which follows the scale of the problem."""

import math

import numpy as np

from vfosa.methods.fbs import forward_backward_residual
from vfosa.problems import Problem
from vfosa.solving.driver import STALLED, Outcome
from vfosa.support.arrays import Array

USUAL, FINE = 1e-6, 1e-10
"""Shares of the scale: for a run that was named, and for one that was asked for an answer."""
_ROUND_OFF = 1e-14


def residual_at(problem: Problem, lam: float, x: Array) -> float:
    """NaN outside the domain of F, where a probe may fall although no run does."""
    try:
        with np.errstate(all="ignore"):
            return float(
                np.hypot.reduce(forward_backward_residual(problem.T, lam, x[None], problem.F(x[None]))[0][0], initial=0)
            )
    except Exception:
        return math.nan


def default_tolerance(problem: Problem, lam: float, x0: Array, share: float) -> float:
    """A share of the residual near the origin, so a start far away cannot loosen it, nor a solution tighten it.

    Where the origin is a solution itself, the start gives the scale.
    """
    origin = problem.T(np.zeros_like(x0), lam)
    for point in (origin, x0):
        dust = _ROUND_OFF * float(np.linalg.norm(point)) / lam
        if dust < (size := residual_at(problem, lam, point)) < math.inf:
            return max(share * size, dust)
    return dust


def runs_away(problem: Problem, lam: float, x0: Array, x: Array) -> bool:
    """Whether the residual only goes on shrinking a little further along, so that no solution is pinned down here."""
    here, further = (residual_at(problem, lam, point) for point in (x, x + (x - x0) / 100))
    return here / 5 < further < here * (1 - 1e-3)


def likely_cause(problem: Problem, lam: float, x0: Array, x: Array, outcome: Outcome) -> str | None:
    """Why a run ended short, and what to do, where something shows."""
    residuals, curvatures = outcome.history.residuals, problem.F.curvatures()
    if outcome.status == "stopped" and outcome.reason != STALLED:
        return None
    if curvatures is not None and curvatures.max() > 1e4 * curvatures.min():
        return (
            f"the scales of the coordinates differ {math.sqrt(curvatures.max() / curvatures.min()):,.0f}-fold, "
            "so standardise them"
        )
    if len(residuals) > 100 and residuals[-1] > 0.999 * residuals[len(residuals) // 2] and not (x == x0).all():
        return (
            "the residual has not fallen in the second half of the run, so there may be no solution, "
            "or F may not be monotone"
        )
    return None
