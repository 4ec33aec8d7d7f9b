"""The problem of a rate experiment, and what is known of its solutions."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import vfosa
from vfosa import Problem
from vfosa.instances import Instance
from vfosa.methods.fbs import forward_backward_residual
from vfosa.support.arrays import Array
from vfosa.support.validation import InputError, finite_array, non_negative

_SOLVED, _NEARLY = 1e-11, 1e-4
"""Residuals, relative to the first: of a point that serves as the solution, and of one that can be meant for it."""
_SOLVING_STEPS = 30_000


@dataclass(frozen=True)
class Setting:
    name: str
    problem: Problem
    x0: Array
    solution: Array | None = None
    distance: float | None = None
    directions: Array | None = None
    """Of the solution set, where that is known."""
    spectrum: str | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, problem: Any, x0: Any = None, solution: Any = None, distance: Any = None) -> "Setting":
        if isinstance(problem, Instance):
            known = cls(
                problem.name, problem.problem, problem.x0, problem.solution, None, problem.directions, problem.spectrum
            )
            if x0 is None and solution is None and distance is None and known.spectrum:
                return known
            start, inner = known.x0 if x0 is None else x0, known.problem
            given = known.solution if solution is None and distance is None else solution
            return replace(cls.read(inner, start, given, distance), name=problem.name)
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a vfosa.Problem or an Instance, not {type(problem).__name__}")
        if not problem.F.knows_mean:
            raise InputError("rates need the true residual, so give the Stochastic operator its mean")
        dim = problem.F.dim
        setting = cls("problem", problem, np.zeros(dim) if x0 is None else finite_array("x0", x0, (dim,)))
        if solution is None and distance is not None:
            return replace(setting, distance=non_negative("distance", distance))
        return setting._solved(None if solution is None else finite_array("solution", solution, (dim,)))

    def residual(self, x: Array) -> float:
        F, T = self.problem.F, self.problem.T
        lam = max(1 / F.L, 2 * (T.rho or 0))
        return float(np.linalg.norm(forward_backward_residual(T, lam, x[None], F(x[None]))[0]))

    @property
    def dust(self) -> float:
        """The size of round-off in a residual."""
        F, points = self.problem.F, np.array([self.x0, self.x0 if self.solution is None else self.solution])
        return 1e-15 * float(F.L * np.linalg.norm(points) + np.linalg.norm(F(points)))

    def _solved(self, given: Array | None) -> "Setting":
        """With a solution that is good to round-off, if one can be found from ``given`` or from the start."""
        first, dust = self.residual(self.x0), replace(self, solution=given).dust
        if not math.isfinite(first):
            raise InputError("F or the resolvent returned NaN or infinity at x0")
        wanted = max(_SOLVED * first, 4 * dust)
        if given is not None and (found := self.residual(given)) <= wanted:
            return replace(self, solution=given)
        if given is not None and not found <= _NEARLY * first:
            raise InputError(f"solution is not one: its residual is {found:.3g}, and that of x0 is {first:.3g}")
        start = self.x0 if given is None else given
        run = vfosa.solve(self.problem, restart=True, x0=start, tol=wanted / 4) if self.problem.F.n else None
        if run is None or run.x is None or not self.residual(run.x) <= 100 * wanted:
            start = start if run is None or run.x is None else run.x
            run = vfosa.solve(
                self.problem, estimator="exact", restart=True, x0=start, tol=wanted / 4, iterations=_SOLVING_STEPS
            )
        if run.x is None or not (reached := self.residual(run.x)) <= 100 * max(
            wanted, replace(self, solution=run.x).dust
        ):
            note = (
                f"The problem could not be solved first ({run.reason}), so there is no bound. "
                "Give solution or distance."
            )
            return replace(self, solution=given, notes=(note,) * (given is None))
        note = f"No solution or distance was given, so the problem was solved first, to a residual of {reached:.1e}."
        return replace(self, solution=run.x, notes=(note,) * (given is None))
