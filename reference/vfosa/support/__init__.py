"""Plumbing that knows nothing of the method: arrays, checked input, files, memory and progress."""
