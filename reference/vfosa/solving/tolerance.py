"""The default tolerance, which follows the scale of the problem."""

import math
from collections.abc import Callable

import numpy as np

from vfosa.methods.fbs import forward_backward_residual
from vfosa.operators import Function
from vfosa.problems import Problem
from vfosa.solving.driver import STALLED, Outcome
from vfosa.solving.errors import ROUND_OFF, fades_away, round_off_in
from vfosa.solving.stopping import End
from vfosa.support.arrays import Array

USUAL, FINE = 1e-6, 1e-10
"""Shares of the scale: for a run that was named, and for one that was asked for an answer."""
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
        dust = ROUND_OFF * float(np.linalg.norm(point)) / lam
        if dust < (size := residual_at(problem, lam, point)) < math.inf:
            return max(share * size, dust, round_off_in(problem.F, point))
    return dust


class Confirmation:
    """Whether a point whose residual meets the default tolerance ends the run."""

    def __init__(self, problem: Problem, x0: Array, error: Callable[[Array], float], share: float) -> None:
        self._problem, self._x0, self._error, self._share = problem, x0, error, share
        self._first: Array | None = None
        """The first point that was refused."""
        self._asked = self._due = 0

    def __call__(self, x: Array, last: bool = False) -> End | None:
        """The test is costly, so after each refusal it waits longer, unless this is the ``last`` point."""
        self._asked += 1
        if self._asked < self._due and not last:
            return None
        if fades_away(self._problem, self._x0, x):
            return "stopped", NO_SOLUTION
        if not self._error(x) <= self._share:
            self._first, self._due = x if self._first is None else self._first, 3 * self._asked // 2
            return None
        # Iterates that run away in one coordinate end where a point further out passes just as well.
        growth = np.zeros_like(x) if self._first is None else np.abs(x) - np.abs(self._first)
        further = x * (1 + (growth == growth.max()) / 10)
        if growth.max() > np.abs(x).max() / 20 and self._error(further) <= self._share:
            return "stopped", NO_SOLUTION
        return "converged", "the residual is as small as the default asks, and a local test confirms a solution"


def _is_bounded(problem: Problem, x: Array) -> bool:
    """Whether T's domain seems so, in which case a monotone problem has a solution."""
    far = 1e100 * np.array([np.ones_like(x), -np.ones_like(x), np.random.default_rng(0).standard_normal(len(x))])
    try:
        return problem.T.rho == 0 and bool(np.abs(problem.T(far, 1)).max() < 1e50)
    except Exception:
        return False


def likely_cause(problem: Problem, x0: Array, x: Array, outcome: Outcome, stalled: bool) -> str | None:
    """Why a run ended short, and what to do, where something shows."""
    residuals, curvatures = outcome.history.residuals, problem.F.curvatures()
    if outcome.status == "stopped" and outcome.reason != STALLED:
        return None
    none = "" if _is_bounded(problem, x) else ", or it may have no solution"
    if curvatures is not None and curvatures.max() > 1e4 * curvatures.min():
        spread = math.sqrt(curvatures.max() / curvatures.min())
        hint = f"the scales of the coordinates (columns) differ {spread:,.0f}-fold, so centre and standardise them"
        return hint + none * stalled
    if residuals[-1] < FINE * residuals[0] and np.abs(x).max() > np.abs(x0).max():
        hint = f"{none}, as with separable classes" * bool(none)
        return f"the residual is tiny, but no solution is confirmed: the problem may be nearly singular{hint}"
    flat = len(residuals) > 100 and residuals[-1] > 0.999 * residuals[len(residuals) // 2] and not (x == x0).all()
    if not (flat or stalled):
        return None
    unknown = ", or F may not be monotone" if type(problem.F) is Function else ""
    return f"the run makes no more progress: the problem may be badly scaled or nearly singular{none}{unknown}"
