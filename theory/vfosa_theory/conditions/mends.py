"""The smallest change that would make a failed condition hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any

from mpmath import iv

from vfosa import formulas
from vfosa.estimators.base import changed, settings_of, sized
from vfosa.estimators.catalogue import family_of, is_built_in
from vfosa.guarantee import Condition, Decision
from vfosa.guarantee.gamma import Finding, LeastGamma
from vfosa.problems import Constants
from vfosa.schedules import Schedule
from vfosa.schedules.certified import default_L_hat
from vfosa.support.validation import show


@dataclass(frozen=True)
class Mend:
    """One way to mend one condition. Others may need mending after it."""

    text: str
    changes: dict[str, Any] = field(default_factory=dict)


def just_below(value: Fraction, digits: int = 6) -> Fraction:
    """The largest decimal of ``digits`` digits that is strictly below a positive ``value``."""
    context = Context(prec=digits, rounding=ROUND_FLOOR)
    rounded = context.divide(Decimal(value.numerator), Decimal(value.denominator))
    return Fraction(rounded if Fraction(rounded) < value else context.next_minus(rounded))


def largest_lam(L_hat: Fraction, rho: Fraction) -> Fraction:
    """A lower bound on 2(1 + √(1 − L̂ρ))/L̂ from interval arithmetic, good to about 15 digits."""
    inside = 1 - L_hat * rho
    root = iv.sqrt(iv.mpf(inside.numerator) / inside.denominator)
    return 2 * (1 + Fraction(float(root.a))) / L_hat


def _least_true(holds: Callable[[int], bool | None], high: int) -> int | None:
    """The least integer from 1 to ``high`` at which a condition holds that goes on holding above it."""
    if not holds(high):
        return None
    low = 0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


@dataclass(frozen=True)
class Budget:
    """The condition Γ_kΘ_k ≤ ``factor``·Λ, for variations of one schedule."""

    schedule: Schedule
    constants: Constants
    factor: int
    horizon: int

    @property
    def limit(self) -> Fraction:
        p = self.schedule.parameters
        Lambda = formulas.Lambda(self.constants.L, self.schedule.L_hat)
        return Fraction(self.factor * Lambda / formulas.error_price(p.beta, p.mu))

    def find(self, **changes: Any) -> Finding:
        estimator = self.schedule.estimator
        try:
            estimator = sized(changed(estimator, **changes), self.constants.n) if changes else estimator
        except (ValueError, TypeError):  # a user's estimator does not allow these settings
            return Finding(False, None, Fraction(0))
        least = LeastGamma(self.schedule.parameters, estimator, self.constants.n, self.horizon)
        return least.within(self.limit) if least.first_bad_kappa() is None else Finding(False, None, Fraction(0))

    def least_batch(self) -> int | None:
        """The least constant batch size that meets the condition."""
        estimator, n = self.schedule.estimator, self.constants.n
        most = n if family_of(estimator).without_replacement(estimator) or not is_built_in(estimator) else None
        if family_of(estimator).keeps_table or not is_built_in(estimator):
            return _least_true(lambda b: self.find(batch=b).holds, most or 10**6 * (n or 1))
        b = max(1, math.ceil(self.find(batch=1).peak / self.limit))  # Θ_k is inversely proportional to b
        return next((c for c in (b, b + 1) if c <= (most or c) and self.find(batch=c).holds), None)

    def mends(self) -> list[Mend]:
        if self.limit <= 0:
            return [Mend("raise L̂ above L first: with Λ ≤ 0 nothing is set aside to pay for variance")]
        estimator, n, found = self.schedule.estimator, self.constants.n, []
        if "batch" in settings_of(estimator) and (b := self.least_batch()) is not None:
            warning = ", although that exceeds n and the exact estimator would be cheaper" * (b > (n or b))
            found.append(Mend(f"use a constant batch of {b:,}{warning}", {"batch": b}))
        if "prob" in settings_of(estimator):
            steps = _least_true(lambda steps: self.find(prob=Fraction(steps, 10**4)).holds, 10**4)
            if steps is not None:
                found.append(Mend(f"use a constant prob of {steps / 10**4:g}", {"prob": Fraction(steps, 10**4)}))
        beta = just_below(self.schedule.parameters.beta * self.limit / self.find().peak)
        lowered = replace(self.schedule, parameters=replace(self.schedule.parameters, beta=beta))
        if replace(self, schedule=lowered).find().holds:
            found.append(Mend(f"lower β to {show(beta)}", {"beta": beta}))
        return found


def mends_for(condition: Condition, schedule: Schedule, constants: Constants, decision: Decision) -> list[Mend]:
    """Alternatives, each of which mends ``condition`` by changing one setting."""
    p, L, rho, family = schedule.parameters, constants.L, constants.rho, family_of(schedule.estimator)

    def set_to(name: str, key: str, value: Fraction, remark: str = "") -> list[Mend]:
        return [Mend(f"set {name} to {show(value)}{remark}", {key: value})]

    match condition.id:
        case "L_hat" | "L_hat_rho" if L * rho >= 1:
            return [Mend(f"no parameter can: the theorem needs Lρ < 1, and Lρ = {show(L * rho)}")]
        case "L_hat" | "L_hat_rho":
            allowed = f", or to anything in ({show(L)}, {show(1 / rho) if rho else 'inf'})"
            return set_to("L̂", "L_hat", default_L_hat(constants, family.deterministic), allowed)
        case "lam_lower":
            return set_to("λ", "lam", 2 * rho)
        case "lam_upper":
            return set_to("λ", "lam", just_below(largest_lam(schedule.L_hat, rho)), "; 2/L̂ allows the largest β")
        case "mu":
            return set_to("μ", "mu", just_below(Fraction(2, 3)), ", or to anything below 2/3")
        case "r":
            return set_to("r", "r", formulas.least_r(p.mu))
        case "nu":
            return set_to("ν", "nu", formulas.nu(p.mu))
        case "beta" | "beta_strict":
            largest = formulas.beta_max(decision.beta_bar or Fraction(0), p.mu)
            if largest <= 0:
                return [Mend("change λ first: β̄ ≤ 0 allows no β")]
            short = condition.id == "beta" and largest.denominator < 1000
            return set_to("β", "beta", largest if short else just_below(largest))
        case "gamma" | "gamma_strict":
            return Budget(schedule, constants, 2 if condition.id == "gamma" else 1, decision.horizon or 1).mends()
        case "B_infinity":
            return [
                Mend(
                    f"let {family.noise_size} grow as k⁴" + (f", or set it to n = {constants.n}" if constants.n else "")
                )
            ]
    if family.repair is not None:
        return [Mend(f"use classic {family.kind.__name__}", {"estimator": family.repair})]
    return [Mend(family.bad_kappa_mend)]
