"""`run`: put a candidate through the checks, and report each root cause once."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from vfosa.support.progress import progress_bar
from vfosa.support.validation import in_range, one_of, whole
from vfosa_gate.candidates.answers import Answers, ask_all
from vfosa_gate.candidates.local import Candidate
from vfosa_gate.candidates.process import Command
from vfosa_gate.candidates.subjects import Subject, open_candidate, repeat_line
from vfosa_gate.cases.registry import Trial, names, select
from vfosa_gate.judging.causes import Causes, conclusion
from vfosa_gate.judging.expected import read_expected
from vfosa_gate.judging.judge import TOLERANCES, Judge
from vfosa_gate.results import Fault, Result, Verdict

Names: TypeAlias = str | Iterable[str] | None
TIMEOUT = 20


def requests(
    *, seed: int = 0, method: Names = None, estimator: Names = None, only: Names = None
) -> list[dict[str, Any]]:
    """The requests that `run` makes with these arguments, for a candidate that answers in a file."""
    seed = whole("seed", seed, 0)
    return [r for trial in select(method, estimator, only) for _, asked in trial.requests(seed) for r in asked]


def run(
    candidate: Subject,
    *,
    seed: int = 0,
    method: Names = None,
    estimator: Names = None,
    only: Names = None,
    strict: bool = False,
    allow: Names = None,
    precision: str = "auto",
    expected: str | PathLike[str] | Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
    progress: bool | None = None,
) -> Result:
    """Judge an implementation of VFOSA.

    ``candidate`` is a function from a request to its iterates, a command as a list of words, or the `Path` of a
    file of replies. ``method``, ``estimator`` and ``only`` (check ids, with * for anything) choose the checks.
    ``expected`` maps ids to the reasons why they fail, or names a file that does. ``timeout`` is the number of
    seconds that a command may take for one reply.
    """
    seed, trials, excuses = whole("seed", seed, 0), select(method, estimator, only), read_expected(expected)
    options = _Options.read(allow, precision, timeout)
    causes = Causes(excuses)
    judge = Judge(options.precision, options.allow is not None, lambda trial: causes.narrower(trial) is None)

    subject, verdicts = open_candidate(candidate, seed, options.timeout), []
    try:
        with progress_bar(progress) as show, threadpool_limits(1):
            for verdict in _verdicts(subject, trials, judge, causes, seed):
                again = {"seed": seed, "only": verdict.id, **options.unusual()}
                verdicts.append(replace(verdict, repeat=repeat_line(candidate, again)) if verdict.failed else verdict)
                show(len(verdicts) / len(trials), verdict.id)
    finally:
        stderr = subject.close()
    return Result(*conclusion(verdicts, excuses, strict), seed, tuple(verdicts), stderr)


@dataclass(frozen=True)
class _Options:
    """What changes the verdict on a check, and so must be repeated with it."""

    allow: str | None = None
    precision: str = "auto"
    timeout: float = TIMEOUT

    @classmethod
    def read(cls, allow: Names, precision: str, timeout: float) -> "_Options":
        return cls(
            ",".join(dict.fromkeys(names("allow", allow, ("saga-as-printed",)))) or None,
            one_of("precision", precision, ["auto", *TOLERANCES]),
            float(in_range("timeout", timeout, 0, 86_400, "(]")),
        )

    def unusual(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value != getattr(_Options(), key)}


def _verdicts(candidate: Candidate, trials: list[Trial], judge: Judge, causes: Causes, seed: int) -> Iterator[Verdict]:
    for place, trial in enumerate(trials):
        try:
            yield causes.sort(trial, _verdict(trial, ask_all(candidate, trial, seed), judge))
        except Fault as fault:
            verdict = Verdict(trial.id, fault.status, fault.message)
            if not (fault.fatal and isinstance(candidate, Command)):
                yield causes.sort(trial, verdict)
                continue
            # The candidate is beyond asking, and nothing can excuse that.
            yield verdict
            message = f"Not run: the candidate broke off at {trial.id}."
            yield from (Verdict(later.id, "blocked", message, {"cause": trial.id}) for later in trials[place + 1 :])
            return


def _verdict(trial: Trial, answers: Answers, judge: Judge) -> Verdict:
    """Answering only some of the cases is no pass."""
    if answers.runs:
        with np.errstate(all="ignore"):
            verdict = judge.verdict(trial, answers.runs)
        if verdict.failed or answers.skip is None:
            return verdict
    return Verdict(trial.id, "skipped", str(answers.skip))
