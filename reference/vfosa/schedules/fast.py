"""The `fast` schedule: long steps and small batches, chosen by experiment. Theorem 12 does not cover them."""

from fractions import Fraction
from typing import Any

from vfosa.estimators import Growing
from vfosa.problems import Constants
from vfosa.schedules.base import Overrides, Schedule, build_estimator, read_parameters
from vfosa.schedules.certified import DEFAULT_MEGA, SHARE, default_L_hat
from vfosa.schedules.corollaries import integer_root
from vfosa.support.validation import in_range

LEAST_BATCH = 32
"""A smaller batch would cost no less time, and would not damp the variance enough for steps this long."""


def fast(name: str, constants: Constants, given: Overrides) -> Schedule:
    """L̂ just above L and λ = 2/L̂. A small μ allows a large β, and a large r a full step after each restart."""
    L_hat = in_range("L_hat", given.get("L_hat", default_L_hat(constants, exact=True)), 0)
    parameters = read_parameters(given, constants.rho, L_hat, lam=2 / L_hat, mu=Fraction(1, 4), shift=15, share=SHARE)
    n, family = constants.n or DEFAULT_MEGA, name.split("-")[0]
    b = min(n, max(LEAST_BATCH, integer_root(n, 2) // 2))
    defaults: dict[str, Any] = {} if family == "exact" else {"batch": b}
    if family in ("svrg", "sarah"):
        defaults["prob"] = Fraction(b, n)
    if family == "hsgd":
        defaults["tau"] = Fraction(b, 4 * n)
    if constants.n is None and family in ("svrg", "sarah", "hsgd"):
        defaults["mega"] = Growing(DEFAULT_MEGA, power=1, scale=100)
    return Schedule("fast", L_hat, parameters, build_estimator(name, defaults, given))
