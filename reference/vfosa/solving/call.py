"""One call of `solve`, once its input is checked: the run, and what can be said of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vfosa.estimators.catalogue import label
from vfosa.guarantee import decide
from vfosa.guarantee.coverage import assurance, coverage
from vfosa.guarantee.probes import contradiction
from vfosa.methods import Iteration, Method
from vfosa.methods.restart import Restarted
from vfosa.problems import Problem
from vfosa.schedules import Schedule
from vfosa.solving import games, local
from vfosa.solving.answer import SAFEGUARD, better_of, follow
from vfosa.solving.driver import STALLED, Outcome, drive
from vfosa.solving.errors import local_error
from vfosa.solving.solution import Progress, Solution
from vfosa.solving.stopping import SETBACK, Limits
from vfosa.solving.tolerance import FINE, NO_SOLUTION, USUAL, Confirmation, default_tolerance, likely_cause
from vfosa.support.arrays import Array

_NO_THEOREM = "No theorem of the paper covers restarts."
_GAME_PASSES = 20
"""A game's default budget is this many times larger: its steps are cheap, and many are needed."""


@dataclass
class Run:
    outcome: Outcome
    ran: str
    guaranteed: bool
    guarantee: str
    stalled: bool = False

    def add(self, remark: str) -> None:
        self.outcome = replace(self.outcome, reason=f"{self.outcome.reason}; {remark}")


@dataclass(frozen=True)
class Call:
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
        enough = share * (10 if error else 100)
        confirm = Confirmation(problem, x0, error or partial(local_error, problem, lam, x0, enough=enough), enough)
        return replace(limits, tol=default_tolerance(problem, lam, x0, share), confirm=confirm)

    def as_named(self, restart: bool, limits: Limits | None = None) -> Run:
        algorithm: Iteration = Restarted.of(self.method) if restart else self.method
        start = algorithm.start(*self.start)
        limits = limits or self._within(USUAL, self.problem, self.method.parameters.lam)
        states = algorithm.iterate(start, algorithm.draws(np.random.default_rng(self.seed), 1))
        outcome = drive(algorithm, states, limits, self.callback, self.progress)
        outcome = _unless_far_worse(outcome, self.problem, lambda: algorithm.measure(start)[1][0])
        ran = (
            f"{self.method.title}, {label(self.schedule.estimator)}, "
            f"{self.schedule.name} schedule{', restarts' * restart}"
        )
        if restart:
            return Run(outcome, ran, False, _NO_THEOREM)
        return Run(
            outcome, ran, *coverage(self.problem, self.schedule, int(outcome.history.iterations[-1]), self.method)
        )

    def answer(self, safeguarded: bool) -> Run:
        problem, x0, n, lam = self.problem, self.start[0][0], self.problem.F.n or 1, self.method.parameters.lam
        if (game := games.centred_game(problem)) is not None:
            inner, schedule = games.reformulated(game)
            visits = games.game_steps(game, x0, inner, schedule)
            limits = self._within(FINE, game, 1 / game.F.L, partial(games.relative_gap, game))
            limits = replace(limits, calls=limits.calls / n * (_GAME_PASSES if limits.by_default else 1))
            outcome = follow(game, visits, 1, 1 / game.F.L, limits, self.callback, self.progress)
            outcome = replace(outcome, history=replace(outcome.history, oracle_calls=n * outcome.history.oracle_calls))
            covered = safeguarded and decide(schedule, inner.constants).holds
            return Run(outcome, games.WORDS, covered, games.GUARANTEE if covered else _NO_THEOREM)
        covered, why = coverage(problem, self.schedule, 1, self.method) if safeguarded else (False, _NO_THEOREM)
        limits = self._within(FINE, problem, lam)
        limits = replace(limits, calls=limits.calls / (1 + covered))
        outcome = follow(problem, local.local_steps(problem, x0, lam), n, lam, limits, self.callback, self.progress)
        run = Run(outcome, local.WORDS, covered, f"{SAFEGUARD} {why}" if covered else why)
        stalled = outcome.reason == STALLED
        if stalled and limits.confirm and outcome.x is not None and (end := limits.confirm(outcome.x, True)):
            # Round-off may keep the residual above tol. But iterates can also grow until it swallows all of F.
            if np.abs(outcome.x).max() > 1e12 * (np.abs(x0).max() + lam * outcome.history.residuals[0]) > 0:
                end = "stopped", NO_SOLUTION
            run.outcome = replace(outcome, status=end[0], reason=end[1])
            run.guarantee = (
                f"A local test confirms the result, so the certified run was not made. {why}" if covered else why
            )
        elif outcome.status == "stopped" and not stalled:
            run.guaranteed, run.guarantee = False, "The run was stopped before its safeguard." if covered else why
        elif covered and outcome.status != "converged":
            certified = self.as_named(False, limits)
            kept = better_of(outcome, certified.outcome)
            if kept.status == "max_epochs":
                kept = replace(
                    kept, reason=f"neither run got there within the limit of {self.limits.calls / n:g} epochs"
                )
            run = Run(
                kept, f"{run.ran}; then {certified.ran}", certified.guaranteed, f"{SAFEGUARD} {certified.guarantee}"
            )
        return replace(run, stalled=stalled)

    def solution(self, run: Run) -> Solution:
        problem, x0, x = self.problem, self.start[0][0], run.outcome.x
        if run.outcome.reason == NO_SOLUTION:
            run.guaranteed, run.guarantee = False, "The theorems presume that a solution exists."
        elif (
            x is not None
            and run.outcome.status != "converged"
            and (cause := likely_cause(problem, x0, x, run.outcome, run.stalled))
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
