"""`run`: put a candidate through the checks, and report each root cause once."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from vfosa.support.progress import progress_bar
from vfosa.support.validation import InputError, in_range, one_of, whole
from vfosa_gate.candidates.local import Candidate, Function, Replies
from vfosa_gate.candidates.process import Command
from vfosa_gate.cases.registry import METHODS, Trial, names, select
from vfosa_gate.judging.expected import read_expected
from vfosa_gate.judging.judge import TOLERANCES, Judge
from vfosa_gate.results import Fault, Result, Verdict

Names: TypeAlias = str | Iterable[str] | None
Subject: TypeAlias = Callable[[dict[str, Any]], Any] | Sequence[str | PathLike[str]] | PathLike[str]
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
    allowed, precision = (
        names("allow", allow, ("saga-as-printed",)),
        one_of("precision", precision, ["auto", *TOLERANCES]),
    )
    settings: dict[str, Any] = {"allow": allowed[0]} if allowed else {}
    settings |= {} if precision == "auto" else {"precision": precision}
    seconds = float(in_range("timeout", timeout, 0, 86_400, "(]"))
    settings |= {} if seconds == TIMEOUT else {"timeout": seconds}
    causes = _Causes(excuses)
    judge = Judge(precision, bool(allowed), lambda trial: causes.narrower(trial) is None)

    subject, verdicts = _open(candidate, seed, seconds), []
    try:
        with progress_bar(progress) as show, threadpool_limits(1):
            for trial, verdict, fatal in _verdicts(subject, trials, judge, seed):
                verdict = verdict if fatal else causes.sort(trial, verdict)
                repeat = _repeat(candidate, {"seed": seed, "only": trial.id, **settings}) if verdict.failed else None
                verdicts.append(replace(verdict, repeat=repeat))
                show(len(verdicts) / len(trials), trial.id)
    finally:
        stderr = subject.close()
    return Result(*_conclusion(verdicts, excuses, strict), seed, tuple(verdicts), stderr)


def _open(candidate: Subject, seed: int, timeout: float) -> Candidate:
    if callable(candidate):
        return Function(candidate)
    if isinstance(candidate, PathLike):
        return Replies(Path(candidate), seed)
    if isinstance(candidate, list | tuple) and candidate and all(isinstance(w, str | PathLike) for w in candidate):
        return Command([fspath(word) for word in candidate], timeout)
    raise InputError("the candidate must be a function, a command as a list of words, or the Path of a file of replies")


def _verdicts(
    subject: Candidate, trials: list[Trial], judge: Judge, seed: int
) -> Iterator[tuple[Trial, Verdict, bool]]:
    """Each check's verdict, and whether the candidate is beyond asking. Nothing can excuse that."""
    stopped_at = None
    for trial in trials:
        if stopped_at is not None:
            yield (
                trial,
                Verdict(
                    trial.id, "blocked", f"Not run: the candidate broke off at {stopped_at}.", {"cause": stopped_at}
                ),
                True,
            )
            continue
        runs, skip = [], None
        try:
            for case, asked in trial.requests(seed):
                traces = []
                try:
                    for request in asked:
                        traces.append(subject.ask(request))
                except Fault as fault:
                    if fault.status != "skipped":
                        raise
                    skip = Verdict(trial.id, "skipped", fault.message)
                if traces:
                    runs.append((case, [request["id"] for request in asked[: len(traces)]], np.array(traces)))
        except Fault as fault:
            stopped_at = trial.id if fault.fatal and isinstance(subject, Command) else None
            yield trial, Verdict(trial.id, fault.status, fault.message), stopped_at is not None
            continue
        with np.errstate(all="ignore"):
            verdict = judge.verdict(trial, runs) if runs else None
        # A skip cannot hide a wrong answer, and answering only some of the cases is no pass.
        chosen = verdict if verdict is not None and (verdict.failed or skip is None) else skip
        assert chosen is not None
        yield trial, chosen, False


class _Causes:
    """The failures reported so far. A later one that may have the same cause is marked as blocked by it."""

    def __init__(self, excuses: dict[str, str]) -> None:
        self._excuses = excuses
        self._failures: list[tuple[Trial, Verdict, str]] = []
        """Each with the id of the check that reports its cause."""

    def narrower(self, trial: Trial) -> str | None:
        """A failed check that has only parts which this one has too."""
        return next((cause for failed, _, cause in self._failures if failed.parts <= trial.parts), None)

    def _alike(self, trial: Trial, verdict: Verdict) -> str | None:
        """A failed check with the same named mistake, or the same parts in the other method."""
        mistake = verdict.details.get("mistake")
        for failed, first, cause in self._failures:
            # Where no mistake is named, a topic that fails with one estimator is taken to fail alike with the next.
            same = first.details.get("mistake") == mistake and (mistake or failed.topic == trial.topic != "zero")
            if first.status == verdict.status and (same or failed.parts.difference(METHODS) <= trial.parts):
                return cause
        return None

    def sort(self, trial: Trial, verdict: Verdict) -> Verdict:
        if not verdict.failed:
            return verdict
        for pattern, reason in self._excuses.items():
            if fnmatchcase(trial.id, pattern):
                return replace(verdict, status="expected_failure", message=f"Expected ({reason}). {verdict.message}")
        cause = self.narrower(trial) or self._alike(trial, verdict)
        self._failures.append((trial, verdict, cause or trial.id))
        if cause is None:
            return verdict
        return Verdict(trial.id, "blocked", f"It fails too; mend {cause} first.", {"cause": cause})


def _repeat(candidate: Subject, settings: dict[str, Any]) -> str:
    if callable(candidate):
        arguments = ", ".join(f"{key}={value!r}" for key, value in settings.items())
        return f"vfosa_gate.run({getattr(candidate, '__name__', 'candidate')}, {arguments})"
    flags = [word for key, value in settings.items() for word in (f"--{key}", str(value))]
    ending = ["--replies", fspath(candidate)] if isinstance(candidate, PathLike) else ["--", *map(str, candidate)]
    return shlex.join(["vfosa", "gate", *flags, *ending])


def _conclusion(verdicts: list[Verdict], excuses: dict[str, str], strict: bool) -> tuple[bool, str]:
    counts = Counter(verdict.status for verdict in verdicts)
    reason = ", ".join(f"{count} {status.replace('_', ' ')}" for status, count in counts.most_common()) + "."
    mended = [p for p in excuses if {v.status for v in verdicts if fnmatchcase(v.id, p)} - {"skipped"} == {"passed"}]
    if mended:
        reason += f" Expected to fail, but passed: {', '.join(mended)}."
    if any(verdict.failed for verdict in verdicts):
        return False, reason
    if not counts["passed"]:
        return False, f"{reason} Nothing passed, so nothing is established."
    if strict and (counts["skipped"] or mended):
        return False, f"{reason} A strict run allows no skip and no outdated expected failure."
    return True, reason
