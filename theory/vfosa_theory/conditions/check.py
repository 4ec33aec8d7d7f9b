"""`check`: does the theorem cover these parameters, and if not, what would?"""

from dataclasses import dataclass, replace
from typing import Any

from vfosa.estimators.catalogue import is_built_in, label
from vfosa.guarantee import Condition, Decision, decide
from vfosa.guarantee.bound import broken_promise
from vfosa.guarantee.conditions import DEFAULT_HORIZON
from vfosa.guarantee.gamma import LONGEST_HEAD
from vfosa.problems import Constants
from vfosa.schedules import Schedule, make_schedule
from vfosa.schedules.certified import default_L_hat
from vfosa.schedules.plans import interpret
from vfosa.support.validation import InputError, in_range, show, whole
from vfosa_theory.conditions.bounds import Bound, guaranteed_bound, is_noisy
from vfosa_theory.conditions.mends import Budget, Mend, largest_lam, mends_for
from vfosa_theory.results import Check, Result, verdict


@dataclass(frozen=True, repr=False)
class Checked(Result):
    constants: Constants
    schedule: Schedule
    decision: Decision
    mends: dict[str, list[Mend]]
    """For each condition that fails, by its id."""
    bound: Bound | None
    """None unless Theorem 12 applies."""
    explanation: str

    @property
    def holds(self) -> bool:
        """Whether Theorem 12 applies, and with it Theorem 25."""
        return self.decision.holds

    @property
    def passed(self) -> bool:
        return self.holds

    @property
    def checks(self) -> list[Check]:
        unmet = [
            f"Not met: {c.statement}{f' ({c.detail})' * bool(c.detail)}."
            + "".join(f" To mend it, {mend.text}." for mend in self.mends.get(c.id, [])[:1])
            for c in self.conditions
            if c.holds is False
        ]
        status = verdict(self.theorems[12] is False, self.holds)
        message, figures = " ".join([self.explanation, *unmet]), {"horizon": self.decision.horizon}
        return [Check("conditions.check", status, "decided exactly", message, figures)]

    @property
    def theorems(self) -> dict[int, bool | None]:
        """The verdicts for Theorems 12, 13 and 14; None where undecided."""
        return self.decision.theorems

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.decision.conditions


def check(*, horizon: int = DEFAULT_HORIZON, **settings: Any) -> Checked:
    """Decide the hypotheses of Theorems 12–14 for all k, in exact arithmetic.

    Args:
        horizon: A schedule with no closed form, or your own estimator, is decided for runs of this many steps.
        **settings: The keys of a plan file: ``L``, ``rho``, ``n`` or ``sigma``, ``estimator``, ``schedule`` and any
            override that `vfosa.solve` takes. ``distance`` and ``iterations`` put a number on the bound.

    Returns:
        ``holds`` for Theorem 12, ``theorems``, the ``conditions``, ``mends`` for those that fail, and the ``bound``.

    Examples:
        >>> checked = check(estimator="sarah", n=1000, L=1, batch=2, prob="1/100")
        >>> [condition.id for condition in checked.conditions if not condition.holds]
        ['gamma']
    """
    horizon = whole("horizon", horizon, 1, LONGEST_HEAD)
    ready = settings.get("schedule")
    if isinstance(ready, Schedule):
        if extra := settings.keys() - {"schedule", "L", "rho", "n", "sigma", "distance", "residual"}:
            raise InputError(f"{min(extra)} cannot be given with a ready schedule")
        constants, schedule = (
            interpret({**settings, "schedule": None, "estimator": ready.estimator})[0],
            ready,
        )
    else:
        constants, schedule = interpret(settings)
    distance, residual = (
        None if settings.get(key) is None else in_range(key, settings[key], 0, ends="[)")
        for key in ("distance", "residual")
    )
    steps = schedule.iterations or 0
    decision = _with_lam_margin(
        decide(schedule, constants, max(horizon, min(steps, LONGEST_HEAD))), schedule, constants
    )
    if decision.holds and decision.horizon is not None and decision.horizon < steps:
        why = f"the schedule has no closed form, and only {decision.horizon:,} of its {steps:,} steps can be checked"
        unsettled = replace(decision.conditions[-1], holds=None, margin=None, detail=why)
        decision = replace(decision, conditions=(*decision.conditions[:-1], unsettled))
    failed = [c for c in (*decision.conditions, *(decision.further if decision.holds else ())) if c.holds is False]
    mends = {condition.id: mends_for(condition, schedule, constants, decision) for condition in failed}
    bound = None
    if decision.holds:
        bound = guaranteed_bound(schedule, constants, decision.further[1].holds, distance, residual)
    explanation = _explain(schedule, constants, decision)
    if (
        decision.holds
        and constants.variance is None
        and is_noisy(schedule, constants.n, decision.horizon or LONGEST_HEAD)
    ):
        explanation += " The estimator has σ_k > 0, so this presumes that F has a bound σ on its variance."
    promise = schedule.promise
    if decision.holds and promise and steps <= LONGEST_HEAD and (short := broken_promise(schedule, constants, steps)):
        explanation += f" The accuracy {show(promise.eps)} that the schedule was sized for is not assured: {short}."
    if isinstance(named := settings.get("estimator"), str) and named != label(schedule.estimator):
        explanation += f" This is for the exact estimator, since n is too small for a certified {named}."
    return Checked(constants, schedule, decision, mends, bound, explanation)


def _with_lam_margin(decision: Decision, schedule: Schedule, constants: Constants) -> Decision:
    """The verdict on λ is exact by squaring. Its margin holds a root, so it comes from an interval."""
    if decision.beta_bar is None:
        return decision
    lam, limit = schedule.parameters.lam, largest_lam(schedule.L_hat, constants.rho)
    conditions = (
        replace(c, margin=float(limit - lam), detail=f"{show(lam)} {'<' if c.holds else '≥'} {show(limit)}")
        if c.id == "lam_upper"
        else c
        for c in decision.conditions
    )
    return replace(decision, conditions=tuple(conditions))


def _explain(schedule: Schedule, constants: Constants, decision: Decision) -> str:
    if decision.holds and decision.horizon is None:
        return "Theorem 12 applies for all k."
    if decision.holds:
        return (
            f"Theorem 12 applies to runs of at most {decision.horizon:,} steps. "
            "The schedule has no closed form within reach, so later steps were not checked."
        )
    if decision.theorems[12] is None:
        return "It could not be decided whether Theorem 12 applies."
    if schedule.name != "paper" or schedule.L_hat != constants.L or constants.L * constants.rho >= 1:
        return "Theorem 12 does not apply."
    text = (
        "Theorem 12 does not cover the paper's experimental settings. They take L̂ = L, which makes Λ = 0, "
        "and Λ is what pays for the estimator's variance."
    )
    estimator: Any = schedule.estimator
    if (
        is_built_in(estimator)
        and hasattr(estimator, "batch")
        and schedule.parameters.t(-1) > 1
        and estimator.caveat() is None
    ):
        L_hat = default_L_hat(constants, False)
        raised = make_schedule(
            "paper",
            estimator,
            constants,
            {"L_hat": L_hat, "mu": schedule.parameters.mu, "r": schedule.parameters.r},
        )
        budget = Budget(raised, constants, 2, decision.horizon or 1)
        if not budget.find().holds:
            b = budget.least_batch()
            text += (
                f" Raising L̂ to {show(L_hat)} is not enough. The analysis weights step k by about k², which grows "
                "fastest in the first steps, and these settings do not refresh the estimate often enough to keep up. "
                f"The batch of {estimator.batch(1):,} would have to be {'more than n' if b is None else f'{b:,}'}."
            )
    return text
