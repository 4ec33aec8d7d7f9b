"""The figure of the README and of the manual's first page: python docs/scripts/figure.py docs/rates.svg"""

import sys

import vfosa
import vfosa_reports
import vfosa_theory
from vfosa_reports.report.figures import own_style

made = vfosa.instances.generate("nonsmooth")
names = {"sarah": "L-SARAH", "svrg": "L-SVRG", "saga": "SAGA", "hsgd": "HSGD"}
results = {label: vfosa_theory.check_rates(made, estimator=name, replicates=32) for name, label in names.items()}
assert all(results.values())
figure = vfosa_reports.plot(results).figure
with own_style():
    figure.set_size_inches(7, 3.1)
    figure.savefig(sys.argv[1], metadata={"Date": None})
