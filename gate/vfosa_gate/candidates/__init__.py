"""Asking a function, a command or a file, and reading its replies."""
