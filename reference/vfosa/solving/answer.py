"""A call of `solve` that names no algorithm asks for an answer: a fast run, and the certified one if that ends
short."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vfosa.estimators import Draw, Estimate
from vfosa.methods import Iteration, State
from vfosa.methods.fbs import forward_backward_residual
from vfosa.problems import Problem
from vfosa.solving.driver import Outcome, drive
from vfosa.solving.local import Visit
from vfosa.solving.solution import History, Progress
from vfosa.solving.stopping import Limits
from vfosa.support.arrays import Array

SAFEGUARD = (
    "The result is within tol, or no worse than that of the certified run, which is made if the fast one ends short "
    "(solve.safeguard in the ledger)."
)


@dataclass(frozen=True)
class _Measured(Iteration):
    """Points that come with their values of F, measured as the iterates of VFOSA+ are."""

    lam: float

    def start(self, x0: Array, xi0: Array | None = None) -> State:
        raise NotImplementedError("its states come from elsewhere")

    def step(self, state: Any, draw: Draw) -> State:
        raise NotImplementedError("its states come from elsewhere")

    def measure(self, state: Any) -> tuple[Array, Array]:
        return forward_backward_residual(self.T, self.lam, state.x, state.estimate.value)


def follow(
    problem: Problem,
    visits: Iterator[Visit],
    n: int,
    lam: float,
    limits: Limits,
    callback: Callable[[Progress], object] | None,
    progress: bool | None,
) -> Outcome:
    """The first pass only measures the start, so it is not counted."""
    states = (
        State(k, x[None], Estimate(Fx[None], x[None], np.array([n * (passes - 1.0)])))
        for k, (x, Fx, passes) in enumerate(visits)
    )
    no_estimator: Any = None
    return drive(
        _Measured(problem.F, problem.T, no_estimator, lam), states, replace(limits, epochs_apart=0), callback, progress
    )


def better_of(fast: Outcome, certified: Outcome) -> Outcome:
    """The one with the smaller residual, with the work of both."""
    before, after = fast.history, certified.history
    kept = fast.x is not None and not after.residuals[-1] < before.residuals[-1]
    columns = [
        np.concatenate([own, more + own[-1], more[-1:] + own[-1]])
        for own, more in ((before.iterations, after.iterations), (before.oracle_calls, after.oracle_calls))
    ]
    residuals = np.concatenate([before.residuals, after.residuals, (before if kept else after).residuals[-1:]])
    history = History(columns[0], columns[1], residuals)
    if not kept:
        return replace(certified, history=history)
    return replace(fast, status=fast.status if certified.x is None else "max_epochs", history=history)
