"""Reading LIBSVM files, beside scikit-learn's reader: python benchmarks/reading.py FILE..."""

import sys
from functools import partial
from pathlib import Path

from sklearn.datasets import load_svmlight_file

import vfosa
from timing import best_times, print_row

for file in sys.argv[1:]:
    jobs = {"vfosa": partial(vfosa.data.load, file), "peer": partial(load_svmlight_file, file)}
    ours, theirs = (job() for job in jobs.values())
    assert (ours[0] != theirs[0]).nnz == 0 and (ours[1] == theirs[1]).all()
    times = best_times(jobs, rounds=2)
    print_row(
        Path(file).name, f"{times['vfosa']:.2f} s", f"{times['vfosa'] / times['peer']:.2f} of scikit-learn's time"
    )
