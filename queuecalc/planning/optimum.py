"""--minimize and --maximize: the best value among those at which every check holds."""

import decimal
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import reduce
from itertools import takewhile

from queuecalc.arithmetic.precision import Figure, context, dec, sure_digits
from queuecalc.arithmetic.real import ZERO
from queuecalc.errors import NoAnswer, Note, NumericalFailure, PastLimit, quoted
from queuecalc.model.features import (
    CAPACITY,
    LOG,
    NETWORK,
    NO_ARRIVALS,
    NO_SERVICE_TIME,
    PATIENCE,
    POPULATION,
    SEVERAL_SERVERS,
    WAITING,
)
from queuecalc.model.queue import Queue
from queuecalc.numerics.minimum import golden_section
from queuecalc.numerics.roots import first_true
from queuecalc.parsing.measures import parse_measure
from queuecalc.planning.checks import EQUALITY_DIGITS
from queuecalc.planning.find_count import count_range, least_count
from queuecalc.planning.find_population import greatest_population, knee
from queuecalc.planning.find_rate import meanest_rate, value_at_ease
from queuecalc.planning.search import Found, Search

Point = int | Fraction
# So many counts are tried one by one: in a birth–death queue, where a solve costs more, and by simulation.
_MOST_CHEAP, _MOST_COSTLY, _MOST_SIMULATED = 400, 40, 8
_CHEAP = {WAITING, SEVERAL_SERVERS, CAPACITY, PATIENCE, POPULATION, NO_ARRIVALS, NO_SERVICE_TIME}
_MOST_DIGITS = 60
_FAR_POWERS = (9, 12, 18, 24)


class _Costs:
    """Compares values by the objective, with its sign set so that less is better."""

    def __init__(self, search: Search) -> None:
        self.search, request = search, search.request
        self.measure = parse_measure(request.objective or "", search.sample.clock, request.names)
        self.sign = 1 if request.maximize is None else -1
        self.known: dict[tuple[Point, int], Figure | None] = {}
        # Whether two values were too close for the method to tell apart.
        self.is_unsure = False

    def at(self, value: Point, digits: int) -> Figure | None:
        """None where the value will not do."""
        search = self.search
        if (value, digits) not in self.known:
            solution = search.solution(value)
            is_allowed = solution and not search.failing(value)
            self.known[value, digits] = (
                solution.bounds(self.measure, digits) if solution and is_allowed else None
            )
        return self.known[value, digits]

    @property
    def is_simulated(self) -> bool:
        solutions = (solution for _, solution in self.search.solved.values() if solution)
        is_used = any(solution.method(self.measure) == "simulation" for solution in solutions)
        return self.search.is_simulated or (is_used and LOG not in self.search.sample.queue.features)

    def order(self, a: Point, b: Point, most: int) -> int:
        """The sign of a's cost less b's; 0 if they agree to `most` digits, or as far as can be told."""
        for digits in (min(self.search.digits, most), most):
            x, y = self.at(a, digits), self.at(b, digits)
            if x is None or y is None:
                return (x is None) - (y is None)
            gap = context(most + 10).subtract(x.value, y.value) if x.value != y.value else ZERO
            if abs(gap) > x.error + y.error:
                return self.sign if gap > 0 else -self.sign
            if min(x.digits, y.digits) < digits:
                self.is_unsure = True
                break
        return 0

    def best(self, values: Iterable[Point], most: int) -> Point:
        """The least of the best."""
        return reduce(
            lambda best, value: value if self.order(value, best, most) < 0 else best, sorted(values)
        )

    def only_tends(self, value: Fraction, most: int) -> bool:
        """Whether the cost is level from here on only because what it still gains is past `most` digits."""
        step = value / 1000
        with suppress(PastLimit, NumericalFailure):
            is_level = not self.order(value + step, value, most)
            return is_level and not self.order(value - step, value, most - 3) and not self.is_unsure
        return False

    def endless(self, way: str) -> NoAnswer:
        search = self.search
        return NoAnswer(
            f"{quoted(self.measure.key)} keeps getting better as the {search.noun} {way}, so no value is "
            f"best. Add a cost for the {search.noun}, or a --check that limits it."
        )


def _has_settled(search: Search, value: int) -> bool:
    """Whether more would no longer change how the queue behaves."""
    queue = search.sample.queue
    if search.target == "population" and NETWORK in queue.features:
        return value > 4 * knee(search)
    if search.target == "population":
        return isinstance(queue, Queue) and value * queue.load > 4 * (queue.servers or 1) * (1 + queue.load)
    is_overloaded = search.target == "capacity" and getattr(queue, "rho", 0) >= 1 and value > 1000
    return is_overloaded or search.is_ample(value, Decimal("1e-12"))


def _last_allowed(search: Search, value: int, most: int) -> int | None:
    """The greatest count that the checks or the capacity allow, where either sets a limit above `value`."""
    indices = range(len(search.checks))
    if any(search.violation(value, [i]) > search.violation(value - 1, [i]) for i in indices):
        with suppress(PastLimit, NumericalFailure):
            if (first := first_true(lambda n: bool(search.failing(n)), value, most + 1)) <= most:
                return first - 1
    return most if search.target == "servers" and search.is_capacity_given else None


def _best_count(search: Search, costs: _Costs) -> tuple[Point, int, list[str]]:
    queue, digits = search.sample.queue, search.digits + EQUALITY_DIGITS
    limit, far = None, 0
    if search.target == "population":
        low, most = max(1, queue.start), 10**9
        far = 100 * knee(search) + 10**4 if NETWORK in queue.features else 0
        with suppress(NoAnswer):
            if search.checks:
                limit = most = int(greatest_population(search).figure.value)
    else:
        low, _, most = count_range(search)
        low = int(least_count(search).figure.value) if search.checks else low
    tried, high = [low], low
    # Doubling steps, until the queue has settled and a further step gains nothing.
    while high < most and not (
        len(tried) > 2 and costs.best(tried, digits) != high and _has_settled(search, high)
    ):
        tried.append(high := min(most, 2 * high - low + 1))
        is_far = high - low > (far or 10**4 * (low + 100)) and limit is None
        # A simulation sees no change once the queue has settled, but for what the count itself adds.
        is_far |= costs.is_simulated and len(tried) > 12 and _has_settled(search, high // 16)
        if is_far and costs.best(tried, digits) == high:
            raise costs.endless("grows")
    size = (
        _MOST_CHEAP if queue.features <= _CHEAP else _MOST_SIMULATED if costs.is_simulated else _MOST_COSTLY
    )
    words = f"All values of {search.words} from {low:,} to {high:,} were compared"
    if is_spread := high - low > size:
        words = f"{size} values from {low:,} to {high:,} were compared, then those beside the best"
    while (step := (high - low) // size + 1) > 1:
        best = int(costs.best([*range(low, high, step), *(x for x in tried if low <= x <= high)], digits))
        low, high, tried = max(low, best - step), min(high, best + step), [best]
    best = int(costs.best(range(low, high + 1), digits))
    # A measure that only tends to its best comes to tie with it, at any number of digits.
    if best > low and not costs.order(best, best - 1, digits - 10) and not costs.is_unsure:
        limit = limit or _last_allowed(search, best, most)
        if limit is None or costs.order(limit, best, digits - 10):
            raise costs.endless("grows")
        best = limit
    remarks = [f"{words}; a better one elsewhere would be missed."] * (is_spread or max(tried) < most)
    return best, max(search.digits, len(str(best))), remarks


def _solvable(costs: _Costs, powers: Iterable[Decimal], digits: int) -> set[Point]:
    """The values whose ease is ten to these powers, less any that the method cannot solve."""
    values = set[Point]()
    for power in powers:
        with suppress(PastLimit, NumericalFailure):
            costs.at(value := value_at_ease(costs.search, 10**power), digits)
            values.add(value)
    return values


def _best_real(search: Search, costs: _Costs) -> tuple[Point, int, list[str]]:
    """The best of a grid, then golden-section search beside it."""
    digits = min(search.digits, _MOST_DIGITS)
    value: Point
    # A smooth cost is flat at its best, so the cost needs twice the digits of the value.
    most = 2 * digits + 12
    # One value shows whether the costs are simulated.
    _solvable(costs, [ZERO], digits)
    span, many = (3, "three") if costs.is_simulated else (12, "twelve")
    grid = _solvable(costs, (Decimal(half) / 2 for half in range(-span, span + 1)), digits)
    ends = sorted(grid)
    if search.checks:
        with suppress(NoAnswer) if any(costs.at(value, digits) for value in grid) else nullcontext():
            grid.add(Fraction(meanest_rate(search).figure.value))
    values = sorted(grid)
    if not values or (best := costs.best(values, most)) <= ends[0] or best >= ends[-1]:
        grows = bool(values) and best >= ends[-1]
        endless = costs.endless("grows" if grows else "falls")
        if not (values and search.checks) or costs.is_simulated:
            raise endless
        # A check may set its limit beyond the grid.
        sign = -1 if grows == (search.target == "arrival_rate") else 1
        further = (_solvable(costs, [Decimal(sign * power)], digits) for power in _FAR_POWERS)
        values = sorted(grid.union(*takewhile(bool, further)))
        best = costs.best(values, most)
        if best in (values[0], values[-1]) or not costs.order(best, values[values.index(best) + 1], most):
            raise endless

    def order(a: Point, b: Point) -> int | None:
        return costs.order(a, b, most) or (None if costs.is_unsure else 0)

    def beside(point: Point, order: Callable[[Point, Point], int | None]) -> tuple[Fraction, Fraction]:
        place = values.index(point)
        low, middle, high = map(Fraction, values[place - 1 : place + 2])
        return golden_section(order, low, middle, high, lambda x, width: width * 10 ** (digits + 2) <= x)

    best, width = beside(on_grid := best, order)
    if tends := costs.only_tends(best, most):
        # It goes on improving, unseen, for as long as the checks allow.
        if (last := max(x for x in values if not costs.order(x, on_grid, most - 3))) == values[-1]:
            raise costs.endless("grows")
        best, width = beside(last, lambda a, b: costs.order(a, b, most - 3) or (1 if a < b else -1))
    digits = max(1, min(digits, sure_digits(dec(best), dec(width))))
    rounded = {Fraction(decimal.Context(digits, way).plus(dec(best))) for way in (ROUND_FLOOR, ROUND_CEILING)}
    value = max(rounded) if tends and costs.at(max(rounded), digits) else costs.best(rounded, most)
    if costs.at(value, digits) is None:
        value, digits = best, len(dec(best).normalize().as_tuple().digits)
    words = f"Values over {many} powers of ten were compared, then those beside the best."
    return value, digits, [words]


def best_value(search: Search) -> Found:
    costs = _Costs(search)
    value, digits, remarks = (_best_real if search.is_real else _best_count)(search, costs)
    search.may_turn_back = False
    found = search.found(value, digits, [], None)
    found.notes.extend(Note("find_assumed", remark) for remark in remarks)
    if costs.is_unsure and not search.is_real:
        found.notes.append(
            Note("find_undecided", "The method cannot tell some values' costs apart, and takes the least.")
        )
    return found
