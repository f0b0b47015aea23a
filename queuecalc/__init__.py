"""Queueing models in which every printed digit is right. Only the names in `__all__` are public."""

from queuecalc.api import Answer, Solved, solve
from queuecalc.errors import InvalidInput, NumericalFailure, QueueError, Unstable

__version__ = "0.1.0"
__all__ = ["Answer", "InvalidInput", "NumericalFailure", "QueueError", "Solved", "Unstable", "solve"]
