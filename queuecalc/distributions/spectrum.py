"""R(z) = (1 − E[e^(−zT)])/z = ∫e^(−zx)·P(T > x)dx for any law, at an array of points right of the axis.

Unlike the transform, R loses nothing near 0. An array holds floats, or mpmath numbers if the law is smooth.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

from queuecalc.arithmetic.floats import Complexes, Floats, np
from queuecalc.arithmetic.precision import dec, mp, tick, working
from queuecalc.arithmetic.real import Real, to_mp
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.law import FloatLaw, Law
from queuecalc.errors import NumericalFailure
from queuecalc.numerics import polynomial
from queuecalc.numerics.quadrature import Panels

_FEW_ATOMS, _TERMS, _MOST_CELLS = 40, 18, 1 << 17


def arithmetic_of(z: Any) -> Callable[[Any], Real]:
    """What turns a Fraction or a Decimal into a number that goes with this array."""
    return to_mp if z.dtype == object else float


def smoothness(law: Law) -> float | None:
    """For a law with no kink, about how many stages would be as regular; otherwise None."""
    if isinstance(law, Gamma):
        return float(law.shape)
    if phases := law.phases():
        return len(phases.rates) if phases.in_series else 1
    if not (ratio := law.rational()):
        return None
    poles = np.roots([float(c) for c in ratio[1][::-1]])
    return len(poles) * (1 + float(np.abs(poles.imag / poles.real).max()))


def needs_quadrature(law: Law) -> bool:
    """Whether R has no short formula."""
    is_short = isinstance(law, Discrete) and len(law.ticks) <= _FEW_ATOMS
    return isinstance(law, FloatLaw) and not is_short and not isinstance(law, Gamma) and not law.rational()


def survival_transform(law: Law, mean: Fraction, z: Any) -> Any:
    """R for the law scaled to this mean, which is R(0)."""
    scale = arithmetic_of(z)(mean)
    return (_precise if z.dtype == object else _in_floats)(law, z * scale) * scale


def transform(law: Law, mean: Fraction, z: Any) -> Any:
    """E[e^(−zT)] in the same way."""
    return 1 - z * survival_transform(law, mean, z)


def _rational(law: Law, z: Any) -> Any:
    above, below = law.rational() or ([], [])
    rest, number = polynomial.subtract(below, above)[1:], arithmetic_of(z)
    return np.polyval([*map(number, rest[::-1])], z) / np.polyval([*map(number, below[::-1])], z)


def _precise(law: Law, z: Any) -> Any:
    if law.is_exponential:
        return 1 / (z + 1)
    if isinstance(law, Gamma) or law.is_arithmetic:
        return np.array([law.transform_and_complement(s)[1] / s for s in z])
    return _rational(law, z)


def _in_floats(law: Law, z: Complexes) -> Any:
    if law.is_exponential:
        return 1 / (z + 1)
    if isinstance(law, Gamma):
        w = z / float(law.shape)
        # numpy's complex log1p adds the 1 first, and so loses a small argument.
        log = np.log1p(w.real * (2 + w.real) + w.imag**2) / 2 + 1j * np.angle(1 + w)
        return -np.expm1(-float(law.shape) * log) / z
    if phases := law.phases():
        total, entering = 0 * z, 0 * z
        for start, rate in zip(phases.start, phases.rates, strict=True):
            total += (there := (entering + start) / (rate + z))
            entering = there * rate * phases.in_series
        return total
    if needs_quadrature(law):
        return _by_cells(law, z)
    if isinstance(law, Discrete):
        return sum(-chance * np.expm1(-z * time) for time, chance in zip(*law.floats[:2], strict=True)) / z
    if law.rational():
        return _rational(law, z)
    if law.is_opaque:
        return (1 - law.at_complex(z)) / z
    with working(30):
        return np.array([complex((1 - law.transform(mp().mpc(s))) / s) for s in z.tolist()])


@lru_cache(maxsize=16)
def _cells(law: FloatLaw, width: float, end: float) -> Floats:
    """∫u^k/k!·P(T > x)dx over each cell, where u is x from the cell's middle, in half widths."""
    marks = law.breakpoints()
    is_few = len(marks) < 3000
    panels = Panels(end, [marks, np.arange(0, end, width * (4 if is_few else 1))], 16 if is_few else 6)
    weights = (panels.weights * law.float_survival(panels.x)).ravel()
    kept = weights > 1e-22 * min(1, end)
    place, offset = np.divmod(panels.x.ravel()[kept] / width, 1)
    cell, weights, moments = place.astype(np.int64), weights[kept], []
    for k in range(1, _TERMS + 1):
        moments.append(np.bincount(cell, weights))
        weights = weights * (2 * offset - 1) / k
    return np.array(moments, float).T


def _by_cells(law: Any, z: Complexes) -> Any:
    """e^(−zx) is a short Taylor series within a cell and a power across cells: a matrix product."""
    width = 2.0 ** math.floor(math.log2(2 / float(np.abs(z).max())))
    end = 2.0 ** math.ceil(math.log2(38 / max(float(z.real.min()), 1e-200)))
    end = min(end, float(dec(law.longest)) if law.longest else _reach(law))
    if end > _MOST_CELLS * width:
        raise NumericalFailure("the times of this queue lie too far apart for the inversion.")
    moments = _cells(law, width, end)
    side = math.isqrt(len(moments)) + 1
    table = np.pad(moments, ((0, side * side - len(moments)), (0, 0))).reshape(side, side * _TERMS)
    steps, result = np.arange(side), []
    for w in np.array_split(-z * width, 1 + len(z) // 256):
        tick()
        far, near = np.exp(np.outer(w * side, steps)), np.exp(np.outer(w, steps + 0.5))
        rows = (far.real @ table + 1j * (far.imag @ table)).reshape(len(w), side, _TERMS)
        result.append(((near[:, None] @ rows)[:, 0] * np.vander(w / 2, _TERMS, True)).sum(axis=1))
    return np.concatenate(result)


@lru_cache(maxsize=16)
def _reach(law: FloatLaw) -> float:
    """A time past which the law adds nothing that floats could see."""
    times: Floats = np.ldexp(1.0, np.arange(500))
    return float(times[min(499, int(np.count_nonzero(times * law.float_survival(times) > 1e-20)))])
