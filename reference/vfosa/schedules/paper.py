"""The `paper` schedule: the settings of Section 6, which Theorem 12 does not cover."""

from fractions import Fraction
from typing import Any

from vfosa.problems import Constants
from vfosa.schedules.base import Overrides, Schedule, build_estimator, hybrid_weight, read_parameters
from vfosa.schedules.certified import DEFAULT_MEGA
from vfosa.schedules.corollaries import integer_root
from vfosa.support.validation import exact, in_range


def paper(name: str, constants: Constants, given: Overrides) -> Schedule:
    """L̂ = L, λ = 1/(2L) or 2ρ if that is more, μ = 19/30, the least r and the largest β.

    Section 6 has no expectation setting. There a fixed mega-batch plays the part of n.
    """
    L_hat = in_range("L_hat", given.get("L_hat", constants.L), 0)
    lam = max(1 / (2 * L_hat), 2 * constants.rho)
    parameters = read_parameters(given, constants.rho, L_hat, lam=lam, mu=Fraction(19, 30), shift=1, share=1)
    n, family = constants.n or DEFAULT_MEGA, name.split("-")[0]
    defaults: dict[str, Any] = {}
    if family in ("svrg", "saga"):
        defaults["batch"] = max(1, integer_root(n**2, 3) // 2)
    if family in ("sarah", "hsgd"):
        defaults["batch"] = max(1, integer_root(n, 2) // 2)
    if family in ("svrg", "sarah"):
        root = n ** (1 / 3) if family == "svrg" else n**0.5
        defaults["prob"] = 1 / (2 * exact("n", f"{root:.12g}"))
    if family == "hsgd":
        defaults["tau"] = hybrid_weight(Fraction(1, n), parameters, given)
    if constants.n is None and family in ("svrg", "sarah", "hsgd"):
        defaults["mega"] = DEFAULT_MEGA
    return Schedule("paper", L_hat, parameters, build_estimator(name, defaults, given))
