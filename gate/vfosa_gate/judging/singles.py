"""Long runs with batches of one and T = 0, where a menu of draws would be too long or too slow.

There the iterates give each F̃^k away, and each is held against what every draw would make of the candidate's own
earlier values. So round-off does not build up, and the formulas here owe nothing to the reference solver.
"""

from dataclasses import dataclass

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.cases.problems import ESTIMATOR, Case
from vfosa_gate.judging.draws import allowed_calls
from vfosa_gate.judging.readings import Components, Reading
from vfosa_gate.judging.replay import Mismatch

_SHORTLIST = 6


@dataclass(frozen=True)
class Followed:
    """Arrays have a row for each run and a column for each step."""

    reading: Reading
    seen: Array
    """Whether the step was judged."""
    refreshed: Array
    kept: Array
    """Whether a refresh, or none, explains it. Both may."""
    index: Array
    """The one index that explains it, or −1."""
    mismatch: Mismatch | None
    deviation: float

    @property
    def followed(self) -> int:
        return int(self.seen.sum())

    def most_calls(self) -> Array:
        case, form = self.reading.case, self.reading.form
        first, fresh, usual = (allowed_calls(case, form, k, coin) for k, coin in ((0, False), (1, True), (1, False)))
        total = first + np.maximum(fresh * self.refreshed, usual * self.kept)[:, 1:].sum(axis=1)
        return np.where(self.seen.all(axis=1), total, np.inf)


def _estimates(case: Case, traces: Array) -> tuple[Array, Array, Array, Array]:
    """The points, F̃ at each, the factor that turns an error in F̃^k into one in the reply, and the size of that row."""
    if case.method == ESTIMATOR:
        points = np.broadcast_to(np.array(case.points), traces[:, 1:].shape)
        return (
            points,
            traces[:, 1:],
            np.ones(case.steps),
            np.maximum.accumulate(np.abs(traces[:, 1:]).max(axis=2).clip(case.unit), axis=1),
        )
    t = case.mu * (np.arange(case.steps) + case.r)
    eta, values, z = 2 * case.beta * (t - 1) / (t - case.mu / 2), np.empty_like(traces[:, 1:]), traces[:, 0]
    for k in range(case.steps):
        move = traces[:, k + 1] - traces[:, k] - (z - traces[:, k]) / t[k]
        values[:, k], z = -move / eta[k], z + case.mu / 2 * move
    sizes = np.maximum.accumulate(np.abs(traces).max(axis=2).clip(case.unit), axis=1)
    return traces[:, :-1], values, eta, np.minimum(sizes[:, 1:], 8 * sizes[:, :-1])


def _distances(options: Array, value: Array) -> Array:
    gap = options - value[:, None]
    return np.asarray(np.sqrt(np.einsum("rnd,rnd->rn", gap, gap) / gap.shape[2]))


class _Follower:
    """The hidden state of each run, and the options of a step: a block of n for each value of the coin that has one."""

    def __init__(self, reading: Reading, first: Array) -> None:
        self.case, self.form, self.F = reading.case, reading.form, Components(reading.case.F)
        self.before = self.F.codes(first)
        self.stored = np.zeros_like(self.before) if self.form.startswith("zero") else self.before.copy()
        """SAGA's table, or the components at L-SVRG's snapshot."""
        self.rows, self.share = np.arange(len(first)), np.full(self.F.n, 1 / self.F.n)

    def options(self, k: int, now: Array, last: Array, value: Array) -> tuple[Array, Array | None]:
        """F̃^k for each index without a refresh, and with one."""
        account, mean = self.case.account, self.share.__matmul__
        if not account.draws or (k == 0 and not self.form.endswith("drawn")):
            return mean(now)[:, None], None
        if "tau" in account.keys:
            return now + (1 - self.case.estimator["tau"][k]) * (last[:, None] - self.before), None
        if not account.batch_at_refresh:
            return last[:, None] + now - self.before, mean(now)[:, None]
        usual = now - self.stored + mean(self.stored)[:, None]
        if account.has_coin:
            moved = mean(now)[:, None] if self.form == "at-current" else now - self.before + mean(self.before)[:, None]
            return usual, moved
        if self.form.startswith(("classic", "zero")) or k == 1:
            return usual, None
        news = self.before - self.stored
        printed = usual - news + news / self.F.n
        if self.form == "as-printed":
            return printed, None
        # Pairs of a batch and a refresh: the nearest batches with every refresh, then the pairs of equal indices.
        self.near = np.argsort(_distances(usual, value), axis=1)[:, :_SHORTLIST]
        pairs = usual[self.rows[:, None], self.near][:, :, None] + news[:, None] / self.F.n
        pairs[self.rows[:, None], np.arange(self.near.shape[1]), self.near] = np.inf
        return np.concatenate([pairs.reshape(len(now), -1, now.shape[2]), printed], axis=1), None

    def advance(self, k: int, now: Array, choice: Array, refreshed: Array) -> Array:
        """Take the chosen options, and return their indices."""
        account, n, index = self.case.account, self.F.n, choice
        if account.has_coin:
            if refreshed.any():
                self.stored[refreshed] = (now if self.form == "at-current" else self.before)[refreshed]
        elif self.has_table and (k or self.form.endswith("drawn")):
            if self.form.startswith(("classic", "zero")):
                self.stored[self.rows, choice] = now[self.rows, choice]
            elif k > 1:
                if self.form != "as-printed":
                    listed = choice // n < self.near.shape[1]
                    index = np.where(listed, self.near[self.rows, np.where(listed, choice // n, 0)], choice % n)
                self.stored[self.rows, choice % n] = self.before[self.rows, choice % n]
        self.before = now
        return index

    @property
    def has_table(self) -> bool:
        return self.case.account.keys == ("batch",)


def follow_singles(reading: Reading, traces: Array, tolerance: float) -> Followed:
    """A run is left once two draws that lead to different states both explain a step."""
    case, runs = reading.case, len(traces)
    points, values, factors, sizes = _estimates(case, traces)
    allowed = tolerance * sizes * (3 + np.sqrt(np.arange(case.steps)) / 8) / factors
    follower, alive = _Follower(reading, points[:, 0]), np.ones(runs, dtype=bool)
    seen, refreshed, kept = np.zeros((3, runs, case.steps), dtype=bool)
    index, worst, rows = np.full((runs, case.steps), -1), 0.0, np.arange(runs)
    for k in range(case.steps):
        now = follower.F.codes(points[:, k])
        usual, fresh = follower.options(k, now, values[:, k - 1], values[:, k])
        options = usual if fresh is None else np.concatenate([usual, fresh], axis=1)
        errors = _distances(options, values[:, k]) / allowed[:, k, None]
        best, fits, count = errors.argmin(axis=1), errors <= 1, usual.shape[1]
        least = errors[rows, best]
        if not (least[alive] <= 1).all():
            run = int(np.flatnonzero(alive & ~(least <= 1))[0])
            gap = np.nan_to_num(options[run, best[run]] - values[run, k]) * (
                1 if case.method == ESTIMATOR else -factors[k]
            )
            mismatch = Mismatch(run, k + 1, traces[run, k + 1] + gap, float(least[run] * tolerance), None)
            return Followed(reading, seen, refreshed, kept, index, mismatch, worst)
        ways, fresh_ways = fits[:, :count].sum(axis=1), fits[:, count:].sum(axis=1)
        seen[:, k], kept[:, k], refreshed[:, k] = alive, ways > 0, fresh_ways > 0
        chosen = follower.advance(k, now, np.where(best < count, best, best - count), best >= count)
        sure = (ways + fresh_ways == 1) & (np.where(best < count, count, options.shape[1] - count) > 1)
        index[:, k], worst = np.where(sure, chosen, -1), max(worst, tolerance * float(least[alive].max()))
        if follower.has_table:
            alive = alive & (ways == 1)
        elif case.account.has_coin and case.account.batch_at_refresh and (k > 1 or reading.form == "at-current"):
            alive = alive & ((ways == 0) | (fresh_ways == 0))
        if not alive.any():
            break
    return Followed(reading, seen, refreshed, kept, index, None, worst)
