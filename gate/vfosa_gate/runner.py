"""`run`: put a candidate through the checks, and report each root cause once."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from vfosa.support.progress import progress_bar
from vfosa.support.validation import in_range, one_of
from vfosa_gate.candidates.answers import ask_all, shortened
from vfosa_gate.candidates.local import Candidate, Replies
from vfosa_gate.candidates.process import Command
from vfosa_gate.candidates.subjects import Subject, open_candidate, repeat_line
from vfosa_gate.cases.accounts import CONVENTIONS, convention_of
from vfosa_gate.cases.registry import SUITE, Names, Selection, Trial, names, require_released_streams
from vfosa_gate.judging.causes import Causes, conclusion
from vfosa_gate.judging.expected import read_expected
from vfosa_gate.judging.judge import TOLERANCES, Judge
from vfosa_gate.results import Fault, Result, Verdict

TIMEOUT = 20


def requests(
    *,
    seed: int = 0,
    method: Names = None,
    estimator: Names = None,
    only: Names = None,
    part: Names = None,
    suite: int | None = None,
    max_batch: int | None = None,
) -> list[dict[str, Any]]:
    """The requests that `run` makes, for a candidate that answers in a file.

    Args:
        seed: As in `run`, like all the others.
        method: fbs or bfs.
        estimator: Names of estimators.
        only: Ids of checks.
        part: method, estimator or resolvent.
        suite: 1 for the checks of the first release.
        max_batch: The largest batch.

    Returns:
        One dictionary for each request. Those of one shape follow each other.

    Examples:
        >>> requests(only="fbs.exact.zero")[0]["steps"]
        12
    """
    chosen = Selection.read(seed, method, estimator, only, part, suite, max_batch)
    return [request for trial in chosen.trials for _, asked in chosen.requests(trial) for request in asked]


def run(
    candidate: Subject,
    *,
    seed: int = 0,
    method: Names = None,
    estimator: Names = None,
    only: Names = None,
    part: Names = None,
    suite: int | None = None,
    max_batch: int | None = None,
    strict: bool = False,
    allow: Names = None,
    precision: str = "auto",
    expected: str | PathLike[str] | Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
    progress: bool | None = None,
) -> Result:
    """Judge an implementation of VFOSA, of an estimator or of a resolvent.

    Args:
        candidate: A function from a request to its reply, a command as a list of words, or the `Path` of a file of
            replies.
        seed: All problems come from it.
        method: fbs or bfs; both by default.
        estimator: One name or several; all by default.
        only: Ids of checks, with * for anything.
        part: "estimator" or "resolvent", to judge that alone.
        suite: 1 for the checks of the first release.
        max_batch: No batch is larger than this.
        strict: Whether a skip fails the run.
        allow: Conventions to judge by their own rule.
        precision: "single", "double", or "auto" to tell from the first steps.
        expected: Ids with the reasons why they fail, or a file of them.
        timeout: The seconds that a command may take for one reply.
        progress: Whether to show a bar.

    Returns:
        A `Result`, with a `Verdict` for each check.

    Examples:
        >>> def soft(request):
        ...     v, threshold = np.array(request["points"]), request["lam"] * request["T"]["weight"]
        ...     return np.sign(v) * np.maximum(abs(v) - threshold, 0)
        >>> run(soft, only="resolvent.l1.*").reason
        '4 passed.'
    """
    chosen, excuses = Selection.read(seed, method, estimator, only, part, suite, max_batch), read_expected(expected)
    allowed = tuple(dict.fromkeys(names("allow", allow, tuple(CONVENTIONS))))
    precision, seconds = (
        one_of("precision", precision, ["auto", *TOLERANCES]),
        float(in_range("timeout", timeout, 0, 86_400, "(]")),
    )
    subject, verdicts = open_candidate(candidate, chosen.seed, seconds), []
    if isinstance(subject, Replies) and subject.of_suite_1 and chosen.of_suite_1().trials:
        require_released_streams()
        chosen = chosen.of_suite_1()
    causes = Causes(excuses)
    judge = Judge(precision, allowed, chosen.suite > 1, lambda trial: causes.narrower(trial) is None)
    settings = {
        "allow": ",".join(allowed) or None,
        "precision": precision,
        "timeout": seconds,
        "suite": chosen.suite,
        "max_batch": chosen.max_batch,
    }
    unusual = {key: value for key, value in settings.items() if (key, value) not in _USUAL and value is not None}
    try:
        with progress_bar(progress) as show, threadpool_limits(1):
            for verdict in _Session(subject, chosen, judge, causes).verdicts():
                again = repeat_line(candidate, {"seed": chosen.seed, "only": verdict.id, **unusual})
                verdicts.append(replace(verdict, repeat=again) if verdict.failed else verdict)
                show(len(verdicts) / len(chosen.trials), verdict.id)
    finally:
        stderr = subject.close()
    may_skip = {trial.id for trial in chosen.trials if trial.optional} - chosen.named
    return Result(
        *conclusion(verdicts, excuses, strict, may_skip), chosen.seed, tuple(verdicts), stderr, _notes(verdicts, chosen)
    )


_USUAL = (("precision", "auto"), ("timeout", TIMEOUT), ("suite", SUITE))


def _notes(verdicts: list[Verdict], chosen: Selection) -> tuple[str, ...]:
    followed = dict.fromkeys(convention_of(verdict.details.get("form", "")) for verdict in verdicts)
    notes = [f"{CONVENTIONS[name].words}. {CONVENTIONS[name].lemma}" for name in followed if name]
    if chosen.max_batch is not None:
        notes.append(
            f"No batch above {chosen.max_batch} was tried. The lemmas still apply, for any batch size, but with small "
            "batches Theorem 12 needs a small β; vfosa check says how small."
        )
    return (*notes, *["Only the checks of suite 1 were run."] * (chosen.suite == 1))


@dataclass(frozen=True)
class _Session:
    candidate: Candidate
    chosen: Selection
    judge: Judge
    causes: Causes

    def verdicts(self) -> Iterator[Verdict]:
        for place, trial in enumerate(self.chosen.trials):
            started, broke_off = time.monotonic(), False
            try:
                verdict = self._verdict(trial)
            except Fault as fault:
                # Nothing can excuse a command that is beyond asking.
                verdict, broke_off = (
                    Verdict(trial.id, fault.status, fault.message),
                    fault.fatal and isinstance(self.candidate, Command),
                )
                verdict = verdict if broke_off else self.causes.sort(trial, verdict)
            yield replace(verdict, seconds=time.monotonic() - started)
            if broke_off:
                message = f"Not run: the candidate broke off at {trial.id}."
                yield from (
                    Verdict(later.id, "blocked", message, {"cause": trial.id})
                    for later in self.chosen.trials[place + 1 :]
                )
                return

    def _verdict(self, trial: Trial) -> Verdict:
        """Answering only some of the cases is no pass."""
        answers = ask_all(self.candidate, self.chosen.requests(trial))
        with np.errstate(all="ignore"):
            verdict = self.judge.verdict(trial, answers.runs) if answers.runs else None
        if verdict is None or (answers.skip is not None and not verdict.failed):
            return Verdict(trial.id, "skipped", str(answers.skip))
        verdict = self.causes.sort(trial, verdict)
        if verdict.status == "wrong" and "k" in (details := verdict.details):
            [request] = [r for runs in answers.runs for r in runs.requests if r["id"] == details["request"]]
            small = shortened(self.candidate, request, details["k"], details["received"])
            return replace(verdict, details=details | {"small_request": small})
        return verdict
