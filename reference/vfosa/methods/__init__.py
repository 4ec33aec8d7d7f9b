"""The methods, as pure steps on immutable states."""

from vfosa.methods.base import Iteration, Method, State
from vfosa.methods.bfs import BackwardForward
from vfosa.methods.fbs import ForwardBackward

METHODS: dict[str, type[Method]] = {"fbs": ForwardBackward, "bfs": BackwardForward}

__all__ = ["METHODS", "BackwardForward", "ForwardBackward", "Iteration", "Method", "State"]
