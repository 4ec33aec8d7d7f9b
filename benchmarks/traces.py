"""The memory that `check_traces` needs beside its input: python benchmarks/traces.py"""

import time
import tracemalloc

import numpy as np

import vfosa_theory

tracemalloc.start()
runs = np.random.default_rng(0).random((1000, 100_000))
runs /= np.arange(1, 100_001)
started = time.process_time()
found = vfosa_theory.check_traces(runs)
peak = tracemalloc.get_traced_memory()[1]
print(
    f"{found.status} in {time.process_time() - started:.1f} s, with a peak of {peak / runs.nbytes:.2f} times the array"
)
