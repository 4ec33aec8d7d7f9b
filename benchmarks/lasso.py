"""Time to a residual on ℓ₁-logistic regression, beside scikit-learn's SAGA: python benchmarks/lasso.py FILE...

In place of a file, breast_cancer, digits, iris and wine name scikit-learn's sets, with the classes in two halves.
"""

import bisect
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from sklearn import datasets
from sklearn.linear_model import LogisticRegression

import vfosa
from timing import best_times, print_row

REG, TARGET, MOST_EPOCHS = 0.005, 1e-6, 4096
RUNS = {
    "bare call": {},
    "restart=True": {"restart": True},
    "restart, sarah": {"restart": True, "estimator": "sarah"},
}


def data(name):
    """The features of scikit-learn's sets are standardised first; in raw units SAGA is far slower."""
    if Path(name).exists():
        return vfosa.data.load(name)
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    return (X - X.mean(axis=0)) / np.maximum(X.std(axis=0), 1e-12), y > (y.max() - 1) / 2


def main(file):
    features, y = data(file)
    X = vfosa.data.prepare(features)
    problem = vfosa.composite(vfosa.operators.Logistic(X, y), vfosa.resolvents.L1(REG))
    if not isinstance(X, np.ndarray):
        X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    lam = float(vfosa.solve(problem, restart=True, iterations=0).schedule.parameters.lam)

    def peer(epochs):
        model = LogisticRegression(C=1 / (REG * len(y)), l1_ratio=1, solver="saga", fit_intercept=False, tol=0)
        with warnings.catch_warnings(action="ignore"):
            return model.set_params(max_iter=epochs, random_state=0).fit(X, y).coef_

    def residual(x):
        return np.linalg.norm(x - problem.T(x - lam * problem.F(x), lam)) / lam

    # The peer is told the least number of epochs that is enough; vfosa has to find out as it runs.
    enough = next(2**e for e in range(13) if residual(peer(2**e)) <= TARGET)
    epochs = bisect.bisect_left(range(enough), True, enough // 2 + 1, key=lambda e: residual(peer(e)) <= TARGET)
    jobs = {name: partial(vfosa.solve, problem, tol=TARGET, epochs=MOST_EPOCHS, **o) for name, o in RUNS.items()}
    reached = {name: job() for name, job in jobs.items()}
    times = best_times({n: job for n, job in jobs.items() if reached[n].converged} | {"peer": partial(peer, epochs)})
    cells = [
        f"{times[name] / times['peer']:.1f} ({run.oracle_calls / len(y):.0f})" if run.converged else "not reached"
        for name, run in reached.items()
    ]
    print_row(Path(file).name, f"{times['peer']:.3f} s ({epochs})", *cells)


if __name__ == "__main__":
    print_row("Data", "scikit-learn", *RUNS)
    for file in sys.argv[1:]:
        main(file)
