"""Time to a residual on ℓ₁-logistic regression, beside scikit-learn's SAGA: python benchmarks/lasso.py FILE..."""

import sys
import warnings
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

import vfosa
from timing import best_times, print_row

REG, TARGETS, MOST_EPOCHS = 0.005, (1e-3, 1e-6), 1000
RUNS = {
    "bare call": {},
    "restart, sarah": {"restart": True, "estimator": "sarah"},
    "restart, saga": {"restart": True, "estimator": "saga"},
}


def main(file):
    features, y = vfosa.data.load(file)
    X = vfosa.data.prepare(features)
    problem = vfosa.composite(vfosa.operators.Logistic(X, y), vfosa.resolvents.L1(REG))
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    lam = float(vfosa.solve(problem, restart=True, iterations=0).schedule.parameters.lam)

    def peer(epochs):
        model = LogisticRegression(C=1 / (REG * len(y)), l1_ratio=1, solver="saga", fit_intercept=False, tol=0)
        with warnings.catch_warnings(action="ignore"):
            return model.set_params(max_iter=epochs, random_state=0).fit(X, y).coef_

    def residual(x):
        return np.linalg.norm(x - problem.T(x - lam * problem.F(x), lam)) / lam

    for target in TARGETS:
        # The peer is told the least number of epochs that is enough; vfosa has to find out as it runs.
        epochs = next(e for e in range(1, MOST_EPOCHS) if residual(peer(e)) <= target)
        jobs = {
            name: lambda o=o, t=target: vfosa.solve(problem, tol=t, epochs=MOST_EPOCHS, **o) for name, o in RUNS.items()
        }
        reached = {name: job() for name, job in jobs.items()}
        times = best_times(
            {n: job for n, job in jobs.items() if reached[n].converged} | {"peer": lambda e=epochs: peer(e)}
        )
        cells = [
            f"{times[name] / times['peer']:.1f} ({run.oracle_calls / len(y):.0f})" if run.converged else "not reached"
            for name, run in reached.items()
        ]
        print_row(Path(file).name, f"{target:.0e}", f"{times['peer']:.3f} s ({epochs})", *cells)
    for schedule in ("certified", "paper", "fast"):
        ends = [
            [
                vfosa.solve(problem, schedule=schedule, restart=flag, epochs=100, tol=0, seed=s).residual
                for s in range(3)
            ]
            for flag in (False, True)
        ]
        print_row(Path(file).name, f"L-SARAH after 100 epochs, {schedule}", *(f"{np.median(end):.1e}" for end in ends))


if __name__ == "__main__":
    print_row("Data", "Residual", "scikit-learn", *RUNS)
    for file in sys.argv[1:]:
        main(file)
