"""A law known only by its Laplace–Stieltjes transform, typed as an expression."""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from math import comb, inf
from typing import Any

from queuecalc.arithmetic.floats import Floats, Random
from queuecalc.arithmetic.precision import (
    Budget,
    Value,
    dec,
    epsilon,
    extra,
    mp,
    per_precision,
    precision,
    working,
)
from queuecalc.arithmetic.quantities import Quantity
from queuecalc.arithmetic.real import INFINITY, ZERO, Mp, from_mp, smallness, to_mp
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import minus
from queuecalc.distributions.discrete import CONSTANT, Discrete
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.lattice import cut_law, finite_law
from queuecalc.distributions.law import Law
from queuecalc.distributions.spec import Spec
from queuecalc.errors import InvalidInput, NumericalFailure, PastLimit, quoted
from queuecalc.expressions.delays import delays
from queuecalc.expressions.evaluation import crosses_a_cut, real_value_at, value_at, values_in_floats
from queuecalc.expressions.parser import parse_expression
from queuecalc.expressions.series import taylor
from queuecalc.expressions.symbolic import as_ratio
from queuecalc.expressions.tree import Node, Undefined
from queuecalc.lazy import cached_property
from queuecalc.numerics import polynomial
from queuecalc.numerics.fourier import TransformInverter, Turns
from queuecalc.numerics.rational import simple_fraction

# An irrational mean is held to more digits than any result can show, however near 1 the load is.
_MEAN_DIGITS = 1150


class _NoValue(InvalidInput, Undefined):
    """A refusal, unless the caller was only probing."""


class Transform(Law):
    """The expression's law, rescaled to mean 1. `mean` is the expression's own."""

    name = "transform"
    is_opaque = True
    _out_of_reach: Fraction | float = inf

    def __init__(self, node: Node) -> None:
        self.node = node
        self._fractions: dict[int, Fraction | None] = {}
        self._digits = 80 + 3 * node.span
        with working(20):
            try:
                self.mean = self._checked_mean()
                self._check_monotone()
            except _NoValue:
                raise
            except ArithmeticError as error:
                raise self._no_value(error) from None

    def _refusal(self, reason: str) -> InvalidInput:
        return InvalidInput(f"{quoted(self.node.text)} is not the transform of a time: {reason}.")

    def _no_value(self, error: ArithmeticError) -> _NoValue:
        reason = error if isinstance(error, Undefined) else "it is undefined"
        return _NoValue(str(self._refusal(f"for some s > 0 {reason}, so it is not completely monotone")))

    def _own(self, s: Decimal) -> Decimal:
        """The expression itself. A removable singularity is stepped around."""
        with suppress(Undefined):
            return real_value_at(self.node, s, 8 * smallness(s))
        try:
            with extra(precision()):
                return real_value_at(self.node, s * (1 + epsilon().sqrt() / 1000), 8 * smallness(s))
        except Undefined as error:
            raise self._no_value(error) from None

    def _checked_mean(self) -> Fraction:
        with working(self._digits):
            near = Decimal(1).scaleb(-4 * self._digits)
            at_zero = self._own(near)
            if abs(at_zero - 1) > Decimal("1e-3"):
                size = abs(at_zero)
                shown = "infinite" if size > 1 / near.sqrt() else brief(at_zero if size > near.sqrt() else 0)
                raise self._refusal(f"at s = 0 it is {shown}, and a transform is 1 there")
            mean = self._limit(1)
        if mean.is_infinite():
            if abs(at_zero - 1) > near.sqrt().sqrt():
                raise self._refusal(f"at s = 0 it is {brief(at_zero, 40)}, not 1, or it has no finite mean")
            raise InvalidInput(
                f"{quoted(self.node.text)} has no finite mean: its slope at s = 0 is infinite."
            )
        if mean <= 0:
            raise self._refusal(f"it must be completely monotone with a mean above 0, not {brief(mean)}")
        if (exact := self._fraction(1)) is not None:
            return exact
        with working(_MEAN_DIGITS):
            return Fraction(self._limit(1))

    def _check_monotone(self) -> None:
        for rate in ("0.01", "0.3", "1.1", "3.1", "11", "101", "10001"):
            counts = self.counts(Decimal(rate), 16)
            # k!·a_k are the moments of a tilted law, so they must be log-convex.
            bent = any(
                (k + 1) * counts[k - 1] * counts[k + 1] < k * counts[k] ** 2 * Decimal("0.999999999")
                for k in range(1, 16)
            )
            if bent or sum(counts) > 1 + Decimal("1e-15"):
                raise self._refusal("it is not completely monotone")

    @per_precision
    def _limit(self, k: int) -> Decimal:
        """The k-th moment in the expression's own unit: its k-th difference quotient as s → 0.

        Nothing is assumed about the point 0, where there may be a branch point. The step is squared
        until the quotient stops moving, or is seen to grow without bound.
        """
        depth, values = precision() + 2 * self.node.span + 5, [ZERO]
        while True:
            try:
                with extra(k * (depth + self.node.span) + 5):
                    s = Decimal(1).scaleb(-depth)
                    total = sum((-1) ** j * comb(k, j) * self._own(j * s) for j in range(1, k + 1))
                    values.append((1 + total) / s**k)
            except PastLimit:
                raise NumericalFailure(f"moment {k} of the transform converges too slowly.") from None
            change = abs(values[-1] - values[-2])
            if len(values) > 2 and change <= abs(values[-1]) * epsilon():
                break
            if len(values) > 3 and 10 * change > 9 * abs(values[-2] - values[-3]):
                values.append(INFINITY)
                break
            depth *= 2
        return +values[-1]

    def _fraction(self, k: int) -> Fraction | None:
        """The mean, or a higher moment at mean 1, where it is a fraction. Stability rests on this."""
        if k not in self._fractions:
            with working(self._digits):
                limit = self._limit(k) / (self._scale() ** k if k > 1 else 1)
            self._fractions[k] = simple_fraction(limit, self._digits - 4, 13) if limit.is_finite() else None
        return self._fractions[k]

    def _scale(self) -> Decimal:
        enough = self._fraction(1) is not None or precision() < _MEAN_DIGITS
        return dec(self.mean) if enough else self._limit(1)

    def moment(self, k: int) -> Value:
        if k == 1:
            return 1
        return self._fraction(k) or self._limit(k) / self._scale() ** k

    def transform(self, s: Mp) -> Mp:
        value = self._own(from_mp(s) / self._scale())
        if not 0 < value <= 1:
            raise self._refusal("it leaves the range from 0 to 1, so it is not completely monotone")
        return to_mp(value)

    @cached_property
    def is_many_valued(self) -> bool:
        return crosses_a_cut(self.node, to_mp(self.mean))

    @cached_property
    def shortest(self) -> Fraction:  # type: ignore[override]
        """A time that T surely reaches: its first atom, or just under the rate at which B* falls."""
        try:
            with working(30):
                if law := self.discrete_up_to(Fraction(0)):
                    return law.shortest
                logs = [from_mp(mp().log(self.transform(to_mp(10**k)))) for k in (7, 8, 9)]
                near, far = (logs[0] - logs[1]) / 90_000_000, (logs[1] - logs[2]) / 900_000_000
                error = abs(near - far) + far.scaleb(-9)
                return Fraction(far - 10 * error) if error < far.scaleb(-4) else Fraction(0)
        except ArithmeticError:
            return Fraction(0)

    def at_complex(self, s: Any) -> Any:
        """The transform at an mpmath number with positive real part, or roughly at an array of them."""
        if self.is_many_valued:
            raise PastLimit(
                "a root or logarithm in the transform leaves its principal branch at complex s. Apply it to "
                "each factor, as in (1+s)^-0.5*(1+2s)^-0.5*(1+3s)^-0.5, and to no exp(...)."
            )
        if hasattr(s, "shape"):
            return values_in_floats(self.node, s / float(self._scale()))
        value = value_at(self.node, s / to_mp(self._scale()), 2000)
        return to_mp(value) if isinstance(value, Fraction) else value

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        # Series arithmetic may cancel to any degree, so it is repeated until two runs agree.
        added, previous = 5 + n // 8, None
        while True:
            with extra(added):
                centre = rate / self._scale()
                try:
                    series = taylor(self.node, centre, -centre, n + 1)
                except Undefined as error:
                    raise self._no_value(error) from None
            if previous and all(
                abs(a - b) < abs(a) * epsilon() for a, b in zip(series, previous, strict=True)
            ):
                if min(series) < 0:
                    raise self._refusal("it is not completely monotone")
                return series
            if not all(series) and added > 4 * (self._digits + n * (4 + smallness(rate))):
                raise self._refusal("it is not completely monotone")
            added, previous = added + 10 if previous is None else 2 * added + 10, series

    @cached_property
    def _known(self) -> Law:
        with working(self._digits):
            if finite := finite_law(self.node):
                return finite
            try:
                second = self.moment(2)
            except NumericalFailure:
                return self
            if not isinstance(second, Fraction) or second < 1:
                return self
            law = CONSTANT if second == 1 else Gamma(1 / (second - 1))
            probes = map(mp().mpf, ("0.37", "2.9", "41"))
            apart = max(abs(law.transform(s) / self.transform(s) - 1) for s in probes)
            return law if apart < to_mp(10**6 * epsilon()) else self

    def recognised(self) -> Law:
        return self._known

    @cached_property
    def _ratio(self) -> tuple[list[Fraction], list[Fraction]] | None:
        piece = as_ratio(self.node)
        if piece is None:
            return None
        above, below = polynomial.in_lowest_terms(piece.above, piece.below)
        above, below = ([c / below[0] / self.mean**k for k, c in enumerate(p)] for p in (above, below))
        return above, below

    def rational(self) -> tuple[list[Decimal], list[Decimal]] | None:
        return self._ratio and (list(map(dec, self._ratio[0])), list(map(dec, self._ratio[1])))

    def discrete_up_to(self, t: Fraction) -> Discrete | None:
        # Nearby times share a law, which is cut well past them all.
        reach = Fraction(1 << int(t * 5 * 2**28).bit_length(), 2**30)
        if reach < self._out_of_reach and (law := self._cut(reach)):
            return law
        self._out_of_reach = min(self._out_of_reach, reach)
        return None

    @per_precision
    def _cut(self, reach: Fraction) -> Discrete | None:
        return cut_law(self.node, self.mean, reach * self.mean)

    def turns(self) -> Turns:
        return Turns.of(self.at_complex, [c / self.mean for c in delays(self.node)])

    @cached_property
    def _inverters(self) -> tuple[TransformInverter, ...]:
        turns = self.turns()
        return (
            TransformInverter(lambda s: (1 - self.at_complex(s)) / s, turns),
            TransformInverter(self.at_complex, turns),
            TransformInverter(lambda s: self.at_complex(s) / s, turns, True),
        )

    def atom(self, t: Fraction) -> Value:
        if law := self.discrete_up_to(t):
            return law.atom(t)
        if t:
            return 0
        if self._ratio:
            above, below = self._ratio
            return above[-1] / below[-1] if len(above) == len(below) else 0
        try:
            with extra(10):
                far, farther = (from_mp(self.transform(to_mp(10) ** (k * precision()))) for k in (4, 8))
        except Undefined:
            return 0
        return farther if abs(far - farther) < farther * epsilon() else 0

    def survival(self, t: Fraction) -> Value:
        if law := self.discrete_up_to(t):
            return law.survival(t)
        return self._inverters[0].at(t) if t > self.shortest else minus(1, self.atom(t))

    def cdf(self, t: Fraction) -> Value:
        if law := self.discrete_up_to(t):
            return law.cdf(t)
        return self._inverters[2].at(t) if t > self.shortest else self.atom(t)

    def quantile(self, share: Fraction) -> Value:
        t = Fraction(1)
        while law := self.discrete_up_to(t):
            if (time := law.quantile(share)) <= t:
                return time
            t *= 2
        return super().quantile(share)

    def density(self, t: Fraction) -> Value:
        if self.discrete_up_to(Fraction(0)) or (self.shortest and t <= self.shortest):
            return 0
        if not t:
            raise NumericalFailure("the density at 0 cannot be had from a transform. Ask at a small time.")
        return self._inverters[1].at(t)

    def formula(self, mean: Fraction) -> str:
        stretch = mean / self.mean
        return self.node.text + ("" if stretch == 1 else f", with {brief(stretch)}s for s")

    def sample(self, random: Random, size: int) -> Floats:
        raise InvalidInput(
            "an lst: law cannot be sampled, as it gives only a transform. To simulate, name the law "
            "(erlang:K, hyperexp:..., discrete:...)."
        )


def read(argument: str, **parameters: Fraction) -> Spec:
    law = Budget.run(lambda: Transform(parse_expression(argument, "s", parameters)))
    return Spec(law, Quantity(law.mean))
