"""The parts of `vfosa verify`. Each is independent of the others, and returns checks."""

import importlib.util
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, TypeAlias

from vfosa import instances
from vfosa.estimators.catalogue import FAMILIES
from vfosa.guarantee import decide
from vfosa.methods import METHODS
from vfosa.problems import Constants
from vfosa.schedules import make_schedule
from vfosa_theory.conditions.regions import region
from vfosa_theory.empirical.pep import pep_check
from vfosa_theory.empirical.rates import calibration, complexity
from vfosa_theory.empirical.rates.controls import controls
from vfosa_theory.empirical.rates.harness import check_rates
from vfosa_theory.empirical.rates.schedules import harness_schedule
from vfosa_theory.empirical.vr import cases
from vfosa_theory.proofs.ledger import as_check, prove
from vfosa_theory.results import Check, control, verdict, worst

Part: TypeAlias = Callable[[], Check | list[Check]]
Parts: TypeAlias = dict[str, Part]
FALSE_ALARM = 1e-3
"""The chance that any statistical test of a run fails on correct code. The four sections share it."""
_GROWTH = (1, 8, 64)
_LEVEL = FALSE_ALARM / 4
_FAMILIES = [family for family in FAMILIES.values() if family.planned]


def _ledger() -> list[Check]:
    from vfosa_theory.proofs.paper.claims import by_algebra, for_all, index, k, le
    from vfosa_theory.proofs.paper.lemmas9_to_11 import THEOREM
    from vfosa_theory.proofs.paper.notation import PARAMETERS
    from vfosa_theory.proofs.paper.theorem12_printed import PSI_BOUND

    false = by_algebra("", "", "", for_all(*PARAMETERS, index(), then=le(THEOREM.psi(k), PSI_BOUND / 3)))
    accepted = prove(claims={"": false})[0].status == "proved"
    false_claim = Check(
        "", verdict(not accepted, accepted), "exact", "The prover finds no proof." if not accepted else ""
    )
    return [as_check(prove()), control("ledger", "A third of the true bound on ψ_k", false_claim)]


def _conditions(seed: int) -> list[Check]:
    def decided(id: str, schedule: Any, constants: Constants) -> Check:
        decision = decide(schedule, constants)
        unmet = [c.statement for c in (*decision.conditions, *decision.further) if not c.holds]
        message = f"Not met: {'; '.join(unmet)}." if unmet else "Theorems 12–14 and 25–27 apply for all k."
        return Check(id, verdict(False in decision.theorems.values(), not unmet), "proved for all k", message)

    found = []
    for name, estimator in _pairs(("affine", "affine-expectation")):
        made = instances.generate(name, seed=seed)
        schedule = harness_schedule(made.problem, estimator, "certified", {}, 1)
        found.append(decided(f"conditions.{name}.{estimator}", schedule, made.problem.constants))
    constants = Constants.read(1, 0, 10**4)
    paper = decided("", make_schedule("paper", "sarah", constants, {}), constants)
    return [*found, control("conditions", "The claim that the paper's experiments are covered", paper)]


def _region() -> list[Check]:
    """L-SARAH on a sum of 1,000, where both the step and the estimator's variance set a limit."""
    settings: Any = {"estimator": "sarah", "n": 1000, "L": 1, "L_hat": 2, "lam": 1, "r": 20, "prob": "1/5"}
    [found] = region(("batch", 1, 200), ("beta", "0.024", "0.384"), points=16, **settings).checks
    about = "This is L-SARAH with n = 1,000, L = 1, L̂ = 2, λ = 1, r = 20 and p = 1/5."
    return [replace(found, message=f"{found.message} {about}")]


def _pairs(names: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each instance with each estimator that has something to estimate there."""
    return [(name, f.name) for name in names for f in _FAMILIES if "-" not in name or f.noise_size]


def _until_clear(attempt: Callable[[int, float], list[Check]], level: float) -> list[Check]:
    """Repeat with a larger sample while the verdict is inconclusive. One rare path can widen a band that far."""
    for factor in _GROWTH:
        checks = attempt(factor, level / len(_GROWTH))
        if worst(check.status for check in checks) != "inconclusive":
            break
    return checks


def _rates(name: str, method: str, estimator: str, level: float, replicates: int, **settings: Any) -> list[Check]:
    def attempt(factor: int, share: float) -> list[Check]:
        made = instances.generate(name, seed=settings["seed"])
        return check_rates(
            made,
            method=method,
            estimator=estimator,
            replicates=factor * replicates,
            level=share,
            progress=False,
            **settings,
        ).checks

    return _until_clear(attempt, level)


def _calibration(estimator: str, method: str, trials: int, seed: int, level: float, plain: bool = False) -> Check:
    return _until_clear(
        lambda factor, share: [calibration.calibrate(estimator, method, factor * trials, seed, share, plain)], level
    )[0]


def _storm(method: str, level: float, **settings: Any) -> list[Check]:
    """HSGD with its fixed shared batch on a finite sum, against the bound with B_K."""
    found = _rates("affine", method, "hsgd", level, batch_hat=None, **settings)
    return [
        replace(
            c,
            id=c.id.replace("hsgd", "storm"),
            curves=tuple(replace(curve, label="storm") for curve in c.curves),
        )
        for c in found
    ]


def _controlled(id: str, what: str, part: Callable[[], Check]) -> Check:
    return control(id, what, replace(part(), curves=()))


def _control(id: str, what: str, check: Callable[..., Check], *arguments: Any, **settings: Any) -> Parts:
    return {f"control.{id}": partial(_controlled, id, what, partial(check, *arguments, **settings))}


def _exact_parts(seed: int, full: bool) -> Parts:
    return {"ledger": _ledger, "conditions": partial(_conditions, seed), "region": _region}


def _vr_parts(seed: int, full: bool) -> Parts:
    return {**cases.cases(None, None, seed, _LEVEL), **cases.controls(seed)}


_SAMPLED_RUNS = (
    ("spread", "fbs", "exact"),
    ("spread", "bfs", "sarah"),
    ("nonsmooth", "fbs", "sarah"),
    ("nonsmooth", "bfs", "exact"),
    ("many-expectation", "fbs", "sarah"),
    ("edge", "bfs", "exact"),
)


def _rate_parts(seed: int, full: bool) -> Parts:
    """The quick run covers both methods and all estimators on two instances, and samples the other families."""
    names = instances.NAMES if full else ("affine", "affine-expectation")
    runs = [(name, method, estimator) for (name, estimator), method in product(_pairs(names), METHODS)]
    runs += () if full else _SAMPLED_RUNS
    level = _LEVEL / (len(runs) + len(METHODS))
    length: Any = {"steps": 4000 if full else 2000, "seed": seed}
    found: Parts = {}
    for name, method, estimator in runs:
        # Near Lρ = 1 the certified batches hold thousands of samples, so few replicates are needed or affordable.
        replicates = 32 if name == "edge" else 512 if full else 128
        found[f"rates.{name}.{method}.{estimator}"] = partial(
            _rates, name, method, estimator, level, replicates, **length
        )
    found |= {f"rates.affine.{m}.storm": partial(_storm, m, level, replicates=64, **length) for m in METHODS}
    return found | controls(seed, level)


def _calibration_parts(seed: int, full: bool) -> Parts:
    runs = (("sarah", "fbs"), ("hsgd", "bfs"), ("sarah", "bfs"), ("hsgd", "fbs"))[: 4 if full else 2]
    trials, level = 400 if full else 60, _LEVEL / 4
    found: Parts = {f"calibration.{e}.{m}": partial(_calibration, e, m, trials, seed, level) for e, m in runs}
    what = "A band with no allowance for stale paths"
    return found | _control("calibration", what, _calibration, *runs[0], 60, seed, level, plain=True)


def _finite_sum_parts(seed: int, full: bool) -> Parts:
    sizes, check = (1000, 4000, 16_000, 64_000) if full else (500, 2000, 8000), complexity.finite_sum_complexity
    found: Parts = {f"complexity.finite-sum.{e}": partial(check, e, sizes, seed) for e in ("sarah", "svrg", "saga")}
    what = "That full passes cost √n a step"
    return found | _control("complexity.finite-sum", what, check, "exact", sizes[:2], seed, expected=0.5)


def _expectation_parts(seed: int, full: bool) -> Parts:
    names, level = ("sarah", "svrg", "hsgd")[: 3 if full else 1], _LEVEL / 3
    calls, floor = complexity.expectation_complexity, complexity.noise_floor
    return {
        **{f"complexity.expectation.{name}": partial(calls, name, seed, level) for name in names},
        **{f"floor.{name}": partial(floor, name, seed) for name in names},
        **_control("complexity.expectation", "A mega-batch of 1", calls, names[0], seed, level, mega=1),
        **_control("floor", "That a mega-batch which stays at 100 removes the floor", floor, names[0], seed, 100),
    }


def _pep_parts(seed: int, full: bool) -> Parts:
    if not full or importlib.util.find_spec("PEPit") is None:
        return {}
    runs = (("fbs", "0"), ("bfs", "0"), ("fbs", "0.5"), ("bfs", "0.5"), ("fbs", "0.9"))
    found: Parts = {f"pep.{method}.{rho}": partial(pep_check, method, Fraction(rho)) for method, rho in runs}
    return found | _control("pep", "A β four times the scheduled one", pep_check, "fbs", Fraction(0), 4, beta_factor=4)


SECTIONS = (_exact_parts, _vr_parts, _rate_parts, _calibration_parts, _finite_sum_parts, _expectation_parts, _pep_parts)
"""Each gives its checks and their negative controls."""


def parts(seed: int, full: bool) -> Parts:
    return {id: part for section in SECTIONS for id, part in section(seed, full).items()}
