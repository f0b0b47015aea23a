"""A seeded simulation of any queue, which shares no mathematics with the solvers."""

from queuecalc.simulation.intervals import Interval
from queuecalc.simulation.run import Simulation, simulate

__all__ = ["Interval", "Simulation", "simulate"]
