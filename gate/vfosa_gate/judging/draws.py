"""Every legal draw of a step. The order within a batch cannot be seen, so a batch is a multiset."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import special

from vfosa.estimators import Batch, Draw
from vfosa.support.arrays import Array
from vfosa_gate.cases.problems import Case
from vfosa_gate.judging.readings import Reading


@dataclass(frozen=True, eq=False)
class Menu:
    """The draws of one step, one per row."""

    draw: Draw
    coin: Array
    """1 for a refresh, 0 for none, and −1 where no coin is tossed."""
    counts: Array
    """How often each index occurs in the batch and in the second batch, with shape (draws, 2, n)."""

    def __len__(self) -> int:
        return len(self.coin)

    def law(self, prob: float, weights: Array, replace: tuple[bool, ...]) -> Array:
        """The probability of each draw. ``replace`` says how each of the two batches is sampled."""
        sizes, n = self.counts.sum(axis=2), len(weights)
        orderings = special.factorial(sizes) / special.factorial(self.counts).prod(axis=2)
        with_replacement = orderings * (weights**self.counts).prod(axis=2)
        without = (self.counts.max(axis=2) <= 1) / special.comb(n, np.minimum(sizes, n))
        coin = np.select([self.coin == 1, self.coin == 0], [prob, 1 - prob], 1.0)
        return np.asarray(coin * np.where(replace, with_replacement, without).prod(axis=1))


def menu(reading: Reading, k: int) -> Menu:
    settings, account = reading.case.estimator, reading.case.account

    def size(key: str, step: int = k) -> int:
        return int(settings[key][step]) if settings.get(key) else 0

    n, b, mega = reading.case.n, size("batch"), size("mega")
    if (k == 0 and reading.form != "zero-table-drawn") or not account.draws:
        return _menu(n, ((-1, 0, mega),))
    if not account.has_coin:
        second = {"independent": b, "independent-after": size("batch", k - 1)}.get(reading.form, size("batch_hat"))
        return _menu(n, ((-1, b, second),))
    branches = ((1, b * (account.batch_at_refresh and reading.form != "at-current"), mega), (0, b, 0))
    return _menu(n, branches[:1] if settings["prob"][k] == 1 else branches)


@cache
def _menu(n: int, branches: tuple[tuple[int, int, int], ...]) -> Menu:
    """Each branch is a coin and the sizes of the two batches, with 0 for one that is not used."""
    rows = [
        (coin, batches)
        for coin, *sizes in branches
        for batches in product(*(combinations_with_replacement(range(n), size) for size in sizes))
    ]
    coins = np.array([coin for coin, _ in rows])
    counts = np.array([[[batch.count(i) for i in range(n)] for batch in batches] for _, batches in rows])

    def stream(which: int) -> Batch | None:
        size = max(len(batches[which]) for _, batches in rows)
        return Batch.of([batches[which] or (0,) * size for _, batches in rows]) if size else None

    first = stream(0) or Batch.of(np.zeros((len(rows), 1), dtype=int))
    return Menu(Draw(coins == 1, first, stream(1)), coins, counts)


def allowed_calls(case: Case, form: str, k: int, refresh: bool) -> int:
    """The paper's count for step k: a batch at two points, HSGD's second batch, and a pass or mega-batch for each
    anchor."""

    def size(key: str, default: int = 0) -> int:
        return int(case.estimator[key][k]) if case.estimator.get(key) else default

    account, anchor, b = case.account, size("mega", case.n), size("batch")
    if k == 0 or not account.draws:
        # A coin that is tossed after the last step may call for a pass that no iterate shows.
        spare = (
            max(case.estimator.get("mega") or [anchor])
            if form.startswith("coin-after")
            else 2 * b * form.endswith("drawn")
        )
        return anchor + spare
    if refresh:
        return anchor + 2 * b * account.batch_at_refresh
    return (
        2 * b
        + (size("batch_hat", b) if "tau" in account.keys else 0)
        + max(0, int(case.estimator["batch"][k - 1]) - b) * form.endswith("after")
    )
