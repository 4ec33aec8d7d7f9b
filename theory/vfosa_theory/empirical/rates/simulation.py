"""Running an experiment's replicates in chunks, keeping only sums.

Replicates are pooled into at most 128 groups, whose means are independent and have the right expectation.
The chunks and their seeds depend on the experiment alone, so any number of workers gives the same result.
"""

from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np

from vfosa import formulas
from vfosa.estimators import Estimator
from vfosa.estimators.catalogue import family_of
from vfosa.guarantee.bound import least_Gammas
from vfosa.operators import FiniteSum
from vfosa.support.arrays import Array, blocks, inner, squared_norm
from vfosa.support.blame import users_code
from vfosa.support.memory import require_memory
from vfosa_theory.empirical.rates.setup import Experiment
from vfosa_theory.empirical.workers import Workers
from vfosa_theory.proofs.lyapunov import Lyapunov, residual_weight, theorem_s

GROUPS = 128
CHUNK = 256
_CHUNK_ENTRIES = 2**24


@dataclass(frozen=True)
class Sample:
    """Group means have one row per group; per-path values have one row per replicate."""

    residual: Array
    """Group means of the squared residual at every k."""
    step: Array
    """Group means of ‖x^{k+1} − x^k‖² at the checkpoints."""
    sums: Array
    """Group means of Theorem 12's three sums up to each checkpoint."""
    potential: Array
    """Group means of P_k at the octaves."""
    calls: Array
    """The mean oracle calls to reach each x^k."""
    peaks: Array
    """Per path, the largest (k + r − 1)²‖residual‖² from each octave to the next."""
    gaps: Array
    """Per path and octave: the distances of x^k and z^k from the solutions, and how far each moved since the last."""
    drift: Array
    """Per path, where along the solution set x^K lies."""
    slack: float
    """The least relative slack of the pathwise descent inequalities, over all paths and checkpoints."""
    variance: float
    """The largest variance of a finite sum's components seen at a checkpoint, where the bound needs it."""


@dataclass(frozen=True)
class _Point:
    """One state with its residual, and its two sequences measured from the solution."""

    state: Any
    Fx: Array
    g: Array
    x: Array
    z: Array


class _Descent:
    """The Lyapunov functions of one covered experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self._F, self._estimator = experiment.instance.problem.F, experiment.method.estimator
        self._p = experiment.schedule.parameters.rounded()
        self._lyapunov = Lyapunov(self._p, theorem_s(self._p.mu), inner)
        self._beta_bar, self._Lambda = (
            float(experiment.decision.beta_bar or 0),
            float(experiment.decision.Lambda),
        )
        self._Gammas = least_Gammas(experiment.schedule, self._F.n, experiment.steps + 1)
        setting = experiment.instance
        self._dust = setting.dust + (0 if setting.solution is None else setting.residual(setting.solution))
        self._kappa = experiment.schedule.estimator.kappa

    def _V(self, now: _Point) -> Any:
        p, k = self._p, now.state.k
        if k == 0:
            squares: Any = squared_norm(now.g), squared_norm(now.x)
            return p.beta * formulas.Psi0_squared(p.mu, p.r, p.beta, *squares)
        return self._lyapunov.V(k, now.g, now.x, now.z)

    def _carried(self, now: _Point, after: _Point) -> Any:
        """What Q_{k+1} adds to the Lyapunov function."""
        F, k, x, y = self._F, after.state.k, after.state.x, now.state.x
        reserve = self._Lambda * F.L * self._p.w(k) * inner(after.Fx - now.Fx, x - y)
        return self._lyapunov.change_weight(k, self._beta_bar) * squared_norm(after.g - now.g) + reserve

    def slack(self, now: _Point, after: _Point, error: Array) -> float:
        """Of Lemma 9 for L_k and of claim theorem12.descent for V_k, relative to the size of their terms."""
        p, k, lyapunov, g2 = self._p, now.state.k, self._lyapunov, squared_norm(now.g)
        carried, V = self._carried(now, after), self._V(now)
        by_V = V - self._V(after) - p.beta * residual_weight(p, k) / 2 * g2 + 2 * p.beta / p.mu * p.w(k + 1) * error
        by_L = lyapunov.L(k, now.g, now.x, now.z) - lyapunov.L(k + 1, after.g, after.x, after.z)
        by_L += lyapunov.psi(k) * error - p.beta * lyapunov.phi(k) * g2 - (1 - p.mu) * inner(now.g, now.x)
        reach = p.beta * p.w(k + 1) * (np.sqrt(g2) + self._dust) + p.t(k) * np.sqrt(
            squared_norm(now.x) + squared_norm(now.z)
        )
        size = np.abs(V) + p.beta * p.w(k + 1) * error
        return float(((np.minimum(by_V, by_L) - carried + 10 * self._dust * reach) / size).min())

    def potential(self, before: _Point | None, now: _Point) -> Any:
        if before is None:
            return self._V(now)
        k = now.state.k
        weight = self._lyapunov.error_weight(k, float(self._kappa(k, self._F.n)), self._Gammas[k])
        estimate, own = now.state.estimate, type(self._estimator).Delta is not Estimator.Delta
        Delta = self._estimator.Delta(self._F, k - 1, estimate) if own else squared_norm(estimate.value - before.Fx)
        return self._V(now) + self._carried(before, now) + weight * Delta


def _run_chunk(experiment: Experiment, descent: _Descent | None, index: int, groups: Array) -> dict[str, Any]:
    """Sums over each group that this chunk touches, and the values of its paths."""
    method, F, p = experiment.method, experiment.instance.problem.F, experiment.schedule.parameters.rounded()
    count, setting = len(groups), experiment.instance
    target = 0 if experiment.target is None else experiment.target
    directions = np.empty((0, F.dim)) if setting.directions is None else setting.directions
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    checkpoints, octaves = set(experiment.checkpoints.tolist()), set(experiment.octaves.tolist())
    rng = np.random.default_rng(np.random.SeedSequence(experiment.seed, spawn_key=(index,)))

    def point(state: Any) -> _Point:
        main, anchor = method.sequences(state)
        Fx = F(state.x)
        return _Point(state, Fx, method.residual(state, Fx)[0], main - target, anchor - target)

    def pooled(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, starts, axis=0))

    kept: dict[str, list[Any]] = {key: [] for key in ("residual", "step", "sums", "potential", "peaks", "gaps")}
    calls, sums, peak, slack, variance = [], np.zeros((count, 3)), np.zeros(count), np.inf, 0.0
    states = method.iterate(method.start(np.tile(experiment.instance.x0, (count, 1))), method.draws(rng, count))
    marked = None
    with np.errstate(all="ignore"), users_code():  # a diverging run is judged by its values
        for now, after in pairwise(map(point, islice(states, experiment.steps + 2))):
            k, g2 = now.state.k, squared_norm(now.g)
            error = squared_norm(after.state.estimate.value - now.Fx)
            sums[:, 0] += residual_weight(p, k) * g2
            sums[:, 1] += p.w(k + 1) / p.mu**2 * error
            sums[:, 2] += p.w(k + 1) / p.mu**2 * squared_norm(after.g - now.g)
            peak = np.maximum(peak, (k + p.r - 1) ** 2 * g2)
            kept["residual"].append(pooled(g2))
            calls.append(now.state.calls.sum())
            if k in checkpoints:
                kept["step"].append(pooled(squared_norm(after.state.x - now.state.x)))
                kept["sums"].append(pooled(sums))
                if descent is not None:
                    slack = np.minimum(slack, descent.slack(now, after, error))
                if isinstance(F, FiniteSum) and np.isinf(F.variance) and method.estimator.sigma2(k, F.n, 1):
                    variance = max(variance, float(F.variance_at(now.state.x).max()))
            if k == 0:
                kept["potential"].append(pooled(np.zeros(count) if descent is None else descent.potential(None, now)))
            if k + 1 in octaves:
                kept["potential"].append(pooled(np.zeros(count) if descent is None else descent.potential(now, after)))
            if k in octaves:
                pair = np.stack([now.x, now.z], axis=1)
                away = pair - pair @ directions.T @ directions
                moved = pair - (pair if marked is None else marked)
                kept["gaps"].append(np.sqrt(squared_norm(np.concatenate([away, moved], axis=1))))
                kept["peaks"].append(peak)
                marked, peak = pair, np.zeros(count)
    result: dict[str, Any] = {key: np.stack(values, axis=1) for key, values in kept.items()}
    return result | {
        "calls": np.array(calls),
        "drift": now.x @ directions.T,
        "slack": slack,
        "variance": variance,
    }


def _draw_size(experiment: Experiment) -> int:
    batch = getattr(
        experiment.method.estimator.draw(experiment.method.F, 1, np.random.default_rng(0), 1), "batch", None
    )
    return int(getattr(batch, "size", 1))


def simulate(experiment: Experiment, workers: Workers | None = None) -> Sample:
    count, F = experiment.replicates, experiment.instance.problem.F
    estimator = experiment.schedule.estimator
    require_memory("the records of this run", 4 * GROUPS * experiment.steps + 8 * count * len(experiment.octaves))
    groups = np.arange(count) * min(GROUPS, count) // count
    widest = (
        (F.n or 1) * F.dim if family_of(estimator).keeps_table else max(F.dim, _draw_size(experiment) if F.n else 1)
    )
    chunks = list(blocks(count, 1, min(CHUNK, max(1, _CHUNK_ENTRIES // widest))))
    descent = _Descent(experiment) if experiment.descends else None
    tasks = [partial(_run_chunk, experiment, descent, index, groups[chunk]) for index, chunk in enumerate(chunks)]

    totals: dict[str, Any] = {"calls": 0, "slack": np.inf, "variance": 0.0}
    paths: dict[str, list[Array]] = {"peaks": [], "gaps": [], "drift": []}
    sizes = np.bincount(groups)
    for part, chunk in zip((workers or Workers()).run(tasks, "replicate chunks"), chunks, strict=True):
        touched = np.unique(groups[chunk])
        for key in ("residual", "step", "sums", "potential"):
            total = totals.setdefault(key, np.zeros((len(sizes), *part[key].shape[1:])))
            total[touched] += (part[key].T / sizes[touched]).T
        for key, values in paths.items():
            values.append(part[key])
        totals["calls"] = totals["calls"] + part["calls"] / count
        totals["slack"] = float(np.minimum(totals["slack"], part["slack"]))
        totals["variance"] = max(totals["variance"], part["variance"])
    totals.update({key: np.concatenate(values) for key, values in paths.items()})
    return Sample(**totals)
