"""A small exact prover. Every `proved` and `refuted` in the ledger rests on these two files and SymPy."""

from vfosa_theory.prover.obligations import AtMost, Equal, Follows, Obligation, Witness
from vfosa_theory.prover.signs import Range, Region

__all__ = ["AtMost", "Equal", "Follows", "Obligation", "Range", "Region", "Witness"]
