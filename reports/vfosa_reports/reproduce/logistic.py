"""Section 6.1 and Figures 1–8: robust logistic regression with ambiguous features."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from vfosa.methods.fbs import forward_backward_residual
from vfosa.operators import RobustLogistic
from vfosa.support.arrays import Array
from vfosa_reports.reproduce.classification import penalty, robust_problem
from vfosa_reports.reproduce.curves import summary
from vfosa_reports.reproduce.datasets import Dataset
from vfosa_reports.reproduce.statements import Runs, alike, beats, judge
from vfosa_reports.reproduce.tracking import contestant, marks, track
from vfosa_theory.results import Check

COPIES, NOISE, REG = 10, 0.05, 5e-3
PENALTIES = ("l1", "scad")
UNBIASED, BIASED = ("svrg", "saga"), ("sarah", "hsgd")
VARIANTS = tuple(f"{method}-{estimator}" for method in ("fbs", "bfs") for estimator in UNBIASED + BIASED)
CONTESTANTS = (*VARIANTS, "vr-halpern", "vr-halpern-authors")
FEW_EPOCHS = 10
_held: dict[tuple[Dataset, int, bool], RobustLogistic] = {}
"""The one tensor that this worker holds."""


def _run(dataset: Dataset, seed: int, float32: bool, regulariser: str, name: str, epochs: int) -> dict[str, Any]:
    if (F := _held.get((dataset, seed, float32))) is None:
        _held.clear()
        F = RobustLogistic.from_nominal(*dataset.read(), copies=COPIES, noise=NOISE, seed=seed, float32=float32)
        _held[dataset, seed, float32] = F
    problem, lam, d = robust_problem(F, penalty(regulariser, REG)), 1 / (2 * F.L), F.features

    def observe(x: Array) -> dict[str, float]:
        Fx = F(x[None])
        G, w = forward_backward_residual(problem.T, lam, x[None], Fx)
        objective = -Fx[0, d:].min() + (problem.T.penalty(x) or 0)
        return {"residual": float(np.linalg.norm(G)), "objective": objective, "nonzeros": np.count_nonzero(w[0, :d])}

    x0 = 0.25 * np.random.default_rng([seed, 2]).standard_normal(F.dim)
    # The paper doubles the step that VrHalpern's authors suggest.
    return track(contestant(name, problem, lam, lam if name == "vr-halpern" else None), x0, epochs, seed, observe)


def _named(method: str, estimators: tuple[str, ...]) -> list[str]:
    return [f"{method}-{estimator}" for estimator in estimators]


@dataclass(frozen=True)
class Logistic:
    datasets: tuple[Dataset, ...]
    seeds: range
    epochs: int
    float32: bool

    title = "Robust logistic regression (Section 6.1)"

    @property
    def bytes_each(self) -> int:
        """What one worker needs."""
        return max(d.rows * (d.features + 1) for d in self.datasets) * COPIES * (4 if self.float32 else 8)

    @property
    def notes(self) -> list[str]:
        return [
            *(dataset.description for dataset in self.datasets),
            "The settings are the paper's, except that L = ‖XᵀX‖/(4n) has the factor 1/n which the mean requires. "
            "A seed sets the ambiguous features, the start and the draws. vr-halpern has the paper's settings, and "
            "vr-halpern-authors those of its own authors. In the figures VFOSA+ is solid and VFOSA− dotted.",
        ]

    def parts(self) -> dict[str, Callable[[], Any]]:
        return {
            f"{d.name}/{r}/{name}/{seed}": partial(_run, d, seed, self.float32, r, name, self.epochs)
            for d, seed, r, name in product(self.datasets, self.seeds, PENALTIES, CONTESTANTS)
        }

    def checks(self, results: dict[str, Any]) -> list[Check]:
        runs = {
            (d.name, r): Runs({m: [results[f"{d.name}/{r}/{m}/{seed}"] for seed in self.seeds] for m in CONTESTANTS})
            for d, r in product(self.datasets, PENALTIES)
        }
        return [*self._statements(runs), *(self._summary(*key, each) for key, each in runs.items())]

    def _summary(self, name: str, regulariser: str, runs: Runs) -> Check:
        objectives = [runs.curves(method, count, "objective") for method in CONTESTANTS for count in ("calls", "steps")]
        least = np.nanmin(objectives, axis=(0, 2))[:, None]
        check = summary(
            f"{name}.{regulariser}",
            f"{name}, {'ℓ₁' if regulariser == 'l1' else 'SCAD'}",
            runs,
            self.epochs,
            "objective above the least seen",
            lambda method: runs.curves(method, "calls", "objective") - least,
        )
        check.figures["least_objective"] = float(least.mean())
        return check

    def _statements(self, runs: dict[tuple[str, str], Runs]) -> Iterator[Check]:
        def over(penalties: tuple[str, ...], ratios: Callable[[Runs, str], list[Array]]) -> Any:
            return lambda count: {
                f"{d} with {r}": ratios(each, count) for (d, r), each in runs.items() if r in penalties
            }

        def order(penalties: tuple[str, ...], winners: list[str], losers: list[str]) -> Any:
            return over(penalties, lambda each, count: beats(each, count, winners, losers))

        def paired(ratios: Callable[[Runs, Runs, str, str], list[Array]]) -> Any:
            return lambda count: {
                d.name: [r for m in VARIANTS[:4] for r in ratios(runs[d.name, "l1"], runs[d.name, "scad"], m, count)]
                for d in self.datasets
            }

        def nonzeros(each: Runs, method: str, count: str) -> Array:
            return np.maximum(each.curves(method, count, "nonzeros")[:, -1], 1)

        early = sum(mark <= FEW_EPOCHS for mark in marks(self.epochs))
        both_biased, both_svrg = _named("fbs", BIASED) + _named("bfs", BIASED), ["fbs-svrg", "bfs-svrg"]
        rows = {
            "svrg-like-saga": (
                "VFOSA+ does about as well with L-SVRG as with SAGA (Figures 1, 2).",
                over(("l1",), lambda each, count: alike(each.final("fbs-svrg", count), each.final("fbs-saga", count))),
            ),
            "saga-beats-svrg": ("SAGA is ahead of L-SVRG (Figures 1, 2).", order(("l1",), ["fbs-saga"], ["fbs-svrg"])),
            "scad-like-l1": (
                "VFOSA+ does about as well with SCAD as with ℓ₁ (Figures 3, 4).",
                paired(lambda l1, scad, m, count: alike(l1.final(m, count), scad.final(m, count))),
            ),
            "scad-sparser": (
                "SCAD's solutions have fewer non-zeros than ℓ₁'s (Figures 3, 4).",
                paired(lambda l1, scad, m, count: [nonzeros(l1, m, count) / nonzeros(scad, m, count)]),
            ),
        }
        for method, name, figures in (("fbs", "VFOSA+", "1–4"), ("bfs", "VFOSA−", "5, 6")):
            rows[f"biased-beat-unbiased.{method}"] = (
                f"In {name}, L-SARAH and HSGD beat L-SVRG and SAGA (Figures {figures}).",
                order(PENALTIES, _named(method, BIASED), _named(method, UNBIASED)),
            )
            rows[f"hsgd-best.{method}"] = (
                f"In {name}, HSGD is the best estimator (Figures {figures}).",
                order(PENALTIES, [f"{method}-hsgd"], _named(method, (*UNBIASED, "sarah"))),
            )
        rows |= {
            "quick-start": (
                f"VFOSA− with L-SARAH or HSGD reaches 1e-2 in a few epochs, taken as {FEW_EPOCHS} (Figures 5, 6).",
                over(
                    PENALTIES,
                    lambda each, c: [1e-2 / each.curves(m, c)[:, :early].min(axis=1) for m in both_biased[2:]],
                ),
            ),
            "beats-halpern": (
                "The L-SARAH and HSGD variants beat VrHalpern (Figures 7, 8).",
                order(PENALTIES, both_biased, ["vr-halpern"]),
            ),
            "beats-halpern-authors": (
                "They also beat VrHalpern under its own authors' settings, which the paper does not claim.",
                order(PENALTIES, both_biased, ["vr-halpern-authors"]),
            ),
            "halpern-beats-svrg": (
                "VrHalpern beats the L-SVRG variants (Figures 7, 8).",
                order(PENALTIES, ["vr-halpern"], both_svrg),
            ),
            "bfs-hsgd-ahead": (
                "With HSGD, VFOSA− is ahead of VFOSA+ (Figures 7, 8).",
                order(PENALTIES, ["bfs-hsgd"], ["fbs-hsgd"]),
            ),
        }
        for id, row in rows.items():
            yield from judge(id, *row)
