"""The methods, as pure steps on immutable states."""

from vfosa.methods.base import Iteration, Method, State
from vfosa.methods.bfs import BackwardForward
from vfosa.methods.catalogue import METHODS
from vfosa.methods.fbs import ForwardBackward

__all__ = ["METHODS", "BackwardForward", "ForwardBackward", "Iteration", "Method", "State"]
