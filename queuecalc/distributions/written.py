"""Reading `cdf:` and `pdf:`, and refusing what is not a distribution."""

from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import Budget, context, dec, working
from queuecalc.arithmetic.quantities import Quantity
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import midpoint, over
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.geometric import as_geometric
from queuecalc.distributions.hyperexponential import Hyperexponential
from queuecalc.distributions.law import Law
from queuecalc.distributions.mass import Mass, is_bounded, limit, power_at
from queuecalc.distributions.piecewise import Piecewise
from queuecalc.distributions.spec import Spec
from queuecalc.distributions.uniform import Uniform
from queuecalc.distributions.weibull import Weibull
from queuecalc.errors import InvalidInput, Note, quoted
from queuecalc.expressions.calculus import as_exponential_polynomial, derivative
from queuecalc.expressions.parser import parse_expression
from queuecalc.expressions.pieces import Piece, pieces
from queuecalc.expressions.signs import ROOT_DIGITS, negative_place
from queuecalc.expressions.terms import NOTHING, Terms, as_terms, call
from queuecalc.expressions.tree import Undefined
from queuecalc.expressions.values import exact_value, value
from queuecalc.numerics.enclosed import HORIZON
from queuecalc.numerics.rational import simple_fraction

# The digits of a mean: more than any result can show where it has a closed form, else as many as are quick.
_CLOSED_DIGITS, _QUADRATURE_DIGITS = 1150, 50
_NEARLY_ONE = Decimal("1e-12")
_CUT_OFF = "To cut it off, write min(1,max(0,...))"


class _Fault(Exception):
    """Why an expression is not a distribution."""


def _is_rounded(t: Fraction) -> bool:
    """Whether the end of a piece is a root that was found numerically, and so has many significant digits."""
    return any(context(ROOT_DIGITS - 30).create_decimal(n) != n for n in t.as_integer_ratio())


def _of_cdf(parts: list[Piece]) -> Mass:
    atoms, before = {}, NOTHING
    for t, _, f in parts:
        if not is_bounded(f, t) or (t and not is_bounded(before, t, -1)):
            raise _Fault(f"it is infinite at t = {brief(t)}. {_CUT_OFF}")
        jump = limit(f, t, 1) - (limit(before, t, -1) if t else 0)
        size, before = value(jump), f
        if abs(size) > (1e-100 if _is_rounded(t) else 0):
            if size < 0:
                how = f"it falls by {brief(-size)}" if t else f"it is negative, {brief(size)},"
                raise _Fault(f"{how} at t = {brief(t)}" + f". {_CUT_OFF}" * (not t))
            atoms[t] = jump
    densities = [piece._replace(formula=derivative(piece.formula)) for piece in parts]
    return Mass(densities, atoms, [piece.formula for piece in parts])


def _check_shape(mass: Mass, is_cdf: bool) -> None:
    for arm, f in mass.arms:
        low = -200.0 if _is_rounded(arm.origin) else -HORIZON
        if (x := negative_place(f, low + arm.shift, arm.top + arm.shift)) is not None:
            t = brief(dec(arm.origin) + x.copy_sign(dec(arm.reach)))
            raise _Fault(
                f"it falls at t = {t}. If it is P(T > t), give 1 minus it"
                if is_cdf
                else f"it is negative at t = {t}. To cut it off, write max(0,...)"
            )
        if (power_at(f, -1) or 0) <= -1:
            raise _Fault(f"its total is infinite near t = {brief(arm.origin)}")
    if mass.grows or (mass.index is not None and mass.index <= 0):
        raise _Fault(
            f"it grows without bound. {_CUT_OFF}"
            if is_cdf
            else "its total is infinite. To end it at t = b, multiply it by max(0,1-floor(t/b))"
        )


def _weibull(f: Terms) -> Law | None:
    """The law of a density that is the slope of 1 − exp(−c·x^k)."""
    for name, exponent in f.factors():
        form = as_exponential_polynomial(exponent) if name == "exp" else None
        if form and len(form) == 1 and not form[0][2] and 0.01 <= form[0][1] <= 1e6:
            return None if f + derivative(call("exp", exponent)) else Weibull(form[0][1])
    return None


def _named(mass: Mass, mean: Fraction) -> Law | None:
    """The law under its own name, where it is discrete, uniform, gamma, Weibull or hyperexponential."""
    held = [piece for piece in mass.pieces if piece.formula]
    if not held:
        return Discrete.of({t: Fraction(exact_value(p)) for t, p in mass.atoms.items()})
    if len(held) > 1 or mass.atoms:
        return None
    start, end, f = held[0]
    if end is not None:
        return None if f.varies else Uniform(2 * start / (start + end))
    if start:
        return None
    if not (form := as_exponential_polynomial(f)):
        return _weibull(f)
    if len(form) == 1:
        return Gamma(form[0][1] + 1)
    branches = [
        ((c * rate**-1).fraction or Fraction(0), (rate.fraction or 0) * mean)
        for c, p, rate in form
        if rate and not p
    ]
    is_mixture = (
        len(branches) == len(form) and min(map(min, branches)) > 0 and sum(p for p, _ in branches) == 1
    )
    return Hyperexponential(branches) if is_mixture else None


def _spec(mass: Mass, is_cdf: bool) -> Spec:
    _check_shape(mass, is_cdf)
    is_closed = mass.primitives[0] is not None and mass.primitives[1] is not None
    digits = _CLOSED_DIGITS if is_closed else _QUADRATURE_DIGITS
    if any(_is_rounded(piece.start) for piece in mass.pieces):
        digits = min(digits, ROOT_DIGITS - 50)
    with working(digits + 3):
        whole, notes = mass.integral(0), []
        if (gap := abs(midpoint(whole) - 1)) > Decimal(10) ** -digits:
            shown = brief(midpoint(whole), min(60, 6 - min(0, gap.adjusted())))
            if is_cdf:
                raise _Fault(f"it tends to {shown}, not 1")
            if gap > _NEARLY_ONE:
                raise _Fault(f"its total is {shown}, not 1" + ". Divide it by its total" * (gap != 1))
            notes.append(
                Note(
                    "normalised", f"The density's total is {brief(gap, 2)} away from 1; it is divided by it."
                )
            )
        own = over(mass.integral(1), whole)
        if not 0 < midpoint(own) < Decimal("Infinity"):
            raise _Fault(
                f"it has no finite mean, as P(T > t) falls only as t^-{brief(mass.index or 1)}"
                if own
                else "its mean is 0"
            )
        mean = (
            own
            if isinstance(own, Fraction)
            else simple_fraction(midpoint(own), digits) or Fraction(midpoint(own))
        )
        law = _named(mass, mean) or Piecewise(mass, mean)
        law.known_digits = None if digits == _CLOSED_DIGITS else digits
    return Spec(law, Quantity(mean), notes=tuple(notes))


def _of_formula(f: Terms, is_cdf: bool) -> Spec:
    if is_cdf and (law := as_geometric(f)):
        return Spec(law, Quantity(law.mean))
    return _spec(_of_cdf(pieces(f)) if is_cdf else Mass(pieces(f), {}), is_cdf)


def _read(argument: str, parameters: dict[str, Fraction], is_cdf: bool) -> Spec:
    node = parse_expression(argument, "t", parameters)
    try:
        with working(30, 15):
            return Budget.run(lambda: _of_formula(as_terms(node), is_cdf))
    except _Fault as fault:
        reason = str(fault)
    except ArithmeticError as error:
        reason = f"for some t > 0 {error if isinstance(error, Undefined) else 'it overflows'}"
    except InvalidInput as error:
        raise type(error)(f"in {quoted(node.text)}, {error}") from None
    kind = "distribution function" if is_cdf else "density"
    raise InvalidInput(f"{quoted(node.text)} is not the {kind} of a time: {reason}.")


def read_cdf(argument: str, **parameters: Fraction) -> Spec:
    return _read(argument, parameters, is_cdf=True)


def read_pdf(argument: str, **parameters: Fraction) -> Spec:
    return _read(argument, parameters, is_cdf=False)
