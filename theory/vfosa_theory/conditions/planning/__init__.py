"""Searching for cheap parameters, and confirming their guarantee exactly."""
