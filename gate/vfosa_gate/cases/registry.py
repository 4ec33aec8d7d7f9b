"""The one list of checks behind the command, the files, the Python call and pytest."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from vfosa.support.validation import InputError, one_of
from vfosa_gate.cases.accounts import ACCOUNTS, METHODS, Account
from vfosa_gate.cases.problems import Case, Recipe, make_case

FALSE_ALARM = 1e-4
"""A bound on the chance that a correct candidate fails a statistical test anywhere in a whole run."""


@dataclass(frozen=True)
class Trial:
    """What one check asks of a candidate."""

    method: str
    estimator: str
    topic: str
    recipes: tuple[Recipe, ...]

    @property
    def id(self) -> str:
        return f"{self.method}.{self.estimator}.{self.topic}"

    @property
    def parts(self) -> frozenset[str]:
        """What of an implementation the check exercises. A fault shows in every check that has more parts."""
        parts = {self.method, self.estimator, *self.topic.split("-")} - {"exact", "zero"}
        if ACCOUNTS[self.estimator].draws and self.topic != "seed" and self.recipes[0].drifting:
            parts |= {"seed", "draws"}
        return frozenset(parts)

    def cases(self, seed: int) -> list[Case]:
        """They depend on the seed and the id alone, so a check gives the same verdict when run by itself."""
        rng = np.random.default_rng([zlib.crc32(self.id.encode()), seed])
        return [make_case(recipe, self.method, self.estimator, rng) for recipe in self.recipes]

    def requests(self, seed: int) -> list[tuple[Case, list[dict[str, Any]]]]:
        return [
            (case, [case.request(f"{self.id}/s{seed}/c{c}/r{r}", each) for r, each in enumerate(case.seeds)])
            for c, case in enumerate(self.cases(seed))
        ]


def _topics(account: Account) -> dict[str, tuple[Recipe, ...]]:
    short = Recipe(runs=4 if account.draws else 1, steps=12)
    topics: dict[str, tuple[Recipe, ...]] = {kind: (replace(short, T=kind),) * 2 for kind in ("zero", "affine", "l1")}
    topics["simplex"] = tuple(replace(short, T=f"simplex-{part}") for part in ("large", "small", "inside"))
    if not account.draws:
        return topics | {"long": (Recipe(runs=1, steps=1200, drifting=True),)}
    many = Recipe(runs=120, steps=25, drifting=True)
    changing = replace(many, runs=60, steps=13, n=4, batch=(1, 2, 3), prob=(0.1, 0.1, 0.6, 1.0), tau=(0.1, 0.4, 0.75))
    topics |= {
        "seed": (replace(many, runs=3, twice=True),),
        "draws": (many, replace(many, runs=60, prob=(0.04,)))[: 1 + account.has_coin],
        "changing": (changing,),
        "long": (replace(many, runs=3, steps=300),),
    }
    expectation = replace(many, runs=60, steps=16, n=3, mega=(3, 4))
    if account.in_expectation:
        # Mega-batches are rare in an ordinary run, so the last two cases draw little else.
        topics["expectation"] = (
            expectation,
            replace(expectation, runs=3, twice=True),
            replace(expectation, runs=150, steps=1, mega=(4,)),
            replace(expectation, runs=40, steps=12, prob=(0.85,), mega=(3,)),
        )[: 3 + account.has_coin]
    if "batch_hat" in account.keys:
        topics |= {
            "independent": (replace(many, runs=60, steps=16, n=4, batch_hat=(3,)),),
            "independent-changing": (replace(changing, runs=6, batch_hat=(1, 2)),),
            "independent-expectation": (replace(expectation, runs=40, batch_hat=(3,)),),
        }
    return topics


TRIALS = tuple(
    Trial(method, estimator, topic, recipes)
    for estimator, account in ACCOUNTS.items()
    for method in METHODS
    for topic, recipes in _topics(account).items()
)
"""Simple checks come before those that have more parts."""


def names(what: str, given: str | Iterable[str] | None, choices: tuple[str, ...]) -> tuple[str, ...]:
    """One name or several, which may be joined by commas."""
    listed = [given] if isinstance(given, str) else list(given or ())
    return tuple(one_of(what, name.strip(), choices) for entry in listed for name in str(entry).split(","))


def matching(pattern: str) -> list[Trial]:
    """The checks whose id matches a pattern, in which * stands for anything."""
    found = [trial for trial in TRIALS if fnmatchcase(trial.id, pattern)]
    if not found:
        raise InputError(f"no check matches {pattern[:80]!r}; ids look like fbs.sarah.l1, and * matches anything")
    return found


def select(
    method: str | Iterable[str] | None, estimator: str | Iterable[str] | None, only: str | Iterable[str] | None
) -> list[Trial]:
    methods = names("method", method, METHODS) or METHODS
    estimators = names("estimator", estimator, tuple(ACCOUNTS)) or ACCOUNTS
    patterns = [only] if isinstance(only, str) else list(only or ["*"])
    wanted = {trial.id for pattern in patterns for trial in matching(pattern)}
    chosen = [t for t in TRIALS if t.id in wanted and t.method in methods and t.estimator in estimators]
    if not chosen:
        raise InputError("no check has all of the given method, estimator and id")
    return chosen
