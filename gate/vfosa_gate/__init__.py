"""A correctness gate for other implementations of VFOSA, in any language.

The public API is `__all__`. All else may change.
"""

from vfosa_gate.results import Result, Verdict
from vfosa_gate.runner import requests, run
from vfosa_gate.testing import pytest_checks

__all__ = ["Result", "Verdict", "pytest_checks", "requests", "run"]
