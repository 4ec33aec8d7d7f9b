"""Variance-reduced estimators of Fx^k (Section 3)."""

from vfosa.estimators.base import Estimate, Estimator
from vfosa.estimators.exact import Exact
from vfosa.estimators.hsgd import HSGD
from vfosa.estimators.saga import SAGA
from vfosa.estimators.sampling import Draw
from vfosa.estimators.sarah import SARAH
from vfosa.estimators.sequences import Growing
from vfosa.estimators.svrg import SVRG
from vfosa.operators.batches import Batch

__all__ = ["HSGD", "SAGA", "SARAH", "SVRG", "Batch", "Draw", "Estimate", "Estimator", "Exact", "Growing"]
