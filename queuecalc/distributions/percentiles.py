"""A lognormal, gamma or Weibull law from two of its percentiles, or from its mean and one.

Each family has one width w, and its law with mean 1 has percentiles q(p, w). The ratio of two of them
rises with w. A single one falls from 1 to 0, after a rise to one peak if p is high enough.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from queuecalc.arithmetic.precision import Budget, dec, extra, working
from queuecalc.arithmetic.quantities import DECIMAL, Quantity, parse_number, parse_time
from queuecalc.arithmetic.real import ONE, exp, log, log1p, smallness
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.law import Law
from queuecalc.distributions.spec import Spec, positive, read_items
from queuecalc.errors import InvalidInput, Note, PastLimit
from queuecalc.numerics.minimum import golden_section
from queuecalc.numerics.rational import simple_fraction
from queuecalc.numerics.roots import falling_root

_KEY = re.compile(rf"mean|median|p({DECIMAL})")


class Family(NamedTuple):
    """Laws by their width, which is found to `digits` between the two `limits`."""

    name: str
    law: Callable[[Fraction], Law]
    log_quantile: Callable[[Fraction, Decimal], Decimal]
    limits: tuple[str, str]
    digits: int
    # Percentiles up to this share are below the mean at every width.
    below_mean: float = 0.5


def names_percentiles(argument: str) -> bool:
    """Whether the text after a spec's colon is meant for `read_percentiles`."""
    return bool(re.search(r"(?i)\b(mean|median|p[0-9.]+)\s*=", argument))


def _share(key: str) -> Fraction:
    """The share below a percentile. The mean has 0, so that it sorts first."""
    if key in ("mean", "median"):
        return Fraction(key == "median", 2)
    if not 0 < (share := parse_number(key[1:]) / 100) < 1:
        raise InvalidInput(f"{key} is not a percentile: they lie between p0 and p100, as p99.9 does.")
    return share


def _width(family: Family, falling: Callable[[Decimal], Decimal], low: Decimal, high: Decimal) -> Decimal:
    """The root of `falling` between two widths, to 20 digits."""

    def clamped(w: Decimal) -> Decimal:
        value = falling(min(max(w, low), high))
        if (w < low and value < 0) or (w > high and value > 0):
            raise PastLimit(
                f"the {family.name} law that fits is too {'narrow' if w < low else 'wide'} to compute. "
                f"{'Use det' if w < low else 'Check the times and their units'}."
            )
        return value

    return falling_root(clamped, min(max(ONE, 2 * low), high / 2), tolerance=Decimal("1e-22"))


def _peak(f: Callable[[Decimal], Decimal], low: Decimal, high: Decimal) -> Decimal:
    """Where `f` is highest, or any place where it is positive. The search is on a logarithmic scale."""

    def at(u: Fraction) -> Decimal:
        return f(exp(dec(u)))

    best, _ = golden_section(
        lambda u, v: int(at(v).compare(at(u))),
        Fraction(log(low)),
        Fraction(0),
        Fraction(log(high)),
        lambda u, width: at(u) > 0 or width < 1e-10,
    )
    return exp(dec(best))


def _fit(family: Family, given: list[tuple[Fraction, Fraction, str]], has_unit: bool) -> Spec:
    (p, x, first), (q, y, second) = given
    low, high = map(Decimal, family.limits)

    def gap(w: Decimal) -> Decimal:
        """How far the second time over the first falls short at this width, in logarithms."""
        # Percentiles that lie close together cancel.
        with extra(smallness((q - p) / min(q, 1 - p))):
            ratio = log1p(dec(y / x - 1)) if 2 * y > x else log(dec(y / x))
            return ratio - family.log_quantile(q, w) + (family.log_quantile(p, w) if p else 0)

    notes = []
    with working(35, 15):
        height = cache(lambda w: -gap(w))
        if p:
            width = _width(family, gap, low, high)
        elif y < x:
            width = _width(family, height, low, high)
        elif q <= family.below_mean or height(peak := _peak(height, low, high)) <= 0:
            most = q > family.below_mean and brief(dec(y / x) * exp(height(peak)))
            raise InvalidInput(
                f"no {family.name} law fits: its {second} is "
                + (f"at most {most} times its mean" if most else "below its mean")
                + ". Check the times, or give two percentiles."
            )
        elif y == x:
            width = _width(family, height, peak, high)
        else:
            width = _width(family, gap, low, peak)
            cv = brief(midpoint(family.law(Fraction(width)).scv).sqrt())
            remark = (
                f"Two {family.name} laws have this {first} and {second}. The less variable is used, with "
                f"cv {cv}. To settle the shape, give two percentiles."
            )
            notes.append(Note("two_fits", remark))
    with working(family.digits + 20, family.digits):
        sign = 1 if p or y > x else -1
        width = falling_root(lambda w: sign * gap(w), width, trust=15)
        law = family.law(simple_fraction(width, family.digits) or Fraction(width))
        mean = dec(x) / exp(family.log_quantile(p, width)) if p else None
        law.known_digits = family.digits
        return Spec(law, Quantity(x if mean is None else Fraction(mean), has_unit), notes=tuple(notes))


def read_percentiles(family: Family, argument: str) -> Spec:
    """The law of the family that has the two figures in `p50=40ms,p99=300ms`."""
    items = [item.partition("=") for item in argument.split(",")]
    keys = [key.strip().lower() for key, _, _ in items]
    if len(keys) != 2 or not all(map(_KEY.fullmatch, keys)) or _share(keys[0]) == _share(keys[1]):
        raise InvalidInput(
            "it takes two different percentiles, as in p50=40ms,p99=300ms, or the mean and one, as in "
            "mean=60ms,p99=300ms."
        )
    times, has_unit = read_items(",".join(time for _, _, time in items), parse_time, 2)
    given = sorted((_share(key), positive(t, key), key) for key, t in zip(keys, times, strict=True))
    if given[0][0] and given[0][1] >= given[1][1]:
        raise InvalidInput(f"{given[1][2]} must be above {given[0][2]}. For a constant time, use det.")
    return Budget.run(lambda: _fit(family, given, has_unit))
