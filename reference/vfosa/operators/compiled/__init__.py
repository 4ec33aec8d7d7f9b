"""Loops inside operators that Numba compiles, if the `fast` extra is installed. Each is tested against NumPy."""
