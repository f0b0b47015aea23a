"""The working of a simulation. Its steps are procedures, so they are told in words."""

from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.lessons.base import Lesson, say


def simulated(solver: AnySolver) -> list[Lesson]:
    return [
        say(
            "No exact method covers this model, so it is simulated event by event, with Ciw. The run starts "
            "empty, and its first part is discarded as a warm-up."
        ),
        say(
            "The mean number present is the area under its path, divided by the time. By Little's law "
            "the same area, divided by the number who joined, is the mean stay.",
            "{L}",
            "{W}",
        ),
        say("The run is cut into batches, and each 95% interval comes from how far their means differ."),
    ]
