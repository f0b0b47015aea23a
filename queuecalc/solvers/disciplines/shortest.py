"""The shortest job first, and the shortest remaining time first, on one server: the means.

Let ρ(x) be the load of the jobs no longer than x, and D(x) = 2(1 − ρ(x−))(1 − ρ(x)). A job of size x waits

    λE[S²]/D(x) under sjf (Phipps 1956),
    λE[min(S, x)²]/D(x) + ∫₀ˣ ρ(t)/(1 − ρ(t))dt under srpt (Schrage and Miller 1966).

Equal jobs go in order of arrival. 1 − ρ(x) is summed from the long jobs down, so nothing cancels.
"""

from decimal import Decimal
from typing import Any

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.values import times
from queuecalc.lazy import cached_property
from queuecalc.model.features import AMONG_OTHERS, SJF
from queuecalc.solvers.disciplines.base import ByClass, OneClass
from queuecalc.solvers.disciplines.busy_period import Work
from queuecalc.solvers.disciplines.sizes import Sizes, TooRough
from queuecalc.solvers.inverted import Known
from queuecalc.solvers.protocols import FLOW_MEASURES, LOAD_MEASURES


class _BySize(OneClass):
    features = (AMONG_OTHERS, SJF)
    whole: "Shortest"

    @property
    def Wq(self) -> Value:
        return self.whole.waits[self.service]

    @property
    def p_wait(self) -> Value:
        return self.whole.queue.rho if self.whole.queue.discipline == "sjf" else self.beyond_method()


class Shortest(ByClass):
    route = "an integral over the size of a job"

    def is_shape_free(self, name: str) -> bool:
        return name in LOAD_MEASURES | FLOW_MEASURES | {"p0", "p_wait", "busy_period", "idle_period"}

    def solver_of(self, place: int) -> OneClass:
        return _BySize(self, place)

    @cached_property
    def waits(self) -> dict[Known, Value]:
        """The mean wait for each kind of service."""
        work, slack, is_sjf = Work.of(self.classes), dec(self.queue.slack), self.queue.discipline == "sjf"
        services = list(dict.fromkeys(Known(own.service, 1 / own.service_rate) for own in self.classes))

        def integrands(sizes: Sizes) -> list[Any]:
            x, flow = sizes.x, sum(sizes.chances[kind] * dec(rate) for kind, rate in work.rates.items())
            load = flow * x
            room = sizes.above(load) + slack
            wait = 1 / (2 * room * (room + load * sizes.is_atom))
            if is_sjf:
                return [sizes.chances[kind] * wait for kind in services]
            wait *= sizes.below(load * x) + x * x * (
                sizes.above(flow) + flow * sizes.is_atom
            )  # λE[min(S, x)²]
            passed = sizes.lengths * sizes.below(load) / room
            return [
                sizes.chances[kind] * wait + sizes.above(sizes.chances[kind]) * passed for kind in services
            ]

        try:
            means: list[Decimal] = Sizes.integrals(services, integrands, slack)
        except TooRough:
            self.beyond_method()
        return {
            kind: times(mean, work.moment(2) if is_sjf else 1)
            for kind, mean in zip(services, means, strict=True)
        }
