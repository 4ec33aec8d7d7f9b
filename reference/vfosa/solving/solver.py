"""`solve`: check the input, choose a schedule, run it and report."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from vfosa.estimators import Estimator
from vfosa.estimators.catalogue import label
from vfosa.guarantee import decide
from vfosa.guarantee.coverage import assurance, choose_schedule, coverage
from vfosa.guarantee.probes import contradiction
from vfosa.methods import METHODS, Iteration, Method
from vfosa.methods.restart import Restarted
from vfosa.problems import Problem
from vfosa.schedules import Overrides, Schedule
from vfosa.solving import games, local
from vfosa.solving.answer import SAFEGUARD, better_of, follow
from vfosa.solving.driver import STALLED, Outcome, drive
from vfosa.solving.solution import Progress, Solution
from vfosa.solving.stopping import SETBACK, Limits
from vfosa.solving.tolerance import FINE, NO_SOLUTION, USUAL, Confirmation, default_tolerance, likely_cause, local_error
from vfosa.support.arrays import Array
from vfosa.support.callables import require_callable
from vfosa.support.memory import require_memory
from vfosa.support.validation import InputError, finite_array, in_range, non_negative, one_of, whole

EXPECTATION_ITERATIONS = 1_000
MOST_ITERATIONS, MOST_EPOCHS = 10**9, 10**7
_NO_THEOREM = "No theorem of the paper covers restarts."
_GAME_PASSES = 20
"""A game's default budget is this many times larger: its steps are cheap, and many are needed."""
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
    method: str | None = None,
    estimator: str | Estimator | None = None,
    schedule: str | Schedule | None = None,
    restart: bool | None = None,
    x0: Any = None,
    xi0: Any = None,
    tol: float | None = None,
    iterations: int | None = None,
    epochs: float | None = None,
    seed: int = 0,
    callback: Callable[[Progress], object] | None = None,
    progress: bool | None = None,
    **overrides: Unpack[Overrides],
) -> Solution:
    """Solve 0 ∈ Fx + Tx.

    A call that names a method, an estimator, a schedule, ``restart=False``, an override or ``iterations`` runs VFOSA
    as named. Any other call on a finite sum takes a faster way, and says which in ``ran``.

    Args:
        problem: F and T.
        method: "fbs" for VFOSA+, the default, or "bfs" for VFOSA−.
        estimator: A name such as "sarah", or an object.
        schedule: "certified", "paper", "fast" or a ready `Schedule`.
        restart: Whether to drop the momentum adaptively, which is much faster but outside the theorem.
        x0: The start; 0 by default.
        xi0: An element of T x0, for VFOSA− only.
        tol: Stop at this residual. By default it follows the scale of the problem.
        iterations: The budget in steps.
        epochs: The budget in passes over the data.
        seed: Of all draws.
        callback: It gets a `Progress` at every step, and stops the run by returning a true value.
        progress: Whether to show a bar.
        **overrides: Parameters such as ``beta`` or ``batch``.

    Returns:
        A `Solution`.

    Example:
        >>> from vfosa import operators, resolvents
        >>> solve(Problem(operators.Affine([[2, 0], [0, 1]], [-5, 0.5]), resolvents.L1(1))).x.round(6).tolist()
        [2.0, 0.0]
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a vfosa.Problem, not {type(problem).__name__}")
    if restart not in (True, False, None):
        raise InputError(f"restart must be True or False, not {restart!r}")
    if callback is not None:
        require_callable("callback", callback)
    require_memory(f"a run in dimension {problem.F.dim:,}", _VECTORS * problem.F.dim)
    named = restart is False or any(
        v is not None for v in (method, estimator, schedule, iterations, *overrides.values())
    )
    free = not named and problem.F.n is not None and problem.F.monotone and problem.T.rho is not None
    chosen = choose_schedule(problem, estimator, schedule, dict(overrides), bool(restart))
    plain = build_method("fbs" if method is None else method, problem, chosen)
    start = _starting_point(plain, x0, xi0)
    limits = _limits(problem, chosen, 0 if tol is None else tol, iterations, epochs)
    call = _Call(problem, chosen, plain, start, limits, tol is None, whole("seed", seed, 0), callback, progress)
    run = call.answer(safeguarded=not restart) if free else call.as_named(bool(restart))
    if isinstance(estimator, str) and label(chosen.estimator) != estimator:
        run.add(f"the exact estimator ran, since n is too small for {estimator}")
    if not problem.F.knows_mean:
        run.add("residuals are estimates, since the mean of F was not given")
    return call.solution(run)


@dataclass
class _Run:
    outcome: Outcome
    ran: str
    guaranteed: bool
    guarantee: str

    def add(self, remark: str, **changes: Any) -> None:
        self.outcome = replace(self.outcome, reason=f"{self.outcome.reason}; {remark}", **changes)


@dataclass(frozen=True)
class _Call:
    problem: Problem
    schedule: Schedule
    method: Method
    start: tuple[Array, Array | None]
    limits: Limits
    default_tol: bool
    seed: int
    callback: Callable[[Progress], object] | None
    progress: bool | None

    def _within(
        self, share: float, problem: Problem, lam: float, error: Callable[[Array], float] | None = None
    ) -> Limits:
        limits, x0 = replace(self.limits, blur=float(np.finfo(float).eps / lam) / 2), self.start[0][0]
        if not self.default_tol:
            return limits
        confirm = Confirmation(error or partial(local_error, problem, lam, x0), share * (10 if error else 100))
        return replace(limits, tol=default_tolerance(problem, lam, x0, share), confirm=confirm)

    def as_named(self, restart: bool, limits: Limits | None = None) -> _Run:
        algorithm: Iteration = Restarted.of(self.method) if restart else self.method
        start, limits = (
            algorithm.start(*self.start),
            limits or self._within(USUAL, self.problem, self.method.parameters.lam),
        )
        states = algorithm.iterate(start, algorithm.draws(np.random.default_rng(self.seed), 1))
        outcome = drive(algorithm, states, limits, self.callback, self.progress)
        outcome = _unless_far_worse(outcome, self.problem, lambda: algorithm.measure(start)[1][0])
        ran = (
            f"{self.method.title}, {label(self.schedule.estimator)}, "
            f"{self.schedule.name} schedule{', restarts' * restart}"
        )
        if restart:
            return _Run(outcome, ran, False, _NO_THEOREM)
        return _Run(
            outcome, ran, *coverage(self.problem, self.schedule, int(outcome.history.iterations[-1]), self.method)
        )

    def answer(self, safeguarded: bool) -> _Run:
        problem, x0, n, lam = self.problem, self.start[0][0], self.problem.F.n or 1, self.method.parameters.lam
        if (game := games.centred_game(problem)) is not None:
            inner, schedule = games.reformulated(game)
            visits, limits = (
                games.game_steps(game, x0, inner, schedule),
                self._within(FINE, game, 1 / game.F.L, partial(games.relative_gap, game)),
            )
            limits = replace(limits, calls=limits.calls / n * (_GAME_PASSES if limits.by_default else 1))
            outcome = follow(game, visits, 1, 1 / game.F.L, limits, self.callback, self.progress)
            outcome = replace(outcome, history=replace(outcome.history, oracle_calls=n * outcome.history.oracle_calls))
            covered = safeguarded and decide(schedule, inner.constants).holds
            return _Run(outcome, games.WORDS, covered, games.GUARANTEE if covered else _NO_THEOREM)
        covered, why = coverage(problem, self.schedule, 1, self.method) if safeguarded else (False, _NO_THEOREM)
        limits = self._within(FINE, problem, lam)
        limits = replace(limits, calls=limits.calls / (1 + covered))
        outcome = follow(problem, local.local_steps(problem, x0, lam), n, lam, limits, self.callback, self.progress)
        run, stalled = (
            _Run(outcome, local.WORDS, covered, f"{SAFEGUARD} {why}" if covered else why),
            outcome.reason == STALLED,
        )
        if stalled and limits.confirm and outcome.x is not None and (end := limits.confirm(outcome.x)):
            run.outcome = replace(outcome, status=end[0], reason=end[1])
        elif outcome.status == "stopped" and not stalled:
            run.guaranteed, run.guarantee = False, "The run was stopped before its safeguard." if covered else why
        elif covered and outcome.status != "converged":
            certified = self.as_named(False, limits)
            kept = better_of(outcome, certified.outcome)
            run = _Run(
                kept, f"{run.ran}; then {certified.ran}", certified.guaranteed, f"{SAFEGUARD} {certified.guarantee}"
            )
        return run

    def solution(self, run: _Run) -> Solution:
        problem, x0, x = self.problem, self.start[0][0], run.outcome.x
        if run.outcome.reason == NO_SOLUTION:
            run.guaranteed, run.guarantee = False, "The theorems presume that a solution exists."
        elif (
            x is not None and run.outcome.status != "converged" and (cause := likely_cause(problem, x0, x, run.outcome))
        ):
            run.add(cause)
        history = run.outcome.history
        steps, first, last = int(history.iterations[-1]), float(history.residuals[0]), float(history.residuals[-1])
        if (
            run.guaranteed
            and run.ran != games.WORDS
            and (doubt := contradiction(problem.F, self.method.start(*self.start).x[0], x))
        ):
            run.guaranteed, run.guarantee = False, doubt
        assured = None if self.schedule.promise is None else False
        if run.guaranteed and self.schedule.promise is not None:
            assured, remark = assurance(problem, self.schedule, steps, self.method, first)
            run.guarantee += f" {remark}"
        return Solution(
            x=x,
            status=run.outcome.status,
            reason=run.outcome.reason,
            residual=last,
            relative_residual=last / first if first else 0.0,
            objective=None if x is None else problem.objective(x),
            iterations=steps,
            oracle_calls=int(history.oracle_calls[-1]),
            guaranteed=run.guaranteed,
            guarantee=run.guarantee,
            schedule=self.schedule,
            history=history,
            accuracy_assured=assured,
            ran=run.ran,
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
    if by_default := iterations is None and epochs is None:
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
        by_default=by_default,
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
