"""L-SARAH on the robust logistic problem beside a plain transcription: python benchmarks/robust.py FILE"""

import sys
from itertools import islice

import numpy as np
from scipy.special import expit

import vfosa
from timing import best_times, print_row
from vfosa.schedules import make_schedule
from vfosa.solving.solver import build_method
from vfosa_reports.reproduce.classification import classification, penalty

STEPS = 1500


def transcription(F, p, x, draws):
    """Algorithm 1 as one would first write it."""
    d = F.features

    def mean(x, X, y):
        scores = X @ x[:d]
        slopes, losses = expit(scores) - y[:, None], np.logaddexp(0, scores) - y[:, None] * scores
        return np.concatenate([(x[d:] * slopes).ravel() @ X.reshape(-1, d), -losses.sum(axis=0)]) / len(y)

    def resolvent(v):
        levels = (np.cumsum(np.sort(v[d:])[::-1]) - 1) / np.arange(1, F.copies + 1)
        u = np.sign(v[:d]) * np.maximum(np.abs(v[:d]) - p.lam * 0.005, 0)
        return np.concatenate([u, np.maximum(v[d:] - levels.max(), 0)])

    z, before, estimate = x, x, 0
    for k, draw in enumerate(draws):
        if k == 0 or draw.coin[0]:
            estimate = mean(x, F.X, F.y)
        else:
            S = draw.batch.data[0]
            estimate = estimate + mean(x, F.X[S], F.y[S]) - mean(before, F.X[S], F.y[S])
        y = x + (z - x) / p.t(k)
        before, x = x, y - p.eta(k) * (x - resolvent(x - p.lam * estimate)) / p.lam
        z = z + p.nu * (x - y)
    return x


def stream(F, draws):
    """Read the same rows once, and compute nothing."""
    buffer = np.empty_like(F.X[: draws[1].batch.size])
    for k, draw in enumerate(draws):
        if k == 0 or draw.coin[0]:
            F.X.max()
        else:
            F.X.take(draw.batch.data[0], axis=0, out=buffer, mode="wrap")


def solver(X, y, float32):
    problem, x0 = classification("robust-logistic", vfosa.data.prepare(X), y, penalty("l1", 0.005), 0, float32)
    method = build_method("fbs", problem, make_schedule("paper", "sarah", problem.constants, {}))
    draws = list(islice(method.draws(np.random.default_rng(0), 1), STEPS))
    return method, x0, draws, lambda: next(islice(method.iterate(method.start(x0[None]), draws), STEPS, None))


if __name__ == "__main__":
    data = vfosa.data.load(sys.argv[1])
    (method, x0, draws, double), single = solver(*data, False), solver(*data, True)[3]
    jobs = {
        "vfosa": double,
        "vfosa, float32": single,
        "plain NumPy": lambda: transcription(method.F, method.parameters, x0, draws),
        "streaming the rows": lambda: stream(method.F, draws),
    }
    np.testing.assert_allclose(double().x[0], jobs["plain NumPy"](), atol=1e-9)
    epochs, times = double().calls[0] / method.F.n, best_times(jobs)
    for name, seconds in times.items():
        print_row(name, f"{1000 * seconds / epochs:.1f} ms an epoch", f"{seconds / times['vfosa']:.2f}")
