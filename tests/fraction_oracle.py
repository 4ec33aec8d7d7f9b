"""Algorithms 1 and 2 and the estimators in exact fractions, written from the paper alone.

Nothing here imports the package. Vectors are object arrays of fractions.
"""

from fractions import Fraction

import numpy as np


def fractions(values):
    return np.vectorize(Fraction, otypes=[object])(values)


def l1_resolvent(weight):
    def J(v, lam):
        return np.array([max(abs(a) - lam * weight, 0) * (1 if a > 0 else -1) for a in v], dtype=object)

    return J


def affine_resolvent(M, s):
    def J(v, lam):  # Cramer's rule for (I + λM)x = v − λs in two dimensions
        (a, b), (c, d) = fractions(np.eye(2, dtype=int).tolist()) + lam * M
        e, f = v - lam * s
        return np.array([e * d - b * f, a * f - e * c], dtype=object) / (a * d - b * c)

    return J


def estimates(name, A, q, script, tau):
    """A coroutine: send x^k, receive F̃^k. ``script[k]`` is (coin, batch, second batch or None)."""
    n = len(A)

    def over(x, indices):
        indices = range(n) if indices is None else indices
        return sum(A[i].dot(x) + q[i] for i in indices) / len(indices)

    x = yield
    estimate = anchor = over(x, script[0][2])
    snapshot, table = x, [over(x, [i]) for i in range(n)]
    for coin, S, second in script[1:]:
        before, x = x, (yield estimate)
        if name == "exact":
            estimate = over(x, None)
        elif name == "svrg":
            if coin:
                snapshot, anchor = before, over(before, second)
            estimate = anchor + over(x, S) - over(snapshot, S)
        elif name == "sarah":
            estimate = over(x, second) if coin else estimate + over(x, S) - over(before, S)
        elif name in ("storm", "hsgd"):
            recursive = estimate + over(x, S) - over(before, S)
            estimate = (1 - tau) * recursive + tau * over(x, S if name == "storm" else second)
        else:
            for i in {"classic": [], "as-printed": S, "independent": second}[name]:
                table[i] = over(before, [i])
            estimate = sum(table) / n + over(x, S) - sum(table[i] for i in S) / len(S)
            for i in S if name == "classic" else []:
                table[i] = over(x, [i])
    yield estimate


def run(method, estimator, J, x0, xi0, lam, mu, r, beta, steps):
    next(estimator)
    nu, xs = mu / 2, []
    main = anchor = x0 if method == "fbs" else x0 + lam * xi0
    for k in range(steps):
        x = main if method == "fbs" else J(main, lam)
        xs.append(x)
        estimate = estimator.send(x)
        t = mu * (k + r)
        eta = 2 * beta * (t - 1) / (t - nu)
        residual = (x - J(x - lam * estimate, lam)) / lam if method == "fbs" else estimate + (main - x) / lam
        main, anchor = main + (anchor - main) / t - eta * residual, anchor - nu * eta * residual
    return [*xs, main if method == "fbs" else J(main, lam)]
