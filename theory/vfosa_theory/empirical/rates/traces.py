"""`check_traces`: the rate in the logs of any program."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from vfosa.support.arrays import Array
from vfosa.support.validation import InputError, exact, real_array, whole
from vfosa_theory.empirical.confidence import band
from vfosa_theory.empirical.rates.result import LEVEL, Rates, Trace
from vfosa_theory.empirical.rates.simulation import GROUPS
from vfosa_theory.empirical.rates.tail import FEWEST_POINTS, FEWEST_STEPS, Tail, judge_tail

_FEWEST_FOR_A_BAND = 16


def check_traces(
    residuals: Any, *, steps: Any = None, calls: Any = None, expect: float = -2, label: str = "traces"
) -> Rates:
    """Does the mean squared residual of some runs fall at least as fast as k^``expect`` in the tail?

    Args:
        residuals: Norms, not their squares: one run a row, or a list of runs that may differ in length.
        steps: The k of each column; 0, 1, … by default. A single number keeps only the steps up to it.
        calls: The oracle calls spent up to each column, for all runs or for each. They serve figures only.
        expect: The slope to reach, on logarithmic axes.
        label: The name in a figure's legend.

    Returns:
        As `check_rates`, without a bound: ``status``, ``slope``, ``slope_interval`` and ``floor``.

    Examples:
        >>> k = np.arange(1000)
        >>> check_traces(1 / (k + 1)).status, check_traces(1 / np.sqrt(k + 1)).status
        ('passed', 'failed')
    """
    runs, expect = _runs("residuals", residuals), float(exact("expect", expect))
    if not -50 <= expect <= -0.5:
        raise InputError(f"expect is a slope such as -2, and must lie in [-50, -0.5], not {expect:g}")
    ks = _steps(steps, max(map(len, runs)))
    runs = [run[: len(ks)] for run in runs]
    for number, run in enumerate(runs, 1):
        _require_norms(run, ks, number)
    lengths = np.sort([len(run) for run in runs])
    length = int(lengths[len(runs) // 2])
    if length < FEWEST_POINTS or ks[length - 1] < FEWEST_STEPS:
        raise InputError(
            f"too few steps: a rate needs at least {FEWEST_POINTS} values a run, up to step {FEWEST_STEPS} or beyond, "
            f"but there are {length}; each run is a row"
        )
    tail, groups, unit = _judged(runs, ks, length, expect)
    if tail.status != "passed" and _looks_transposed(runs, groups):
        raise InputError(
            "the residuals fall from row to row, but not along a row; each run must be a row, so transpose them"
        )
    notes = []
    if lengths[0] < lengths[-1]:
        notes = [
            f"The runs differ in length. The {(lengths >= length).sum():,} of {len(runs):,} that reach k = "
            f"{ks[length - 1]:,} are judged."
        ]
        tail = _unless_others_disagree(tail, runs, ks, length, expect)
    if tail.status != "passed":
        notes += _outlier(runs, length)
    shown = np.unique([0, *(np.geomspace(1, length, 150).round().astype(int) - 1)])
    banded = len(groups) >= _FEWEST_FOR_A_BAND
    mean, low, high = (part * unit**2 for part in band(groups[:, shown], LEVEL if banded else None))
    trace = Trace(
        ks[shown], mean, low if banded else None, high if banded else None, _mean_calls(calls, runs, length, shown)
    )
    return Rates.of_tail(label, label, trace, tail, expect, notes)


def _outlier(runs: list[Array], length: int) -> list[str]:
    """A note, if one of many runs makes most of the mean at the end."""
    ends = np.array(
        [np.mean(run[length * 9 // 10 : length].astype(float) ** 2) if len(run) >= length else 0 for run in runs]
    )
    if len(runs) < 4 or not ends.max() > 0.9 * ends.sum() > 0:
        return []
    return [f"Run {ends.argmax() + 1} alone makes {ends.max() / ends.sum():.0%} of the mean square at the end."]


def _runs(name: str, given: Any) -> list[Array]:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; give runs of unequal length as a list")
    ragged = isinstance(given, list | tuple) and given and all(np.ndim(run) == 1 for run in given)
    whole_array = (
        None
        if ragged
        else given
        if isinstance(given, np.ndarray) and given.dtype.kind == "f"
        else real_array(name, given)
    )
    if whole_array is not None and (whole_array.ndim not in (1, 2) or not whole_array.size):
        raise InputError(f"{name} must hold one run a row, not have shape {whole_array.shape}")
    rows = given if whole_array is None else np.atleast_2d(whole_array)
    return [
        row if getattr(row, "dtype", None) == np.float32 and isinstance(row, np.ndarray) else real_array(name, row)
        for row in rows
    ]


def _steps(steps: Any, length: int) -> Array:
    if steps is None or np.ndim(steps) == 0:
        return np.arange(length if steps is None else min(length, whole("steps", steps) + 1))
    ks = real_array("steps", steps)
    if ks.shape != (length,):
        raise InputError(f"steps must give the k of each of the {length:,} values of a run, not have shape {ks.shape}")
    if not (0 <= ks[0] and ks[-1] < 2**53 and (np.diff(ks) > 0).all() and (ks == ks.round()).all()):
        raise InputError("steps must be whole numbers from 0 or more that increase")
    return ks.astype(np.int64)


def _require_norms(run: Array, ks: Array, number: int) -> None:
    if run.size and not (run.min() >= 0 and run.max() < np.inf):
        place = int(np.argmin((run >= 0) & (run < np.inf)))
        value = float(run[place])
        fault = (
            "is negative; give norms, not their logarithms or differences"
            if value < 0
            else "is infinite: that run diverged"
        )
        fault = (
            "is NaN: that run failed, or it is padded; give runs of unequal length as a list"
            if np.isnan(value)
            else fault
        )
        raise InputError(f"the residual of run {number} at step {ks[place]:,} {fault}")


def _judged(runs: list[Array], ks: Array, length: int, expect: float) -> tuple[Tail, Array, float]:
    """The verdict on the runs that have ``length`` values, their groups' mean squares, and the unit of those."""
    # Sorting makes the result independent of the order of the runs. By a checksum, so that groups stay alike.
    chosen = sorted(
        (run[:length] for run in runs if len(run) >= length),
        key=lambda run: zlib.crc32(run[-64:].astype(float).tobytes()),
    )
    unit, count = max(float(run.max()) for run in chosen) or 1.0, min(GROUPS, len(chosen))
    groups = np.zeros((count, length))
    for place, run in enumerate(chosen):
        groups[place % count] += (run.astype(float) / unit) ** 2 * (count / len(chosen))
    single = all(run.dtype == np.float32 for run in chosen)
    tail = judge_tail(
        ks[:length], groups, LEVEL, expect, groups.mean(axis=0).max() * (1e-12 if single else 1e-26), unit=unit
    )
    return tail, groups, unit


def _looks_transposed(runs: list[Array], groups: Array) -> bool:
    if len(runs) < FEWEST_STEPS or len({len(run) for run in runs}) > 1:
        return False
    down = [np.median([run.mean() for run in runs[len(runs) * i // 8 : len(runs) * (i + 1) // 8]]) for i in range(8)]
    along = [part.mean() for part in np.array_split(groups.mean(axis=0), 4)]
    return bool((np.diff(down) < 0).all() and down[0] > 4 * down[-1] and along[0] < 4 * along[-1])


def _unless_others_disagree(tail: Tail, runs: list[Array], ks: Array, length: int, expect: float) -> Tail:
    """A floor may show in the longest runs alone, and a run may have been cut short because it went wrong."""
    if tail.status != "passed":
        return tail
    others = [
        run for run in runs if len(run) > length or ks[length - 1] / 10 <= ks[max(0, len(run) - 1)] < ks[length - 1]
    ]
    for size in [*sorted({len(run) for run in others})[:: max(1, len(others) // 8)], max(map(len, runs))]:
        cohort = [run for run in others if (len(run) > length) == (size > length)]
        if (
            size != length
            and size >= FEWEST_POINTS
            and (other := _judged(cohort, ks, size, expect)[0]).status == "failed"
        ):
            message = (
                f"{tail.message} But the {'longer' if size > length else 'shorter'} runs disagree. {other.message}"
            )
            return replace(tail, status="inconclusive", message=message, floor=other.floor)
    return tail


def _mean_calls(calls: Any, runs: list[Array], length: int, shown: Array) -> Array | None:
    if calls is None:
        return None
    counts = _runs("calls", calls)
    if len(counts) not in (1, len(runs)):
        raise InputError(f"calls must have one row, or one for each of the {len(runs):,} runs, not {len(counts):,}")
    used = (
        counts if len(counts) == 1 else [count for count, run in zip(counts, runs, strict=True) if len(run) >= length]
    )
    if min(map(len, used)) < length:
        raise InputError(f"calls must have a value for each of the {length:,} steps, but has {min(map(len, used)):,}")
    mean = np.mean([count[shown] for count in used], axis=0, dtype=float)
    if not (np.isfinite(mean).all() and mean[0] >= 0 and (np.diff(mean) >= 0).all()):
        raise InputError("calls must be finite counts of all calls so far, which never fall")
    return np.asarray(mean)
