"""The Weibull law."""

import math
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Value, dec, mp, per_precision
from queuecalc.arithmetic.quantities import parse_number
from queuecalc.arithmetic.real import (
    INFINITY,
    ZERO,
    exp,
    from_mp,
    log,
    log1p,
    one_minus_exp,
    power,
    special,
    to_mp,
)
from queuecalc.arithmetic.text import brief
from queuecalc.distributions.gamma import EXPONENTIAL, Gamma
from queuecalc.distributions.log_scale import LogScaleLaw, capped_exp
from queuecalc.distributions.percentiles import Family, names_percentiles, read_percentiles
from queuecalc.distributions.spec import Spec, positive, within


class Weibull(LogScaleLaw):
    """P(T > t) = exp(−(t/scale)^shape)."""

    name = "Weibull"
    _growth = 1.0

    def __init__(self, shape: Fraction) -> None:
        self.shape, self.is_heavy = shape, shape < 1
        super().__init__()

    @per_precision
    def placement(self) -> tuple[Decimal, Decimal]:
        return -special("loggamma", 1 + 1 / self.shape), dec(1 / self.shape)

    def _shape(self, v: float) -> tuple[float, float, float]:
        return v - capped_exp(v), 1 - capped_exp(v), capped_exp(v)

    def _node(self, u: Decimal, bend: int | None) -> tuple[Decimal, Decimal]:
        stretch = ZERO if bend is None else exp(bend - u)
        v = u - stretch
        return v, exp(v - exp(v)) * (1 + stretch)

    def moment(self, k: int) -> Value:
        if k == 1:
            return 1
        return exp(special("loggamma", 1 + k / self.shape) + k * self.placement()[0])

    def _hazard(self, t: Fraction) -> Decimal:
        return exp(min(self._standard(t), Decimal(10**4)))

    def survival(self, t: Fraction) -> Value:
        return exp(-self._hazard(t)) if t else 1

    def cdf(self, t: Fraction) -> Value:
        return one_minus_exp(self._hazard(t)) if t else 0

    def density(self, t: Fraction) -> Value:
        if not t:
            return 0 if self.shape > 1 else INFINITY
        return self._hazard(t) * exp(-self._hazard(t)) * dec(self.shape / t)

    def quantile(self, share: Fraction) -> Value:
        return exp(self.placement()[0]) * power(log1p(dec(share / (1 - share))), 1 / self.shape)

    def stop_loss(self, t: Fraction) -> Value:
        hazard = self._hazard(t)
        if hazard > 2000:
            return ZERO
        return from_mp(mp().gammainc(to_mp(1 / self.shape), to_mp(hazard), regularized=True))

    def formula(self, mean: Fraction) -> str:
        scale = brief(dec(mean) * exp(self.placement()[0]))
        return f"no closed form; P(T>t) = exp(-(t/{scale})^{brief(self.shape)})"

    def sample(self, random: Random, size: int) -> Floats:
        return random.weibull(float(self.shape), size) * math.exp(self.centre)

    def float_survival(self, x: Floats) -> Floats:
        chances: Floats = np.exp(-np.exp(np.minimum(self._float_standard(x), 10)))
        return chances

    def float_density(self, x: Floats) -> Floats:
        v = np.minimum(self._float_standard(x), 10)
        density: Floats = np.exp(v - np.exp(v)) / (x * self.width)
        return density

    def breakpoints(self) -> list[float]:
        marks = [*range(-38, 1), *(math.log(2 * k) for k in range(1, 360))]
        return [capped_exp(self.centre + self.width * v) for v in marks]


# The width is 1/shape.
_FAMILY = Family(
    "Weibull",
    lambda w: Gamma(w) if w == 1 else Weibull(1 / w),
    lambda p, w: w * log(log1p(dec(p / (1 - p)))) - special("loggamma", 1 + w),
    ("1e-6", "100"),
    200,
    1 - math.exp(-math.exp(-0.5772156649015329)),
)


def read(argument: str) -> Spec:
    if names_percentiles(argument):
        return read_percentiles(_FAMILY, argument)
    shape = within(positive(parse_number(argument), "the shape"), "0.01", "1e6", "the shape")
    return Spec(EXPONENTIAL if shape == 1 else Weibull(shape))
