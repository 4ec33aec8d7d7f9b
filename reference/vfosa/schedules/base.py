"""A schedule is a full choice of parameters and estimator for a problem with given constants."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, TypedDict

from vfosa import formulas
from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Estimator, Exact
from vfosa.estimators.sequences import HybridWeight, SequenceLike
from vfosa.methods.parameters import Parameters
from vfosa.support.arrays import Real
from vfosa.support.validation import InputError, in_range, show

ESTIMATORS: dict[str, type[Any]] = {
    "exact": Exact,
    "svrg": SVRG,
    "saga": SAGA,
    "sarah": SARAH,
    "hsgd": HSGD,
    "saga-independent": SAGA,
    "saga-as-printed": SAGA,
}
METHOD_KEYS = ("L_hat", "lam", "mu", "r", "nu", "beta")


class Overrides(TypedDict, total=False):
    """Values that replace a schedule's own. The rest of the schedule adapts to them."""

    L_hat: Real
    lam: Real
    mu: Real
    r: Real
    nu: Real
    beta: Real
    batch: SequenceLike
    prob: SequenceLike
    tau: SequenceLike
    batch_hat: SequenceLike
    mega: SequenceLike
    replace: bool
    alpha: Real
    theta: Real
    eps: Real
    distance: Real


@dataclass(frozen=True)
class Schedule:
    name: str
    L_hat: Fraction
    parameters: Parameters
    estimator: Estimator
    iterations: int | None = None
    """The number of steps that reaches the accuracy the schedule was made for, if it was made for one."""
    notes: tuple[str, ...] = ()


def read_parameters(
    given: Overrides, rho: Fraction, L_hat: Fraction, *, lam: Real, mu: Real, shift: int, share: Real
) -> Parameters:
    """The given parameters, checked, and defaults for the rest.

    By default r = ``shift`` + 1 + 1/μ, and β is the fraction ``share`` of its largest allowed value.
    Values that the theorem excludes pass here, so that `check` can say what is wrong with them.
    """
    lam = in_range("lam", given.get("lam", lam), 0)
    mu = in_range("mu", given.get("mu", mu), 0, 1, "(]")
    r = in_range("r", given.get("r", shift + 1 + 1 / mu), 0)
    nu = in_range("nu", given.get("nu", formulas.nu(mu)), 0, 1, "[]")
    if "beta" in given:
        return Parameters(lam, mu, r, nu, in_range("beta", given["beta"], 0))
    # Where β̄ is not positive the theorem allows no β. A safe one for monotone T lets `check` say why.
    beta_bar = formulas.beta_bar(L_hat, rho, lam) if L_hat * rho < 1 else 0
    return Parameters(lam, mu, r, nu, share * formulas.beta_max(beta_bar if beta_bar > 0 else 1 / L_hat, mu))


def hybrid_weight(default_theta: Real, parameters: Parameters, given: Overrides) -> HybridWeight:
    """Corollary 24's weight. Where a tau is given, only its θ is used, to size the batch."""
    mu, r = parameters.mu, parameters.r
    if parameters.t(-1) < 1 and "tau" not in given:
        raise InputError(f"HSGD's default tau needs r in [{show(1 + 1 / mu)}, inf), not {show(r)}")
    return HybridWeight(in_range("theta", given.get("theta", default_theta), 0, 1, "(]"), mu, r)


def build_estimator(name: str, defaults: dict[str, Any], given: Overrides) -> Estimator:
    """The named estimator with the given settings, and ``defaults`` for the rest."""
    kind = ESTIMATORS[name]
    accepted = {field.name for field in fields(kind)}
    settings = {key: value for key, value in given.items() if key not in (*METHOD_KEYS, "eps", "distance")}
    if kind is HSGD and not ("theta" in settings and "tau" in settings):
        settings.pop("theta", None)
    for key in settings.keys() - accepted:
        reason = "cannot be given with tau" if key == "theta" and kind is HSGD else f"is no setting of {name}"
        raise InputError(f"{key} {reason}")
    if kind is SAGA:
        settings["form"] = name.removeprefix("saga").lstrip("-") or "classic"
    estimator: Estimator = kind(**{**defaults, **settings})
    return estimator
