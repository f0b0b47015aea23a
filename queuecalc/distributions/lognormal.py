"""The lognormal law."""

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Value, dec, extra, mp, per_precision, precision
from queuecalc.arithmetic.real import HALF, ONE, ZERO, exp, from_mp, log, log1p, smallness, special
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.discrete import CONSTANT
from queuecalc.distributions.log_scale import FIRST_BLOCK, LogScaleLaw, capped_exp
from queuecalc.distributions.percentiles import Family, names_percentiles, read_percentiles
from queuecalc.distributions.spec import Spec, named_scv, within
from queuecalc.numerics.roots import falling_root


def _normal_tail(v: Decimal) -> Decimal:
    return special("erfc", v * HALF.sqrt()) / 2


class Lognormal(LogScaleLaw):
    """log T is normal."""

    name = "lognormal"
    _growth = 0.0

    def __init__(self, scv: Fraction) -> None:
        self._scv, self.is_heavy = scv, scv > 0.2
        super().__init__()

    @per_precision
    def placement(self) -> tuple[Decimal, Decimal]:
        variance = log1p(dec(self._scv))
        return -variance / 2, variance.sqrt()

    def _shape(self, v: float) -> tuple[float, float, float]:
        return -v * v / 2, -v, 1.0

    @per_precision
    def _root_of_two_pi(self) -> Decimal:
        return from_mp(mp().sqrt(2 * mp().pi))

    def _node(self, u: Decimal, bend: int | None) -> tuple[Decimal, Decimal]:
        return u, exp(-u * u / 2) / self._root_of_two_pi()

    def moment(self, k: int) -> Value:
        return (1 + self._scv) ** (k * (k - 1) // 2)

    def survival(self, t: Fraction) -> Value:
        return _normal_tail(self._standard(t)) if t else 1

    def cdf(self, t: Fraction) -> Value:
        return _normal_tail(-self._standard(t)) if t else 0

    def density(self, t: Fraction) -> Value:
        return self._node(self._standard(t), None)[1] / (dec(t) * self.placement()[1]) if t else 0

    def stop_loss(self, t: Fraction) -> Value:
        with extra(20):
            v = self._standard(t)
            return _normal_tail(v - self.placement()[1]) - dec(t) * _normal_tail(v)

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        """A > n when the event n + 1 comes before T, so the tails are integrals over that event's time."""
        if not self.is_heavy or n <= FIRST_BLOCK or n <= rate:
            return super()._counts_and_rest(rate, n)
        more, excess, scale = ZERO, ZERO, rate / special("factorial", n)
        for t, weight in zip(*self._far_points(rate, rate, n + 2), strict=True):
            share = scale * weight * exp(-rate * t) * (rate * t) ** n / midpoint(self.density(Fraction(t)))
            more += share * midpoint(self.survival(Fraction(t)))
            excess += share * rate * midpoint(self.stop_loss(Fraction(t)))
        return self.counts(rate, n), more, excess

    def formula(self, mean: Fraction) -> str:
        centre, width = self.placement()
        return f"no closed form; log T is normal, mean {brief(centre + log(dec(mean)))}, sd {brief(width)}"

    def sample(self, random: Random, size: int) -> Floats:
        return random.lognormal(self.centre, self.width, size)

    def float_survival(self, x: Floats) -> Floats:
        scaled = self._float_standard(x) / math.sqrt(2)
        doubled: Floats = np.array(list(map(math.erfc, scaled.ravel().tolist()))).reshape(x.shape)
        return doubled / 2

    def float_density(self, x: Floats) -> Floats:
        density: Floats = np.exp(-(self._float_standard(x) ** 2) / 2) / (x * self.width * math.tau**0.5)
        return density

    def breakpoints(self) -> list[float]:
        return [capped_exp(self.centre + self.width * i / 2) for i in range(-18, 77)]


@lru_cache(maxsize=8)
def _normal_quantile(share: Fraction, digits: int) -> Decimal:
    """z with Φ(z) = share. `digits` is the working precision, and keeps the results apart."""
    if 2 * share >= 1:
        return -_normal_quantile(1 - share, digits) if 2 * share > 1 else ZERO
    with extra(smallness(1 - 2 * share)):
        return -falling_root(lambda z: log(special("ncdf", -z) / dec(share)), ONE)


# The width is the standard deviation of log T.
_FAMILY = Family(
    "lognormal",
    lambda w: Lognormal(Fraction(exp(dec(w * w)) - 1)),
    lambda p, w: w * _normal_quantile(p, precision()) - w * w / 2,
    ("1e-9", "21"),
    200,
)


def read(argument: str) -> Spec:
    if names_percentiles(argument):
        return read_percentiles(_FAMILY, argument)
    scv = named_scv("lognormal", argument)
    return Spec(Lognormal(within(scv, "1e-200", "1e200", "the scv")) if scv else CONSTANT)
