"""Variance-reduced fast operator splitting for 0 ∈ Fx + Tx (Tran-Dinh, JMLR 26(254), 2025).

The public API is `__all__`, here and in the six modules that it names. All else may change.
"""

from vfosa import baselines, data, estimators, instances, operators, resolvents
from vfosa.problems import Problem, composite, fixed_point, matrix_game, minimax, variational_inequality
from vfosa.schedules import Schedule
from vfosa.schedules.plans import read_plan
from vfosa.solving.solution import Progress, Solution
from vfosa.solving.solver import solve
from vfosa.support.validation import InputError

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Problem",
    "Progress",
    "Schedule",
    "Solution",
    "baselines",
    "composite",
    "data",
    "estimators",
    "fixed_point",
    "instances",
    "matrix_game",
    "minimax",
    "operators",
    "read_plan",
    "resolvents",
    "solve",
    "variational_inequality",
]
