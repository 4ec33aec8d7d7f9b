"""Judging a statement of the paper from runs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vfosa.support.arrays import Array
from vfosa_reports.reproduce.tracking import COUNTS, LAST_MARKS
from vfosa_theory.results import Check, verdict

SIMILAR = 3
"""Two residuals are called similar if they are within this factor."""
TIE = 1.05
"""A margin within this factor of 1 is too close to call."""
_FLOOR = 1e-16


@dataclass(frozen=True)
class Runs:
    """The runs of each method in one setting, one for each seed."""

    by_method: dict[str, list[dict[str, Any]]]

    def curves(self, method: str, count: str, key: str = "residual") -> Array:
        return np.array([run[count][key] for run in self.by_method[method]], dtype=float)

    def final(self, method: str, count: str) -> Array:
        """The last relative residual for each seed. That of a run which broke down is infinite."""
        values = np.exp(np.log(np.maximum(self.curves(method, count)[:, -LAST_MARKS:], _FLOOR)).mean(axis=1))
        return np.where(np.isnan(values), np.inf, values)


Margins = Callable[[str], dict[str, list[Array]]]
"""For a way of counting: in each setting, ratios for each seed, all of which must exceed 1."""


def beats(runs: Runs, count: str, winners: Iterable[str], losers: Sequence[str]) -> list[Array]:
    return [runs.final(loser, count) / runs.final(winner, count) for winner in winners for loser in losers]


def alike(a: Array, b: Array) -> list[Array]:
    return [SIMILAR * a / b, SIMILAR * b / a]


FEWEST_SEEDS = 3
"""With fewer, a statement of the paper is never said to fail."""


def judge(id: str, statement: str, margins: Margins) -> list[Check]:
    """One row for each count. A statement is reproduced if it holds in every setting, in the mean over seeds."""
    checks = []
    for count, unit in COUNTS.items():
        with np.errstate(all="ignore"):
            ratios = {
                name: np.nan_to_num(np.array(rows), nan=0, posinf=np.inf) for name, rows in margins(count).items()
            }
            means = {
                name: float(np.nan_to_num(np.exp(np.log(rows).mean(axis=1))).min()) for name, rows in ratios.items()
            }
        single = np.concatenate([rows.min(axis=0) > 1 for rows in ratios.values()])
        held, seeds = sum(mean > TIE for mean in means.values()), len(single) // len(means)
        worst, best = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        message = f"{statement} It holds in {held} of {len(means)} settings. "
        message += f"Single runs agree {single.sum()} times out of {len(single)}. " * (seeds > 1)
        message += f"The margin is {means[worst]:.3g} on {worst}"
        message += "." if worst == best else f" and {means[best]:.3g} on {best}."
        figures = {"statement": statement, "count": count, "seeds": seeds, "margin": means[worst], "margins": means}
        evidence = f"{seeds} seed{'s' * (seeds > 1)}, {unit}"
        checks.append(
            Check(
                f"claim.{id}.{count}",
                verdict(means[worst] < 1 / TIE and seeds >= FEWEST_SEEDS, held == len(means)),
                evidence,
                message,
                figures,
            )
        )
    return checks
