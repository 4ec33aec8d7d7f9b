"""`solve`: check the input, choose a schedule, run it and report."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from vfosa.estimators import Estimator
from vfosa.estimators.catalogue import label
from vfosa.guarantee.coverage import assurance, choose_schedule, contradiction, coverage
from vfosa.methods import METHODS, Iteration, Method
from vfosa.methods.restart import Restarted
from vfosa.problems import Problem
from vfosa.schedules import Overrides, Schedule
from vfosa.solving.driver import Outcome, drive
from vfosa.solving.solution import Progress, Solution
from vfosa.solving.stopping import SETBACK, Limits
from vfosa.support.arrays import Array
from vfosa.support.callables import require_callable
from vfosa.support.memory import require_memory
from vfosa.support.validation import InputError, finite_array, in_range, non_negative, one_of, whole

EXPECTATION_ITERATIONS = 1_000
MOST_ITERATIONS, MOST_EPOCHS = 10**9, 10**7
_VECTORS = 20
"""About how many vectors of the problem's dimension a step holds at once."""


def default_epochs(n: int) -> int:
    """1,000, rising to 10,000 for small sums, whose epochs are short and hold few steps."""
    return min(10_000, max(1_000, 10**7 // n))


def build_method(name: str, problem: Problem, schedule: Schedule) -> Method:
    in_range("lam", schedule.parameters.lam, problem.constants.rho)
    in_range("r", schedule.parameters.r, 1 / schedule.parameters.mu)
    kind = METHODS[one_of("method", name, METHODS)]
    return kind(problem.F, problem.T, schedule.estimator, schedule.parameters.rounded())


def solve(
    problem: Problem,
    *,
    method: str = "fbs",
    estimator: str | Estimator | None = None,
    schedule: str | Schedule | None = None,
    restart: bool = False,
    x0: Any = None,
    xi0: Any = None,
    tol: float = 1e-6,
    iterations: int | None = None,
    epochs: float | None = None,
    seed: int = 0,
    callback: Callable[[Progress], object] | None = None,
    progress: bool | None = None,
    **overrides: Unpack[Overrides],
) -> Solution:
    """Solve 0 ∈ Fx + Tx by VFOSA+ (``method="fbs"``) or VFOSA− (``"bfs"``).

    The run ends when the residual is at most ``tol``, when ``iterations`` or ``epochs`` are used up,
    or when ``callback``, which is called at every step, returns a true value. ``x0`` defaults to 0, and
    ``xi0`` ∈ T x0 is for VFOSA− only. ``schedule`` is "certified", "paper", "fast" or a ready `Schedule`.
    ``restart`` drops the momentum adaptively, which is often much faster but outside the theorem.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a vfosa.Problem, not {type(problem).__name__}")
    if restart not in (True, False):
        raise InputError(f"restart must be True or False, not {restart!r}")
    if callback is not None:
        require_callable("callback", callback)
    require_memory(f"a run in dimension {problem.F.dim:,}", _VECTORS * problem.F.dim)
    chosen = choose_schedule(problem, estimator, schedule, dict(overrides), restart)
    plain = build_method(method, problem, chosen)
    algorithm: Iteration = Restarted.of(plain) if restart else plain
    limits = _limits(problem, chosen, tol, iterations, epochs)
    rng = np.random.default_rng(whole("seed", seed, 0))

    start = algorithm.start(*_starting_point(plain, x0, xi0))
    outcome = drive(algorithm, algorithm.iterate(start, algorithm.draws(rng, 1)), limits, callback, progress)

    outcome = _unless_far_worse(outcome, problem, lambda: algorithm.measure(start)[1][0])
    history = outcome.history
    steps, first, last = (
        int(history.iterations[-1]),
        float(history.residuals[0]),
        float(history.residuals[-1]),
    )
    if restart:
        guaranteed, guarantee = False, "No theorem of the paper covers restarts."
    else:
        guaranteed, guarantee = coverage(problem, chosen, steps, plain)
    if guaranteed and (doubt := contradiction(problem.F, start.x[0], outcome.x)) is not None:
        guaranteed, guarantee = False, doubt
    assured = None if chosen.promise is None else False
    if guaranteed and chosen.promise is not None:
        assured, remark = assurance(problem, chosen, steps, plain, first)
        guarantee += f" {remark}"
    if isinstance(estimator, str) and label(chosen.estimator) != estimator:
        outcome = replace(
            outcome, reason=f"{outcome.reason}; the exact estimator ran, since n is too small for {estimator}"
        )
    estimated = "" if problem.F.knows_mean else "; residuals are estimates, since the mean of F was not given"
    return Solution(
        x=outcome.x,
        status=outcome.status,
        reason=outcome.reason + estimated,
        residual=last,
        relative_residual=last / first if first else 0.0,
        objective=None if outcome.x is None else problem.objective(outcome.x),
        iterations=steps,
        oracle_calls=int(history.oracle_calls[-1]),
        guaranteed=guaranteed,
        guarantee=guarantee,
        schedule=chosen,
        history=history,
        accuracy_assured=assured,
    )


def _unless_far_worse(outcome: Outcome, problem: Problem, first_point: Callable[[], Array]) -> Outcome:
    """A bounded F keeps the residual bounded even as a run goes astray. The objective shows it."""
    residuals = outcome.history.residuals
    if outcome.x is None or outcome.status == "converged" or residuals[-1] < residuals[0] / 10:
        return outcome
    before, after = problem.objective(first_point()), problem.objective(outcome.x)
    if before is None or after is None or not 0 < SETBACK * before < after:
        return outcome
    reason = f"the objective grew from {before:.3g} to {after:.3g}; L may be too small or beta too large"
    return Outcome(None, "diverged", reason, outcome.history)


def _limits(problem: Problem, schedule: Schedule, tol: float, iterations: int | None, epochs: float | None) -> Limits:
    n, tol = problem.F.n, non_negative("tol", tol)
    if epochs is not None and n is None:
        raise InputError("epochs needs a finite sum; give iterations in the expectation setting")
    if iterations is None and epochs is None:
        if schedule.iterations is not None:
            iterations = schedule.iterations
        elif n is None:
            iterations = EXPECTATION_ITERATIONS
        else:
            epochs = default_epochs(n)
    return Limits(
        tol,
        math.inf if iterations is None else whole("iterations", iterations, 0, MOST_ITERATIONS),
        math.inf if epochs is None or n is None else float(in_range("epochs", epochs, 0, MOST_EPOCHS, "(]")) * n,
    )


def _starting_point(algorithm: Method, x0: Any, xi0: Any) -> tuple[Array, Array | None]:
    dim, lam = algorithm.F.dim, algorithm.parameters.lam
    x = np.zeros((1, dim)) if x0 is None else finite_array("x0", x0, (dim,))[None].copy()
    if xi0 is None:
        return x, None
    if not algorithm.takes_xi0:
        raise InputError('xi0 is for method="bfs" only')
    xi = finite_array("xi0", xi0, (dim,))[None]
    if np.abs(algorithm.T(x + lam * xi, lam) - x).max() > 1e-8 * np.abs([x, lam * xi]).max():
        raise InputError("xi0 must lie in T x0, but the resolvent does not take x0 + lam·xi0 back to x0")
    return x, xi
