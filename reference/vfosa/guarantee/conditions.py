"""The hypotheses of the repaired Theorems 12–14, decided in exact arithmetic.

Theorems 25–27 on VFOSA− have the same hypotheses.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from vfosa import formulas
from vfosa.estimators.base import Estimator, sequences_of
from vfosa.estimators.catalogue import family_of, noise_size
from vfosa.estimators.sequences import Growing, Listed
from vfosa.guarantee import hypotheses
from vfosa.guarantee.gamma import LeastGamma
from vfosa.problems import Constants
from vfosa.schedules import Schedule
from vfosa.support.reals import Real
from vfosa.support.validation import show

DEFAULT_HORIZON = 10_000


@dataclass(frozen=True)
class Condition:
    id: str
    statement: str
    holds: bool | None
    """None if it was not decided, which never counts as holding."""
    margin: Real | None = None
    """How far the inequality is from its boundary; negative if it is violated."""
    first_k: int | None = None
    detail: str = ""


def _all_hold(*verdicts: bool | None) -> bool | None:
    return False if False in verdicts else None if None in verdicts else True


@dataclass(frozen=True)
class Decision:
    conditions: tuple[Condition, ...]
    """Those of Theorem 12."""
    further: tuple[Condition, ...]
    """The second is what Theorems 13 and 14 add. Only the paper's own proofs of them need the first and the third."""
    beta_bar: Fraction | None
    Lambda: Fraction
    horizon: int | None
    """None if decided for all k; else the verdict is for runs of at most this many steps."""

    @property
    def holds(self) -> bool:
        """Whether Theorem 12 is known to apply."""
        return self.theorems[12] is True

    @property
    def theorems(self) -> dict[int, bool | None]:
        twelve = _all_hold(*(condition.holds for condition in self.conditions))
        limits = _all_hold(twelve, self.further[1].holds)
        return {12: twelve, 13: limits, 14: limits}


def _compare(id: str, inequality: hypotheses.Inequality) -> Condition:
    statement, small, large = inequality.statement, inequality.small, inequality.large
    holds = small < large if inequality.strict else small <= large
    detail = f"{show(small)} {'<' if small < large else '=' if small == large else '>'} {show(large)}"
    return Condition(id, statement, holds, large - small, detail=detail)


def _undecided(id: str, statement: str, why: str) -> Condition:
    return Condition(id, statement, None, detail=why)


def _on_parameters(schedule: Schedule, constants: Constants) -> tuple[list[Condition], Condition, Fraction | None]:
    """The conditions that do not involve the estimator, the strict one on β, and β̄."""
    L, rho, L_hat, p = constants.L, constants.rho, schedule.L_hat, schedule.parameters
    beta_bar = formulas.beta_bar(L_hat, rho, p.lam) if L_hat * rho < 1 else None
    conditions = [_compare(*named) for named in hypotheses.on_constants(L, rho, L_hat, p.lam).items()]
    statements = ("λ < 2(1 + √(1 − L̂ρ))/L̂", "β ≤ (2 − μ)β̄/(2 + μ)", "β < (2 − μ)β̄/(2 + μ)")
    if beta_bar is None:
        ids = ("lam_upper", "beta", "beta_strict")
        lam, beta, beta_strict = (_undecided(*pair, "needs L̂ρ < 1") for pair in zip(ids, statements, strict=True))
    else:
        # Squaring removes the root, so the boundary is exact.
        excess = p.lam * L_hat / 2 - 1
        lam = Condition("lam_upper", statements[0], excess < 0 or excess**2 < 1 - L_hat * rho)
        beta = _compare("beta", on_beta := hypotheses.on_beta(p, beta_bar))
        beta_strict = _compare("beta_strict", replace(on_beta, statement=statements[2], strict=True))
    conditions += [
        lam,
        *(_compare(*named) for named in hypotheses.on_momentum(p).items()),
        Condition("nu", "ν = μ/2", p.nu == formulas.nu(p.mu), -abs(p.nu - formulas.nu(p.mu))),
        beta,
    ]
    return conditions, beta_strict, beta_bar


def first_unmet(schedule: Schedule, constants: Constants, least: LeastGamma) -> Condition | None:
    """As `decide` for Theorem 12 alone, with no more work than the verdict needs."""
    for condition in _on_parameters(schedule, constants)[0]:
        if not condition.holds:
            return condition
    vr = _vr_property(schedule.estimator, least, constants.n)
    gamma = _budget(schedule, least, vr, formulas.Lambda(constants.L, schedule.L_hat), hypotheses.BUDGET, locate=False)
    return next((condition for condition in (vr, gamma) if not condition.holds), None)


def decide(schedule: Schedule, constants: Constants, horizon: int = DEFAULT_HORIZON) -> Decision:
    """Decide each hypothesis on the parameters. ``horizon`` serves schedules with no closed form."""
    conditions, beta_strict, beta_bar = _on_parameters(schedule, constants)
    p, Lambda = schedule.parameters, formulas.Lambda(constants.L, schedule.L_hat)
    least = LeastGamma(p, schedule.estimator, constants.n, horizon)
    vr = _vr_property(schedule.estimator, least, constants.n)
    gamma, gamma_strict = (_budget(schedule, least, vr, Lambda, factor) for factor in (hypotheses.BUDGET, 1))
    further = (beta_strict, _summable_noise(schedule.estimator, constants, least.horizon), gamma_strict)
    return Decision((*conditions, vr, gamma), further, beta_bar, Lambda, least.horizon)


def _vr_property(estimator: Any, least: LeastGamma, n: int | None) -> Condition:
    statement = "the estimator has the VR property, with 0 < κ_k ≤ 1"
    if (caveat := estimator.caveat()) is not None:
        return Condition("vr", statement, False, detail=caveat)
    if n is not None and family_of(estimator).without_replacement(estimator):
        for step in range(1, least.horizon or 0):
            if estimator.batch(step) > n:
                return Condition(
                    "vr", statement, False, first_k=step, detail="without replacement, b_k cannot exceed n"
                )
    if (k := least.first_bad_kappa()) is not None:
        return Condition("vr", statement, False, first_k=k, detail=f"κ_{k} = {show(least.kappas(k)[k])}")
    return Condition("vr", statement, True)


def _budget(
    schedule: Schedule, least: LeastGamma, vr: Condition, Lambda: Fraction, factor: int, locate: bool = True
) -> Condition:
    id, budget = ("gamma", f"{factor}Λ") if factor > 1 else ("gamma_strict", "Λ")
    statement = f"some Γ_k meets the condition on κ_k, with Γ_kΘ_k ≤ {budget}"
    if schedule.parameters.t(-1) <= 1 or not vr.holds:
        return _undecided(id, statement, "needs r > 1 + 1/μ and the VR property")
    if factor == 1 and least.horizon is not None:
        return _undecided(id, statement, "concerns all k, and the schedule has no closed form")
    price = formulas.error_price(schedule.parameters.beta, schedule.parameters.mu)
    found = least.within(factor * Lambda / price, locate)
    detail = f"the least Γ_k gives Γ_kΘ_k up to {show(price * found.peak)}, and {budget} = {show(factor * Lambda)}"
    if found.holds is None:
        detail += ", which is too close to decide"
    elif not found.holds and found.first_k is None:
        detail += "; it is exceeded only at very large k"
    return Condition(id, statement, found.holds, factor * Lambda - price * found.peak, found.first_k, detail)


def _summable_noise(estimator: Estimator, constants: Constants, horizon: int | None) -> Condition:
    """With κ_k and Θ_k settled, the terms of B_∞ are of order k² σ_k²."""
    statement = "B_∞ < ∞"
    size = noise_size(estimator)
    if horizon is not None or not isinstance(size, Listed | Growing | None):
        return _undecided("B_infinity", statement, "concerns all k, and the schedule has no closed form")
    if isinstance(size, Growing):
        finite, detail = size.power > 3 or constants.n is not None, f"the batches grow as k^{size.power}"
    else:
        late = 1 + max((s.settled or 0 for s in sequences_of(estimator)), default=0)
        finite = estimator.sigma2(late, constants.n, 1) == 0
        detail = "σ_k = 0 for all large k" if finite else "fixed batches keep σ_k away from 0"
    if constants.variance == 0:
        finite, detail = True, "σ = 0"
    return Condition("B_infinity", statement, finite, detail=detail)
