"""Data files: LIBSVM, tables and NumPy archives."""

from vfosa.data.loading import load, prepare

__all__ = ["load", "prepare"]
