"""The methods by name."""

from vfosa.methods.base import Method
from vfosa.methods.bfs import BackwardForward
from vfosa.methods.fbs import ForwardBackward

METHODS: dict[str, type[Method]] = {method.name: method for method in (ForwardBackward, BackwardForward)}
