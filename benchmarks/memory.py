"""Peak memory and processor time of whole commands: python benchmarks/memory.py FOLDER [NAME...]

FOLDER holds a9a and mnist.bz2.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import print_row

data, scratch = Path(sys.argv[1]), tempfile.TemporaryDirectory()
(tenfold := Path(scratch.name, "a9a")).write_bytes(10 * ((data / "a9a").read_bytes() + b"\n"))
robust = "--problem", "robust-logistic", "--epochs", 3
mnist = "reproduce", "logistic", "--data", data / "mnist.bz2", "--epochs", 1, "--seeds", 1, "--jobs", 1, "--compact"
COMMANDS = {
    "a9a": ("solve", data / "a9a", "--method", "fbs", "--epochs", 100),
    "a9a-tenfold": ("solve", tenfold, "--method", "fbs", "--epochs", 100),
    "robust-a9a": ("solve", data / "a9a", *robust),
    "robust-a9a-tenfold": ("solve", tenfold, *robust),
    "mnist": (*mnist, "--out", Path(scratch.name, "double")),
    "mnist-float32": (*mnist, "--float32", "--out", Path(scratch.name, "single")),
    "gisette-shape": (*mnist[:2], "--shape", "6000x5000", *mnist[4:], "--out", Path(scratch.name, "wide")),
    "rates-fewer": ("rates", "--replicates", 1000, "--steps", 10_000, "--jobs", 1),
    "rates-shorter": ("rates", "--replicates", 10_000, "--steps", 1000, "--jobs", 1),
    "rates": ("rates", "--replicates", 10_000, "--steps", 10_000, "--jobs", 1),
}

for name in sys.argv[2:] or COMMANDS:
    words = [sys.executable, "-m", "vfosa_reports", *map(str, COMMANDS[name])]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | {"OMP_NUM_THREADS": "1"})
    _, status, usage = os.wait4(process.pid, 0)
    print_row(
        name, f"status {status}", f"{usage.ru_maxrss * 1024 / 1e9:.2f} GB", f"{usage.ru_utime + usage.ru_stime:.1f} s"
    )
