"""The rates of the paper's competitors, for which vfosa has no bound."""

from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from vfosa.baselines.catalogue import build
from vfosa.estimators.catalogue import family_of
from vfosa.methods import Iteration
from vfosa.support.arrays import Array, blocks, squared_norm
from vfosa.support.blame import users_code
from vfosa_theory.empirical.confidence import band
from vfosa_theory.empirical.rates.result import LEVEL, Rates, Trace, checkpoints
from vfosa_theory.empirical.rates.setting import Setting
from vfosa_theory.empirical.rates.simulation import CHUNK, GROUPS
from vfosa_theory.empirical.rates.tail import judge_tail
from vfosa_theory.empirical.workers import Workers


def _run_chunk(method: Iteration, x0: Array, steps: int, seed: int, part: slice, count: int) -> tuple[Array, Array]:
    """Sums of the squared residuals over each group, and of the calls."""
    rng, rows = (
        np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(part.start,))),
        np.arange(part.start, part.stop),
    )
    states = method.iterate(method.start(np.tile(x0, (len(rows), 1))), method.draws(rng, len(rows)))
    with np.errstate(all="ignore"), users_code():
        found = [
            (np.bincount(rows % count, squared_norm(method.measure(s)[0]), count), s.calls.sum())
            for s in islice(states, steps + 1)
        ]
    return np.array([sums for sums, _ in found]).T, np.array([calls for _, calls in found])


def competitor_rates(
    setting: Setting, name: str, replicates: int, steps: int, seed: int, workers: Workers, **settings: Any
) -> Rates:
    method = build(name, setting.problem, **settings)
    random = not family_of(method.estimator).deterministic or "eps" in settings
    replicates = replicates if random else 1
    count, groups, calls = min(GROUPS, replicates), np.zeros(1), np.zeros(1)
    tasks = [partial(_run_chunk, method, setting.x0, steps, seed, part, count) for part in blocks(replicates, 1, CHUNK)]
    for sums, spent in workers.run(tasks, "replicate chunks"):
        groups, calls = groups + sums * (count / replicates), calls + spent / replicates
    ks = checkpoints(steps)
    mean, low, high = band(groups[:, ks], LEVEL if random else None)
    tail = judge_tail(np.arange(steps + 1), groups, LEVEL, dust2=(100 * setting.dust) ** 2)
    return Rates.of_tail(f"{setting.name}.{name}", name, Trace(ks, mean, low, high, calls[ks]), tail, -2, [])
