"""A small exact prover. Every `proved` and `refuted` in the ledger rests on these two files and SymPy."""

from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Obligation, Witness
from vfosa_theory.proofs.kernel.signs import Range, Region

__all__ = ["AtMost", "Equal", "Follows", "Obligation", "Range", "Region", "Witness"]
