"""The `certified` schedule, which meets Theorem 12 unless overrides take it outside."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from vfosa import formulas
from vfosa.estimators import Exact
from vfosa.methods.parameters import Parameters
from vfosa.problems import Constants
from vfosa.schedules import corollaries
from vfosa.schedules.base import METHOD_KEYS, Overrides, Schedule, build_estimator, hybrid_weight, read_parameters
from vfosa.schedules.corollaries import Loopless, integer_root, least_m
from vfosa.support.arrays import Real
from vfosa.support.validation import InputError, in_range, show

SHIFTS = {"exact": 1, "svrg": 9, "saga": corollaries.SAGA_PACE, "sarah": 5, "hsgd": 5}
"""The default r − 1 − 1/μ, large enough that p_0 < 1 and b_0 ≤ n."""
SPEEDS = {"sarah": 1, "svrg": 2}
SHARE = Fraction(99, 100)
"""β stays strictly below its maximum, as Theorems 13 and 14 require."""
DEFAULT_RATE = Fraction(1, 10)
DEFAULT_MEGA = 1000
"""These stand in for ε and the mega-batch in the expectation setting when no accuracy is named."""


def default_L_hat(constants: Constants, exact: bool) -> Fraction:
    """2L balances step size against batch size. Without variance, L̂ need only exceed L."""
    L, rho = constants.L, constants.rho
    wanted = L * Fraction(101, 100) if exact else 2 * L
    return min(wanted, (L + 1 / rho) / 2) if 0 < L * rho < 1 else wanted


def certified(name: str, constants: Constants, given: Overrides, fall_back: bool = True) -> Schedule:
    """The repaired corollaries' schedule, or the exact estimator where n is too small for it to pay."""
    family, n = name.split("-")[0], constants.n
    L_hat = in_range("L_hat", given.get("L_hat", default_L_hat(constants, family == "exact")), 0)
    # λ = 2/L̂ maximises β̄, and is at least 2ρ whenever L̂ρ < 1.
    parameters = read_parameters(
        given, constants.rho, L_hat, lam=2 / L_hat, mu=Fraction(1, 2), shift=SHIFTS[family], share=SHARE
    )
    schedule = Schedule("certified", L_hat, parameters, Exact())
    if family == "exact":
        return replace(schedule, estimator=build_estimator(name, {}, given))
    if n is None:
        return _for_expectation(name, schedule, constants, given)
    defaults, cost = _for_finite_sum(family, n, parameters, _ratio(schedule, constants), given)
    if fall_back and cost >= n and given.keys() <= set(METHOD_KEYS):
        note = (
            f"n = {n} is too small for a certified {name} mini-batch with these parameters: a step would cost "
            f"{show(round(cost))} oracle calls, no less than a full pass. The exact estimator is used instead."
        )
        return replace(certified("exact", constants, given), notes=(note,))
    estimator = build_estimator(name, defaults, given)
    noisy = family == "hsgd" and estimator.sigma2(1, n, 1) > 0
    notes = ("HSGD has σ_k > 0 even on a finite sum, so fixed batches leave a noise floor.",) if noisy else ()
    return replace(schedule, estimator=estimator, notes=notes)


def _ratio(schedule: Schedule, constants: Constants) -> Real:
    """5β/(μΛ). If L̂ ≤ L no batch is large enough, and the one for L̂ = 2L lets `check` say so."""
    L, parameters = constants.L, schedule.parameters
    Lambda = formulas.Lambda(L, schedule.L_hat if schedule.L_hat > L else 2 * L)
    return formulas.error_price(parameters.beta, parameters.mu) / Lambda


def shift_of(parameters: Parameters) -> Real:
    return max(Fraction(1), parameters.r - 1 - 1 / parameters.mu)


def _for_finite_sum(
    family: str, n: int, parameters: Parameters, ratio: Real, given: Overrides
) -> tuple[dict[str, Any], Real]:
    """The estimator's settings, and the expected oracle calls of a late step."""
    shift = shift_of(parameters)
    # Below 1, a smaller ratio would only lengthen the early phase for batches that are already tiny.
    ratio = max(ratio, Fraction(1))
    if family == "saga":
        batches = corollaries.saga_batch(n, ratio, shift)
        return {"batch": batches}, batches.values[-1]
    if family == "hsgd":
        tau = hybrid_weight(Fraction(1, max(2, integer_root(n / ratio, 2))), parameters, given)
        b = math.ceil(corollaries.hsgd_batch(ratio, tau.theta))
        return {"batch": b, "tau": tau}, 2 * b
    # The corollaries leave c_p free. This m minimises the cost of a late step.
    speed = SPEEDS[family]
    best = integer_root((speed + 1) * n / (2 * speed * ratio), speed + 1)
    plan = Loopless(speed, Fraction(max(best, math.ceil(least_m(speed, shift)))))
    b, p = math.ceil(plan.batch(ratio)), plan.final_prob()
    return {"batch": b, "prob": plan.prob(shift)}, p * n + 2 * b * (1 - p if family == "sarah" else 1)


def _for_expectation(name: str, schedule: Schedule, constants: Constants, given: Overrides) -> Schedule:
    parameters, ratio = schedule.parameters, _ratio(schedule, constants)
    shift, mu, r = shift_of(parameters), parameters.mu, parameters.r
    largest_eps = 1 / least_m(SPEEDS[name], shift) if name in SPEEDS else Fraction(1, 2)
    eps = min(in_range("eps", given.get("eps", DEFAULT_RATE), 0), largest_eps)
    defaults: dict[str, Any] = {"batch": 1}
    if name in SPEEDS:
        plan = Loopless(SPEEDS[name], 1 / eps)
        defaults = {
            "batch": math.ceil(plan.batch(ratio)),
            "prob": plan.endless_prob(shift),
            "mega": DEFAULT_MEGA,
        }
    elif name == "hsgd":
        tau = hybrid_weight(eps, parameters, given)
        defaults = {
            "batch": math.ceil(corollaries.hsgd_batch(ratio, tau.theta)),
            "tau": tau,
            "mega": DEFAULT_MEGA,
        }
    if "eps" not in given:
        note = "No eps was given, so the batches are not sized for an accuracy; fixed ones leave a noise floor."
        notes = () if given.keys() & {"mega", "batch_hat"} else (note,)
        return replace(schedule, estimator=build_estimator(name, defaults, given), notes=notes)

    variance = constants.variance
    if variance is None or "distance" not in given:
        raise InputError("eps needs sigma and distance, a bound on the distance from the start to a solution")
    in_range("r", r, 1 / mu)
    distance2 = in_range("distance", given["distance"], 0) ** 2
    # Lemma 3 bounds the first residual by distance/β̄, and β̄ ≥ β(2 + μ)/(2 − μ) under Theorem 12.
    residual2 = distance2 * (formulas.beta_max(1, mu) / parameters.beta) ** 2
    A = corollaries.root_above(2 * formulas.Psi0_squared(mu, r, parameters.beta, residual2, distance2))

    def size(terms: tuple[Real, ...]) -> int:
        return int(max(1, math.ceil(variance * max(terms))))

    if name == "hsgd":
        defaults["batch_hat"] = size(corollaries.hsgd_second_terms(A, mu, eps))
        defaults["mega"] = size(corollaries.hsgd_first_terms(A, mu, r, eps))
    elif name in SPEEDS:
        defaults["mega"] = size(corollaries.mega_terms(A, mu, r, eps))
    iterations = max(0, math.ceil(corollaries.horizon(A, mu, eps) - r + 1))
    return replace(schedule, estimator=build_estimator(name, defaults, given), iterations=iterations)
