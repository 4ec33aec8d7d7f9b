"""The one list of checks behind the command, the files, the Python call and pytest."""

import hashlib
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

import numpy as np

from vfosa.support.validation import InputError, one_of, whole
from vfosa_gate.cases.accounts import ACCOUNTS, METHODS
from vfosa_gate.cases.problems import ESTIMATOR, PROTOCOL, RESOLVENT, Case, Recipe, make_case
from vfosa_gate.cases.topics import first_topics, resolvent_topics, second_topics

Names: TypeAlias = str | Iterable[str] | None
SUITE = 2
WHOLE = "method"
PARTS = (WHOLE, ESTIMATOR, RESOLVENT)
FALSE_ALARM = 1e-4
"""A bound on the chance that a correct candidate fails a statistical test anywhere in a whole run."""


@dataclass(frozen=True)
class Trial:
    """What one check asks of a candidate."""

    method: str
    """Or the part that is asked for alone."""
    subject: str
    """The estimator, or the kind of resolvent."""
    topic: str
    recipes: tuple[Recipe, ...]
    since: int = 1
    """The first suite that has it."""

    @property
    def id(self) -> str:
        return f"{self.method}.{self.subject}.{self.topic}"

    @property
    def part(self) -> str:
        return WHOLE if self.method in METHODS else self.method

    @property
    def words(self) -> frozenset[str]:
        return frozenset({self.method, self.subject, *self.topic.split("-")} - {"exact", "zero", "values"})

    @property
    def parts(self) -> frozenset[str]:
        """What of an implementation the check exercises. A fault shows in every check that has more parts."""
        random = any(recipe.drifting or recipe.test == "frequencies" for recipe in self.recipes)
        drawn = random and self.topic != "seed" and ACCOUNTS[self.subject].draws
        return self.words | ({"seed", "draws"} if drawn else set())

    @property
    def optional(self) -> bool:
        """Whether it asks for a kind of F that suite 1 did not have."""
        return self.topic == "tanh"

    def cases(self, seed: int, max_batch: int | None = None) -> list[Case]:
        """They depend on the seed and the id alone, so a check gives the same verdict when run by itself."""
        rng, estimator = np.random.default_rng([zlib.crc32(self.id.encode()), seed]), self.subject
        recipes = self.recipes if max_batch is None else [_capped(recipe, max_batch) for recipe in self.recipes]
        return [
            make_case(recipe, self.method, "exact" if self.part == RESOLVENT else estimator, rng) for recipe in recipes
        ]


def _capped(recipe: Recipe, most: int) -> Recipe:
    second = recipe.batch_hat and tuple(min(b, most) for b in recipe.batch_hat)
    return replace(recipe, batch=tuple(min(b, most) for b in recipe.batch), batch_hat=second)


def _trials() -> Iterable[Trial]:
    for since, topics_of in enumerate((first_topics, second_topics), 1):
        for name, account in ACCOUNTS.items():
            for method in METHODS:
                yield from (Trial(method, name, topic, recipes, since) for topic, recipes in topics_of(account).items())
    for name, account in ACCOUNTS.items():
        for topic, recipes in (first_topics(account) | second_topics(account)).items():
            if recipes[0].T == "zero" and (account.draws or topic not in ("long", "endurance")):
                yield Trial(ESTIMATOR, name, "values" if topic == "zero" else topic, recipes, 2)
    for kind in ("affine", "l1", "simplex"):
        yield from (Trial(RESOLVENT, kind, topic, recipes, 2) for topic, recipes in resolvent_topics(kind).items())


TRIALS = tuple(_trials())
"""Simple checks come before those that have more parts."""


def digest(question: dict[str, Any]) -> str:
    """Of a request's numbers. Those that differ in their last digits between machines are left out."""
    drawn = [question.get(key) for key in ("steps", "lam", "mu", "r", "beta", "estimator")]
    numbers = question["F"]["A"][0][0] if "F" in question else question["points"][0]
    return hashlib.sha256(json.dumps([drawn, np.array(numbers, np.float32).tolist()]).encode()).hexdigest()[:8]


@dataclass(frozen=True)
class Selection:
    """The checks of a run, and all that decides their requests."""

    trials: tuple[Trial, ...]
    seed: int
    suite: int
    max_batch: int | None
    named: frozenset[str]
    """The optional checks that were asked for by name."""

    @classmethod
    def read(
        cls,
        seed: Any = 0,
        method: Names = None,
        estimator: Names = None,
        only: Names = None,
        part: Names = None,
        suite: Any = None,
        max_batch: Any = None,
    ) -> "Selection":
        number = SUITE if suite is None else whole("suite", suite, 1, SUITE)
        methods = names("method", method, METHODS) or METHODS
        estimators = names("estimator", estimator, tuple(ACCOUNTS))
        patterns = [only] if isinstance(only, str) else list(only or ["*"])
        matches = [matching(pattern) for pattern in patterns]
        implied = [found[0].part for found in matches]
        parts, wanted = names("part", part, PARTS), set[str]()
        for found, own in zip(matches, implied, strict=True):
            wanted |= {trial.id for trial in found if trial.part in (parts or (own,))}
        trials = tuple(
            t
            for t in TRIALS
            if t.id in wanted
            and t.since <= number
            and (t.part != WHOLE or t.method in methods)
            and (t.part == RESOLVENT or t.subject in (estimators or ACCOUNTS))
        )
        if estimators and trials and all(trial.part == RESOLVENT for trial in trials):
            raise InputError("a resolvent alone has no estimator; choose its kind with --only, as in resolvent.l1.*")
        if not trials:
            raise InputError("no check has all of the given suite, part, method, estimator and id")
        named = frozenset(t.id for found in matches if all(t.optional for t in found) for t in found)
        cap = None if max_batch is None else whole("max_batch", max_batch)
        return cls(trials, whole("seed", seed, 0), number, cap, named)

    def of_suite_1(self) -> "Selection":
        return replace(self, trials=tuple(trial for trial in self.trials if trial.since == 1), suite=1)

    def requests(self, trial: Trial) -> list[tuple[Case, list[dict[str, Any]]]]:
        """Each case with its requests. From suite 2 on an id ends in a digest, which a reply thereby repeats."""
        found = []
        for c, case in enumerate(trial.cases(self.seed, self.max_batch)):
            question = case.question(constants=self.suite > 1)
            mark = {"digest": digest(question)} if self.suite > 1 else {}
            ids = ("/".join([f"{trial.id}/s{self.seed}/c{c}/r{r}", *mark.values()]) for r in range(len(case.seeds)))
            seeds = ({} if trial.part == RESOLVENT else {"seed": seed} for seed in case.seeds)
            found.append(
                (
                    case,
                    [
                        {"protocol": PROTOCOL, "id": id, **seed, **question, **mark}
                        for id, seed in zip(ids, seeds, strict=True)
                    ],
                )
            )
        return found


def names(what: str, given: Names, choices: tuple[str, ...]) -> tuple[str, ...]:
    """One name or several, which may be joined by commas."""
    listed = [given] if isinstance(given, str) else list(given or ())
    return tuple(one_of(what, name.strip(), choices) for entry in listed for name in str(entry).split(","))


def matching(pattern: str) -> list[Trial]:
    """The checks whose id matches a pattern, in which * stands for anything."""
    found = [trial for trial in TRIALS if fnmatchcase(trial.id, pattern)]
    if not found:
        raise InputError(
            f"no check matches {pattern[:80]!r}; ids look like fbs.sarah.l1 or estimator.saga.values, "
            "and * matches anything"
        )
    return found


def require_released_streams() -> None:
    """Replies to suite 1 carry no digest, so one released request stands in for all."""
    [(_, [request, *_]), *_] = Selection.read(1, suite=1).requests(matching("fbs.sarah.changing")[0])
    if digest(request) != "7d296222":
        raise InputError(
            "this NumPy draws other problems from a seed than the one that these replies answer; export them anew"
        )
