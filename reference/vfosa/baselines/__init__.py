"""The methods that the paper compares with, under the same driver, operators and oracle count."""

from vfosa.baselines.catalogue import NAMES, run

__all__ = ["NAMES", "run"]
