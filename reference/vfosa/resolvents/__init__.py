"""The set-valued part T of 0 ∈ Fx + Tx, given by its resolvent."""

from vfosa.resolvents.base import Resolvent
from vfosa.resolvents.cohypomonotone import Affine, Shifted
from vfosa.resolvents.composed import Function, Product
from vfosa.resolvents.nonconvex import MCP, SCAD
from vfosa.resolvents.penalties import L1, ElasticNet, GroupL1, Zero
from vfosa.resolvents.sets import Ball, Box, Simplex

__all__ = [
    "L1",
    "MCP",
    "SCAD",
    "Affine",
    "Ball",
    "Box",
    "ElasticNet",
    "Function",
    "GroupL1",
    "Product",
    "Resolvent",
    "Shifted",
    "Simplex",
    "Zero",
]
