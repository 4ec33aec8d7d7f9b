"""SAGA for finite sums, in three forms (Lemma 6, repaired).

The paper refreshes the table with the batch that the estimate then uses, which makes the estimate
biased. The classic form estimates first and stores afterwards. The independent form keeps the
paper's order but refreshes with a batch of its own.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from vfosa.estimators.base import Estimate, Estimator, validate_sampling
from vfosa.estimators.sampling import Draw, first_occurrences
from vfosa.estimators.sequences import SequenceLike
from vfosa.estimators.table import Table
from vfosa.operators import FiniteSum, Operator
from vfosa.operators.batches import Batch
from vfosa.support.arrays import Array, Real
from vfosa.support.memory import require_memory
from vfosa.support.validation import InputError, in_range, one_of, whole

FORMS = ("classic", "independent", "as-printed")


@dataclass(frozen=True)
class TableEstimate(Estimate):
    table: Table
    table_mean: Array


def miss_bound(b: Real, n: Real, replace: bool) -> Real:
    """At least the chance that a batch of b misses a given index; exactly that without replacement."""
    return Fraction(1) * n / (n + b) if replace else 1 - Fraction(1) * b / n


@dataclass(frozen=True, kw_only=True)
class SAGA(Estimator):
    """F̃^k = mean of the table + F(x^k, S_k) − mean of the table over S_k."""

    name = "saga"
    batch: SequenceLike
    form: str = "classic"
    replace: bool = False
    alpha: Real = Fraction(1, 2)
    """Trades κ_k against Θ_k in the analysis. It does not change the iterates."""

    def __post_init__(self) -> None:
        self._read(batch=whole)
        one_of("form", self.form, FORMS)
        object.__setattr__(self, "alpha", in_range("alpha", self.alpha, 0, 1))

    def validate(self, n: int | None) -> None:
        if n is None:
            raise InputError("SAGA needs a finite sum; use svrg, sarah or hsgd in the expectation setting")
        validate_sampling(self.batch, self.replace, n)

    def caveat(self) -> str | None:
        return "SAGA as printed is biased and lacks the VR property" if self.form == "as-printed" else None

    def draw(self, F: Operator, k: int, rng: np.random.Generator, replicates: int) -> Draw:
        if k == 0:
            return Draw()
        batch = F.sample(rng, replicates, self.batch(k), self.replace)
        second = F.sample(rng, replicates, self.batch(k), self.replace) if self.form == "independent" else None
        return Draw(batch=batch, second=second)

    def start(self, F: Any, x: Array, draw: Draw) -> TableEstimate:
        require_memory("SAGA's table", len(x) * F.n * F.code_length)
        codes, every = F.codes(x), F.everything(len(x))
        total = np.zeros_like(x)
        for some, part in F.pieces(every):
            total[some] += F.decode(F.gather(every.data[some, part]), codes[some, part])
        return TableEstimate(total / F.n, x, np.full(len(x), float(F.n)), Table(codes), total / F.n)

    def update(self, F: Any, k: int, x: Array, previous: TableEstimate, draw: Draw) -> Estimate:
        assert draw.batch is not None
        table, mean, b = previous.table, previous.table_mean, draw.batch.size
        if self.form == "classic":
            codes, change, distinct = self._compare(F, x, table, draw.batch)
            stored = table.write(draw.batch.data, codes)
            return TableEstimate(mean + change / b, x, previous.calls + b, stored, mean + distinct / F.n)
        refresh = draw.second or draw.batch
        codes, _, distinct = self._compare(F, previous.x, table, refresh)
        table, mean = table.write(refresh.data, codes), mean + distinct / F.n
        _, change, _ = self._compare(F, x, table, draw.batch)
        return TableEstimate(mean + change / b, x, previous.calls + b + refresh.size, table, mean)

    def _compare(self, F: FiniteSum, x: Array, table: Table, batch: Batch) -> tuple[Array, Array, Array]:
        """The codes of F_i x, and Σ (F_i x − stored_i) over the batch and over its distinct indices."""
        stored = table.read(batch.data)
        first = first_occurrences(batch.data)[:, :, None] if self.replace else None
        codes, change, distinct = np.empty_like(stored), np.zeros_like(x), np.zeros_like(x)
        for some, part in F.pieces(batch):
            rows = F.gather(batch.data[some, part])
            codes[some, part] = F.encode(rows, x[some])
            difference = codes[some, part] - stored[some, part]
            change[some] += F.decode(rows, difference)
            if first is not None:
                distinct[some] += F.decode(rows, difference * first[some, part])
        return codes, change, change if first is None else distinct

    def Delta(self, F: Any, k: int, estimate: TableEstimate) -> Array:
        b = self.batch(k)
        staleness = F.mean_square(F.codes(estimate.x) - estimate.table.array())
        if self.form != "classic":
            return np.asarray(staleness / b)
        # The table is read after storing, so divide by the share of entries that storing leaves stale.
        missed = (1 - 1 / F.n) ** b if self.replace else 1 - b / F.n
        return np.asarray(staleness / (b * missed) if missed else 0 * staleness)

    def gain(self, k: Real, n: int | None) -> Real:
        """The share of Δ_{k−1} that a refresh removes: b/n for a fixed batch without replacement."""
        before, b = self.batch(k - 1 if k else k), self.batch(k)
        return 1 - miss_bound(before if self.form == "classic" else b, n, self.replace) * before / b

    def kappa(self, k: Real, n: Any) -> Real:
        if self.form == "as-printed":
            return self.alpha * self.batch(k) / n
        return self.alpha * self.gain(k, n)

    def Theta(self, k: Real, n: Any) -> Real:
        alpha, b = self.alpha, self.batch(k)
        if self.form == "as-printed":
            return (3 - alpha) * n / ((1 - alpha) * b**2)
        return (1 - self.kappa(k, n)) / ((1 - alpha) * b * self.gain(k, n))
