"""What proofs compute with."""

from typing import Any, TypeAlias

Expr: TypeAlias = Any
"""A SymPy expression or an exact number. SymPy has no type information."""
