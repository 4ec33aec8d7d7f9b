"""How often each draw occurs in long runs, by the betting tests of `randomness`, for faults that are slight or rare."""

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.judging.randomness import Anomaly
from vfosa_gate.judging.singles import Followed

_TILTS = np.array([0.1, 0.2, 0.4, 0.7, 1.2, 1.8, 2.4, 4.0])[:, None]
_LAGS, _RANGES = (1, 2), 8
_FAMILIES = 8


def _too_many(counts: Array, trials: Array | int, chances: Array | float, level: float) -> int | None:
    """The event that happened most clearly too often, if one did."""
    wealth = (_TILTS * counts - trials * np.log1p(chances * np.expm1(_TILTS))).max(axis=0)
    return int(wealth.argmax()) if wealth.max() > np.log(_FAMILIES * len(_TILTS) * len(counts) / level) else None


def unusual_frequency(found: Followed, level: float) -> Anomaly | None:
    """Only what is certain counts as an event, so a tie can only speak for the candidate."""
    case, n = found.reading.case, found.reading.case.n
    if not case.account.draws:
        return None
    seen = found.seen & (np.arange(case.steps) > 0)
    if case.account.has_coin:
        p, trials = case.estimator["prob"][1], int(seen.sum())
        counts = np.array([(seen & ~found.kept).sum(), (seen & ~found.refreshed).sum()])
        if _too_many(counts, trials, np.array([p, 1 - p]), level) is not None:
            detail = (
                f"it calls for a refresh in {counts[0]:,} of {trials:,} steps, where {p * trials:,.0f} are expected"
            )
            return Anomaly("the coin does not come up with probability prob[k]", detail)
        if not case.account.batch_at_refresh or found.reading.form == "at-current":
            seen = seen & found.kept
    index = np.where(seen, found.index, -1)
    drawn, everything = index[index >= 0], np.arange(n)
    groupings = {
        "is {0}": everything,
        "lies in {0} to {1}": everything * min(n, _RANGES) // n,
        f"leaves the remainder {{0}} by {_RANGES}": everything % _RANGES,
    }
    for words, groups in groupings.items():
        chances, counts = np.bincount(groups) / n, np.bincount(groups[drawn], minlength=groups.max() + 1)
        if (e := _too_many(counts, int(seen.sum()), chances, level)) is not None:
            event = words.format(*np.flatnonzero(groups == e)[[0, -1]])
            detail = (
                f"of {n:,} indices, it {event} in {counts[e]:,} of {seen.sum():,} steps, "
                f"where {chances[e] * seen.sum():,.0f} are expected"
            )
            return Anomaly("the batch has the wrong law", detail)
    for lag in _LAGS:
        at_stake = seen[:, lag:] & (index[:, :-lag] >= 0)
        counts = np.bincount(((index[:, lag:] - index[:, :-lag]) % n)[at_stake & (index[:, lag:] >= 0)], minlength=n)
        if (e := _too_many(counts, int(at_stake.sum()), 1 / n, level)) is not None:
            how = f"is {e} above" if e else "repeats"
            detail = (
                f"it {how} the index of {lag} step{'s' * (lag > 1)} before in {counts[e]:,} of "
                f"{at_stake.sum():,} steps, where {at_stake.sum() / n:,.0f} are expected"
            )
            return Anomaly("the batch depends on earlier draws", detail)
    return _period(index, seen, n, level)


def _period(index: Array, seen: Array, n: int, level: float) -> Anomaly | None:
    """A pool of indices that is cycled through repeats them at some long lag."""
    lags = range(max(_LAGS) + 1, index.shape[1] - 1)
    known = index >= 0
    trials = np.array([(seen[:, lag:] & known[:, :-lag]).sum() for lag in lags])
    counts = np.array([((index[:, lag:] == index[:, :-lag]) & known[:, lag:]).sum() for lag in lags])
    if not lags or (e := _too_many(counts, trials, 1 / n, level)) is None:
        return None
    detail = f"it repeats the index of {lags[e]:,} steps before in {counts[e]:,} of {trials[e]:,} steps"
    return Anomaly("the batches have a period", detail)
