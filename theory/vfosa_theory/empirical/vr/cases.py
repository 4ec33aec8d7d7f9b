"""The built-in cases of `vfosa vr`, and its negative controls."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from vfosa import Problem, instances
from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Estimator, Exact, Growing
from vfosa.schedules.base import ESTIMATORS
from vfosa.support.validation import InputError, one_of
from vfosa_theory.empirical.controls import MiniBatch, overstated
from vfosa_theory.empirical.vr.harness import check_vr, small_sum
from vfosa_theory.empirical.vr.outcomes import Discrete
from vfosa_theory.results import Check, control

_VARYING = (2, 2, 3, 3, 2, 2)
_PROBS = (0.3, 0.5, 0.4, 0.6, 0.45, 0.3)


def _variants(family: str, finite: bool, tiny: bool) -> dict[str, Estimator]:
    """Tiny variants are enumerated, with sizes that rise and fall. The others are sampled."""
    batch, mega = (_VARYING, (2, 2, 1, 2)) if tiny else ((6, 8, 8, 7), Growing(10, power=1))
    variants: dict[str, Estimator] = {}
    if family in ("svrg", "sarah"):
        kind = partial(SVRG if family == "svrg" else SARAH, batch=batch, prob=_PROBS)
        variants["mega-batch"] = kind(mega=mega)
        if finite:
            variants |= {"full": kind(), "without-replacement": kind(replace=False)}
    elif family == "hsgd":
        first = None if finite else mega
        variants["shared"] = HSGD(batch=batch, tau=_PROBS, mega=first)
        variants["independent"] = HSGD(batch=batch, tau=_PROBS, batch_hat=mega, mega=mega)
        if finite:
            variants["without-replacement"] = HSGD(batch=batch, tau=_PROBS, replace=False)
    elif family == "exact":
        variants["full"] = Exact()
    elif finite:
        form = family.removeprefix("saga").lstrip("-") or "classic"
        sizes = batch if not tiny else 2 if form == "as-printed" else (1, 1, 2, 2) if form == "independent" else batch
        variants["without-replacement"] = SAGA(batch=sizes if tiny else 8, form=form)
        variants["with-replacement"] = SAGA(batch=sizes if tiny else 8, form=form, replace=True)
    return variants if tiny else dict(list(variants.items())[:2])


def _case(id: str, estimator: Any, instance: str, tiny: bool, seed: int, level: float) -> Check:
    family, _, expectation = instance.partition("-")
    n = 6 if estimator.caveat() else 4
    made = instances.generate(family, n=n, dim=4, seed=seed) if tiny else instances.generate(instance, dim=8, seed=seed)
    F: Any = made.problem.F
    problem = Problem(Discrete(F), made.problem.T) if tiny and expectation else made.problem
    return replace(check_vr(estimator, problem, x0=made.x0, seed=seed, level=level), id=id)


def cases(estimator: str | None, instance: str | None, seed: int, level: float) -> dict[str, Callable[[], Check]]:
    """By default every sound estimator, in both settings, enumerated and sampled."""
    sound = [name for name in ESTIMATORS if name != "saga-as-printed"]
    families = sound if estimator is None else [one_of("estimator", estimator, ESTIMATORS)]
    names = ["affine", "affine-expectation"] if instance is None else [one_of("instance", instance, instances.NAMES)]
    found = {
        f"vr.{family}.{name}.{variant}.{'enumerated' if tiny else 'sampled'}": (made, name, tiny)
        for family in families
        for name in names
        for tiny in (True, False)[: 1 + (family != "exact")]
        for variant, made in _variants(family, "-" not in name, tiny).items()
    }
    if not found:
        raise InputError("SAGA needs a finite sum; use svrg, sarah or hsgd in the expectation setting")
    return {id: partial(_case, id, *case, seed, level / len(found)) for id, case in found.items()}


def _control(id: str, what: str, estimator: Any, seed: int) -> Check:
    # On equal components, the squared bias of SAGA as printed is b(1 − b/n) times Δ_k: above 1 only from n = 5.
    problem = None if estimator.caveat() else Problem(small_sum(seed))
    return control(id, what, check_vr(estimator, problem, seed=seed))


def controls(seed: int) -> dict[str, Callable[[], Check]]:
    """L-SVRG and SAGA state half of the true rate (α = 1/2), so their κ must more than double to be false."""
    wrong: dict[str, tuple[str, Any]] = {
        "vr.saga-as-printed": ("SAGA as printed", SAGA(batch=2, form="as-printed")),
        "vr.sgd": ("Mini-batch SGD claiming σ_k = 0", MiniBatch(2)),
    }
    for honest in (
        SVRG(batch=2, prob=0.3),
        SAGA(batch=1),
        SARAH(batch=2, prob=0.3),
        HSGD(batch=2, tau=0.1, batch_hat=4),
    ):
        name, factor = honest.name, 2.5 if hasattr(honest, "alpha") else 1.25
        wrong[f"vr.{name}-kappa"] = (
            f"{name} claiming {factor} times its κ",
            overstated(honest, kappa=factor),
        )
        wrong[f"vr.{name}-Theta"] = (f"{name} claiming a quarter of its Θ", overstated(honest, Theta=0.25))
    return {f"control.{id}": partial(_control, id, what, made, seed) for id, (what, made) in wrong.items()}
