"""The single-valued part F of 0 ∈ Fx + Tx."""

from vfosa.operators.affine import Affine
from vfosa.operators.base import FiniteSum, Operator
from vfosa.operators.functions import Function, Stochastic
from vfosa.operators.games import MatrixGame
from vfosa.operators.linear import LeastSquares, Logistic
from vfosa.operators.robust import RobustLogistic

__all__ = [
    "Affine",
    "FiniteSum",
    "Function",
    "LeastSquares",
    "Logistic",
    "MatrixGame",
    "Operator",
    "RobustLogistic",
    "Stochastic",
]
