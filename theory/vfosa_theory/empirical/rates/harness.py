"""Monte-Carlo checks of the rates in Theorems 12–14 and 25–27."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from vfosa.methods import Method
from vfosa_theory.empirical.controls import MiniBatch, NoMomentum
from vfosa_theory.empirical.rates.asymptotics import Fit, little_o_check, paths_check, residual_fit, slope_check
from vfosa_theory.empirical.rates.bounds import Evidence, bound_check, descent_check, sums_check
from vfosa_theory.empirical.rates.setup import Experiment
from vfosa_theory.empirical.rates.simulation import simulate
from vfosa_theory.empirical.workers import Workers
from vfosa_theory.results import Check, Curve, Plot, control

_STATISTICAL_CHECKS = 5


@dataclass(frozen=True)
class Rates:
    checks: list[Check]
    fit: Fit | None
    notes: list[str]
    """What was left out, and why."""


def check_rates(experiment: Experiment, level: float, workers: Workers | None = None) -> Rates:
    """Every check that applies to the experiment. ``level`` bounds the chance that any fails wrongly."""
    evidence = Evidence(experiment, simulate(experiment, workers), level / _STATISTICAL_CHECKS)
    decision, checks, notes = experiment.decision, [bound_check(evidence)], []
    if decision.holds:
        checks += [sums_check(evidence), descent_check(evidence)]
    else:
        notes.append("Theorem 12 does not cover this schedule, so its sums and its descent are not checked.")
    if not decision.further[1].holds:
        notes.append("B_∞ is not finite, so a noise floor is expected and no rate is checked.")
    elif experiment.instance.name.startswith("spread"):
        checks.append(slope_check(evidence))
        notes.append("On spread the o(1/k²) phase starts beyond k = 10⁷, so only the slope −2 is checked.")
    else:
        checks += [slope_check(evidence), little_o_check(evidence), paths_check(evidence)]
    return Rates(checks, residual_fit(evidence), notes)


def _run_control(name: str, seed: int, level: float) -> list[Check]:
    impostor: Method
    if name == "no-momentum":
        honest = Experiment.named("spread", "fbs", "exact", replicates=1, steps=40_000, seed=seed)
        what, impostor = "The step without momentum", NoMomentum(**vars(honest.method))
    elif name == "no-vr":
        honest = Experiment.named("affine", "fbs", "sarah", replicates=128, steps=2000, seed=seed)
        what, impostor = "Mini-batch SGD in place of L-SARAH", replace(honest.method, estimator=MiniBatch(8))
    else:
        honest = Experiment.named("affine", "fbs", "sarah", replicates=128, steps=60, seed=seed)
        large = replace(honest.method.parameters, beta=10 * honest.method.parameters.beta)
        what, impostor = "A β ten times the scheduled one", replace(honest.method, parameters=large)
    experiment = replace(honest, impostor=impostor)
    evidence = Evidence(experiment, simulate(experiment), level)
    judges = {
        "no-momentum": [bound_check, slope_check],
        "no-vr": [bound_check, sums_check, descent_check, slope_check, little_o_check, paths_check],
        "large-beta": [bound_check, sums_check, descent_check],
    }[name]
    plot, found = (
        Plot(f"control.{name}", f"Negative control: {what[0].lower()}{what[1:]}", "k", "mean squared residual"),
        [],
    )
    for judge in judges:
        check = judge(evidence)
        curves: tuple[Curve, ...] = tuple(
            replace(c, plot=plot, label=name) for c in check.curves if judge is bound_check
        )
        found.append(control(f"rates.{name}.{check.id.rpartition('.')[2]}", what, replace(check, curves=curves)))
    return found


def controls(seed: int, level: float) -> dict[str, Callable[[], list[Check]]]:
    return {
        f"control.rates.{name}": partial(_run_control, name, seed, level)
        for name in ("no-momentum", "no-vr", "large-beta")
    }
