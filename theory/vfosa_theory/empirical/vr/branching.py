"""Both sides of Definition 4 at a frozen history, over the next draw."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from vfosa.estimators import Draw, Estimate, Estimator
from vfosa.estimators.table import Table
from vfosa.operators import Operator
from vfosa.support.arrays import Array, blocks, squared_norm
from vfosa.support.validation import InputError
from vfosa_theory.empirical.confidence import lower_bound, upper_bound
from vfosa_theory.empirical.vr.outcomes import support_of
from vfosa_theory.results import Status, verdict

ROUND_OFF = 1e-9
"""The relative slack that an enumerated expectation is allowed."""
TOLERANCE = 0.1
"""A sampled inequality passes when its confidence bound is within this share. It may be an equality."""
SAMPLE_SIZES = (2_000, 8_000, 32_000, 128_000)


def take(estimate: Any, rows: Array) -> Any:
    """The estimate of the given replicates. Its arrays must have the replicate as their first axis."""

    def pick(value: Any) -> Any:
        if isinstance(value, Table):
            return Table(value.array()[rows])
        return value[rows] if isinstance(value, np.ndarray) else value

    return estimate and replace(estimate, **{f.name: pick(getattr(estimate, f.name)) for f in fields(estimate)})


@dataclass(frozen=True)
class Frozen:
    """Histories up to x^k, one per row."""

    F: Operator
    estimator: Estimator
    k: int
    x: Array
    previous: Estimate | None

    def allowance(self) -> Array:
        """(1 − κ_k)Δ_{k−1} + Θ_kĒ_k + σ_k². On a finite support, σ² is the variance at these very points."""
        F, estimator, k, support = self.F, self.estimator, self.k, support_of(self.F)
        noise: Any = float(estimator.sigma2(k, F.n, 1))
        if noise and support is not None:
            noise *= np.maximum(support.variance_at(self.x), support.variance_at((self.previous or self).x))
        elif noise:
            if np.isinf(F.variance):
                raise InputError("the estimator has σ_k > 0, so F needs a bound sigma")
            noise *= F.variance
        if self.previous is None:
            return np.asarray(noise + np.zeros(len(self.x)))
        kappa, Theta = float(estimator.kappa(k, F.n)), float(estimator.Theta(k, F.n))
        if not (0 < kappa <= 1 and Theta >= 0 and np.all(noise >= 0)):
            raise InputError(
                f"Definition 4 needs 0 < κ ≤ 1, Θ ≥ 0 and σ² ≥ 0, but at k = {k} κ = {kappa:g} and Θ = {Theta:g}"
            )
        kept = (1 - kappa) * estimator.Delta(F, k - 1, self.previous)
        return np.asarray(kept + Theta * F.mean_square_difference(self.x, self.previous.x) + noise)

    def dust(self) -> Array:
        """A squared error this small is round-off."""
        return np.asarray(1e-24 * (squared_norm(self.F(self.x)) + self.F.L**2 * (1 + squared_norm(self.x))))

    def branch(self, rows: Array, draw: Draw) -> tuple[Array, Array]:
        """The error F̃^k − Fx^k and Δ_k, for history ``rows[i]`` under replicate i of ``draw``."""
        estimate = self.estimator.estimate(self.F, self.k, self.x[rows], take(self.previous, rows), draw)
        return estimate.value - self.F(self.x)[rows], self.estimator.Delta(self.F, self.k, estimate)


@dataclass(frozen=True)
class Sides:
    """For each history: E‖error‖²/EΔ_k, EΔ_k/allowance, and ‖E error‖²/E‖error‖²."""

    first: Array
    second: Array
    bias: Array
    status: Status
    exact: bool


def _ratios(error: Array, Delta: Array, allowance: Array, dust: Array) -> tuple[Array, Array]:
    return np.where(error > dust, error / (Delta + dust), 0), np.where(Delta > dust, Delta / (allowance + dust), 0)


def enumerated(frozen: Frozen, draw: Draw, weights: Array) -> Sides:
    histories, count = len(frozen.x), len(weights)
    rows, outcomes = np.indices((histories, count)).reshape(2, -1)
    errors, Deltas = frozen.branch(rows, draw[outcomes])
    errors, Deltas = errors.reshape(histories, count, -1), Deltas.reshape(histories, count)
    error, Delta, dust = squared_norm(errors) @ weights, Deltas @ weights, frozen.dust()
    first, second = _ratios(error, Delta, frozen.allowance(), dust)
    within = (
        np.isfinite([error, Delta]).all() and max(first.max(), second.max()) <= 1 + ROUND_OFF and (Deltas >= 0).all()
    )
    return Sides(first, second, squared_norm(weights @ errors) / (error + dust), verdict(not within, within), True)


def sampled(frozen: Frozen, rng: np.random.Generator, level: float) -> Sides:
    """For one history. More samples are taken until the verdict is clear."""
    F, allowance, dust = frozen.F, frozen.allowance(), frozen.dust()
    level /= 3 * len(SAMPLE_SIZES)
    for size in SAMPLE_SIZES:
        parts = [
            frozen.branch(np.zeros(count, dtype=int), frozen.estimator.draw(F, frozen.k, rng, count))
            for count in (part.stop - part.start for part in blocks(size, F.dim * min(F.n or 1, 10**4)))
        ]
        errors, Deltas = (np.concatenate(column) for column in zip(*parts, strict=True))
        pair = np.stack([squared_norm(errors), Deltas], axis=1)
        if not (np.isfinite(pair).all() and (Deltas >= 0).all()):
            return Sides(np.full(1, np.inf), np.full(1, np.inf), np.zeros(1), "failed", False)
        low, high = lower_bound(pair, level), upper_bound(pair, level)
        always = bool((pair[:, 0] <= pair[:, 1] * (1 + ROUND_OFF) + dust).all())
        refuted = (not always and low[0] > high[1] + dust[0]) or low[1] > allowance[0] + dust[0]
        first_holds = always or high[0] <= (1 + TOLERANCE) * low[1] + dust[0]
        status = verdict(refuted, first_holds and high[1] <= (1 + TOLERANCE) * allowance[0] + dust[0])
        if status != "inconclusive":
            break
    error, Delta = pair.mean(axis=0, keepdims=True).T
    bias = np.maximum(squared_norm(errors.mean(axis=0)) - error / size, 0) / (error + dust)
    return Sides(*_ratios(error, Delta, allowance, dust), bias, status, False)
