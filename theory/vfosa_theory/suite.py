"""The parts of `vfosa verify`. Each is independent of the others, and returns checks."""

import importlib.util
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from vfosa import instances
from vfosa.guarantee import decide
from vfosa.problems import Constants
from vfosa.schedules import make_schedule
from vfosa_theory.empirical.rates import calibration, complexity, harness
from vfosa_theory.empirical.rates.setup import Experiment, harness_schedule
from vfosa_theory.empirical.vr import cases
from vfosa_theory.results import Check, control, verdict, worst

Part: TypeAlias = Callable[[], Check | list[Check]]
FALSE_ALARM = 1e-3
"""The chance that any statistical test of a run fails on correct code. The four sections share it."""
_GROWTH = (1, 8, 64)
STOCHASTIC = ("svrg", "saga", "sarah", "hsgd")


def _ledger() -> list[Check]:
    from vfosa_theory.proofs import ledger
    from vfosa_theory.proofs.kernel import AtMost
    from vfosa_theory.proofs.paper.bound import PSI_BOUND
    from vfosa_theory.proofs.paper.symbols import k, theorem_lyapunov, theorem_region

    entries = ledger.prove()
    counts, wrong = (
        Counter(entry.status for entry in entries),
        [e.claim.id for e in entries if not e.as_recorded],
    )
    message = ", ".join(f"{counts[status]} {status}" for status in ("proved", "refuted", "cited", "open")) + "."
    message += f" Not as recorded: {', '.join(wrong)}." if wrong else " Every claim has its recorded status."
    accepted = AtMost(theorem_lyapunov().psi(k), PSI_BOUND / 3, theorem_region()).failure() is None
    false_claim = Check(
        "", verdict(not accepted, accepted), "exact", "The prover finds no proof." if not accepted else ""
    )
    return [
        Check("ledger", verdict(wrong, True), "proved for all values, where it says so", message, dict(counts)),
        control("ledger", "A third of the true bound on ψ_k", false_claim),
    ]


def _conditions(seed: int) -> list[Check]:
    def as_check(id: str, schedule: Any, constants: Constants) -> Check:
        decision = decide(schedule, constants)
        unmet = [c.statement for c in (*decision.conditions, *decision.further) if not c.holds]
        message = f"Not met: {'; '.join(unmet)}." if unmet else "Theorems 12–14 and 25–27 apply for all k."
        return Check(id, verdict(False in decision.theorems.values(), not unmet), "proved for all k", message)

    found = []
    for name, estimator in _pairs(("affine", "affine-expectation")):
        made = instances.generate(name, seed=seed)
        schedule = harness_schedule(made, estimator, "certified", {})
        found.append(as_check(f"conditions.{name}.{estimator}", schedule, made.problem.constants))
    constants = Constants.read(1, 0, 10**4)
    paper = as_check("", make_schedule("paper", "sarah", constants, {}), constants)
    return [*found, control("conditions", "The claim that the paper's experiments are covered", paper)]


def _pairs(names: tuple[str, ...]) -> list[tuple[str, str]]:
    return [
        (name, e) for name in names for e in ("exact", *STOCHASTIC) if "-" not in name or e not in ("exact", "saga")
    ]


def _until_clear(attempt: Callable[[int, float], list[Check]], level: float) -> list[Check]:
    """Repeat with a larger sample while the verdict is inconclusive. One rare path can widen a band that far."""
    for factor in _GROWTH:
        checks = attempt(factor, level / len(_GROWTH))
        if worst(check.status for check in checks) != "inconclusive":
            break
    return checks


def _rates(name: str, method: str, estimator: str, level: float, replicates: int, **settings: Any) -> list[Check]:
    def attempt(factor: int, share: float) -> list[Check]:
        experiment = Experiment.named(name, method, estimator, replicates=factor * replicates, **settings)
        return harness.check_rates(experiment, share).checks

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


def _pep(*arguments: Any) -> Check:
    from vfosa_theory.empirical.pep import pep_check

    return pep_check(*arguments)


def parts(seed: int, full: bool) -> dict[str, Part]:
    """The quick run covers both methods and all estimators on two instances, and samples the other families."""
    level = FALSE_ALARM / 4
    found: dict[str, Part] = {"ledger": _ledger, "conditions": partial(_conditions, seed)}
    found |= cases.cases(None, None, seed, level) | cases.controls(seed)

    runs = [
        (name, method, e)
        for name, e in _pairs(instances.NAMES if full else ("affine", "affine-expectation"))
        for method in ("fbs", "bfs")
    ]
    if not full:
        runs += [
            ("spread", "fbs", "exact"),
            ("spread", "bfs", "sarah"),
            ("nonsmooth", "fbs", "sarah"),
            ("nonsmooth", "bfs", "exact"),
        ]
        runs += [("many-expectation", "fbs", "sarah"), ("edge", "bfs", "exact")]
    each = level / (len(runs) + 2)
    for name, method, estimator in runs:
        # Near Lρ = 1 the certified batches hold thousands of samples, so few replicates are needed or affordable.
        replicates = 32 if name == "edge" else 512 if full else 128
        found[f"rates.{name}.{method}.{estimator}"] = partial(
            _rates,
            name,
            method,
            estimator,
            each,
            replicates=replicates,
            steps=4000 if full else 2000,
            seed=seed,
        )
    for method in ("fbs", "bfs"):
        found[f"rates.affine.{method}.storm"] = partial(
            _storm, method, each, replicates=64, steps=4000 if full else 2000, seed=seed
        )
    found |= harness.controls(seed, each)

    trials = 400 if full else 60
    for estimator, method in (("sarah", "fbs"), ("hsgd", "bfs"), ("sarah", "bfs"), ("hsgd", "fbs"))[: 4 if full else 2]:
        found[f"calibration.{estimator}.{method}"] = partial(_calibration, estimator, method, trials, seed, level / 4)
    sizes = (1000, 4000, 16_000, 64_000) if full else (500, 2000, 8000)
    for estimator in ("sarah", "svrg", "saga"):
        found[f"complexity.finite-sum.{estimator}"] = partial(complexity.finite_sum_complexity, estimator, sizes, seed)
    for estimator in ("sarah", "svrg", "hsgd")[: 3 if full else 1]:
        found[f"complexity.expectation.{estimator}"] = partial(
            complexity.expectation_complexity, estimator, seed, level / 3
        )
        found[f"floor.{estimator}"] = partial(complexity.noise_floor, estimator, seed)
    wrong: dict[str, tuple[str, Callable[[], Check]]] = {
        "calibration": (
            "A band with no allowance for stale paths",
            partial(_calibration, "sarah", "fbs", 60, seed, level / 4, True),
        ),
        "complexity.finite-sum": (
            "That full passes cost √n a step",
            partial(complexity.finite_sum_complexity, "exact", sizes[:2], seed, 0.5),
        ),
        "complexity.expectation": (
            "A mega-batch of 1",
            partial(complexity.expectation_complexity, "sarah", seed, level / 3, mega=1),
        ),
        "floor": (
            "That a mega-batch which stays at 100 removes the floor",
            partial(complexity.noise_floor, "sarah", seed, 100),
        ),
    }
    if full and importlib.util.find_spec("PEPit") is not None:
        for method, rho in (
            ("fbs", 0),
            ("bfs", 0),
            ("fbs", Fraction(1, 2)),
            ("bfs", Fraction(1, 2)),
            ("fbs", Fraction(9, 10)),
        ):
            found[f"pep.{method}.{float(rho):g}"] = partial(_pep, method, Fraction(rho))
        wrong["pep"] = ("A β four times the scheduled one", partial(_pep, "fbs", Fraction(0), 4, 4))
    return found | {f"control.{id}": partial(_controlled, id, what, part) for id, (what, part) in wrong.items()}
