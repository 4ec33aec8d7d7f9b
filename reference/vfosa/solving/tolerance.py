"""The default tolerance, which follows the scale of the problem."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vfosa.methods.fbs import forward_backward_residual
from vfosa.problems import Problem
from vfosa.solving.driver import STALLED, Outcome
from vfosa.solving.stopping import End
from vfosa.support.arrays import Array

USUAL, FINE = 1e-6, 1e-10
"""Shares of the scale: for a run that was named, and for one that was asked for an answer."""
_ROUND_OFF, _PROBE = 1e-14, 1e-4
NO_SOLUTION = (
    "the residual is small, but the iterates go on growing, so there may be no solution; "
    "separable classes, for one, need a penalty"
)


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


def local_error(problem: Problem, lam: float, x0: Array, x: Array) -> float:
    """The length of a forward-backward step that is sized by the slopes of F at x, as a share of ‖x‖.

    A small residual may only mean small units, or a flat F. This has no units, and is small only near a solution.
    """
    size = max(float(np.abs(x).max()), 1e-6 * float(np.abs(x0).max()))
    moves = _PROBE * (size or 1) * np.random.default_rng(0).uniform(0.5, 1, (2, len(x)))
    moves[1] *= np.random.default_rng(1).choice([-1, 1], len(x))
    Fx = problem.F(x[None])[0]
    try:
        slopes = np.nan_to_num(np.abs(problem.F(x + moves) - Fx), nan=0, posinf=0).max(axis=0) / (_PROBE * (size or 1))
    except Exception:  # outside the domain of F
        slopes = np.zeros(len(x))
    steepest = slopes.max() or 1 / lam
    steps: Any = 1 / np.maximum(slopes, steepest * (1e-30 if problem.T.separable else 1e-4))
    steps = steps if problem.T.separable else lam if problem.T.rho else float(steps.max())
    moved = float(np.abs(x - problem.T.resolve(x - steps * Fx, steps)).max())
    return moved / size if size else math.inf if moved > _ROUND_OFF * lam * np.abs(Fx).max() + 1e-15 * lam else 0.0


class Confirmation:
    """Whether a point whose residual meets the default tolerance ends the run."""

    def __init__(self, error: Callable[[Array], float], share: float) -> None:
        self._error, self._share = error, share
        self._first: Array | None = None
        """The first point that was refused."""

    def __call__(self, x: Array) -> End | None:
        """Iterates that run away end where F underflows, and a point further out then passes just as well."""
        if not self._error(x) <= self._share:
            self._first = x if self._first is None else self._first
            return None
        growth = np.zeros_like(x) if self._first is None else np.abs(x) - np.abs(self._first)
        further = x * (1 + (growth == growth.max()) / 10)
        if growth.max() > np.abs(x).max() / 20 and self._error(further) <= self._share:
            return "stopped", NO_SOLUTION
        return "converged", "the residual is as small as the default asks, and a local test confirms a solution"


def likely_cause(problem: Problem, x0: Array, x: Array, outcome: Outcome) -> str | None:
    """Why a run ended short, and what to do, where something shows."""
    residuals, curvatures = outcome.history.residuals, problem.F.curvatures()
    if outcome.status == "stopped" and outcome.reason != STALLED:
        return None
    if residuals[-1] < FINE * residuals[0] and np.abs(x).max() > np.abs(x0).max():
        return "the residual is tiny, but no solution is confirmed; there may be no solution, as with separable classes"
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
    return "there may be no solution, or the problem may be badly scaled" if outcome.reason == STALLED else None
