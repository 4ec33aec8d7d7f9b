"""Matrix games beside SciPy's HiGHS, in processor time: python benchmarks/games.py [SIZE...]"""

import sys
import time

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import vfosa
from timing import print_row


def peer(A):
    n = len(A)
    value, bounds = np.r_[np.zeros(n), 1], [(0, None)] * n + [(None, None)]
    return optimize.linprog(value, np.c_[A, -np.ones(n)], np.zeros(n), [1 - value], [1], bounds)


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


if __name__ == "__main__":
    print_row("Size", "Steps", "Gap", "Time, relative to HiGHS")
    for n in map(int, sys.argv[1:] or (10, 100, 300, 1000)):
        A = np.random.default_rng(n).standard_normal((n, n))
        with threadpool_limits(1):
            run, own = timed(lambda A=A: vfosa.solve(vfosa.matrix_game(A)))
            _, other = timed(lambda A=A: peer(A))
        gap = (A @ run.x[:n]).max() - (run.x[n:] @ A).min()
        print_row(str(n), f"{run.oracle_calls:,}", f"{gap:.0e}", f"{own / other:.1f}")
