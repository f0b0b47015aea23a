"""Figures, units and names as people read them, and users' text made safe to show."""

import re
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import SIMULATED, Figure, context, estimated, sure_digits
from queuecalc.arithmetic.quantities import SECONDS
from queuecalc.arithmetic.text import brief, exact, numeral, unit_suffix
from queuecalc.errors import printable
from queuecalc.model.measures import ENTRIES, Measure
from queuecalc.parsing.options import NESTED, QUEUE_OPTIONS, RIVALS, option_dimension
from queuecalc.parsing.scenario import Scenario
from queuecalc.parsing.units import Clock
from queuecalc.planning.report import Report, Verdict

_SUBJECTS = {
    "W": "time in system",
    "Wq": "wait",
    "N": "number in system",
    "Nq": "number in queue",
    "Na": "number found",
    "Nd": "number left behind",
}
_ASCII = {
    "λ": "lambda", "μ": "mu", "ρ": "rho", "σ": "sigma", "θ": "theta", "β": "beta", "π": "pi", "φ": "phi",
    "δ": "delta", "α": "alpha", "á": "a", "Γ": "Gamma",
    "Σ": "sum", "Π": "prod", "·": "*", "−": "-", "±": "+-", "²": "^2", "³": "^3", "≤": "<=", "≥": ">=",
    "≈": "~", "…": "...", "∞": "inf", "′": "'",
}  # fmt: skip


def spelt_out(text: str) -> str:
    """`text` with the field's symbols in ASCII."""
    text = re.sub(r"\bλe$", "lambda_e", text)
    text = re.sub(r"(?<=[^\W\d_])(?=[λμρσθ])|(?<=[λμρσθ])(?=[^\W\d_])", "*", text)
    return "".join(_ASCII.get(c, c) for c in text)


def encodable(text: str, encoding: str) -> str:
    """`text` with whatever the terminal cannot show spelt out."""
    if text.isascii() or encoding.lower().startswith("utf"):
        return text
    return spelt_out(text).encode(encoding, "backslashreplace").decode(encoding)


def digits_of(figure: Figure) -> str:
    """The sure digits."""
    return numeral(figure.value, figure.digits)


def setting_text(value: str | int | Fraction, digits: int = 15) -> str:
    """An option's value."""
    return value if isinstance(value, str) else exact(value, max(digits, 15))


def unit_label(unit: str | None, dimension: int) -> str:
    """`s`, `/s`, `s^2`, or nothing."""
    return unit_suffix(unit, dimension).strip()


def spoken_unit(value: Decimal, dimension: int, clock: Clock) -> str | None:
    """The unit in which people would say this time or rate, unless they chose one."""
    if clock.unit is None or clock.is_chosen or abs(dimension) != 1 or not value or value.is_infinite():
        return clock.unit
    if dimension < 0:
        return next((unit for unit in ("s", "min", "h") if value >= 1 / SECONDS[unit]), "d")
    return next((unit for unit in ("d", "h", "min", "s", "ms") if value >= SECONDS[unit]), "us")


def in_unit(value: Decimal, dimension: int, clock: Clock, unit: str | None, digits: int) -> Decimal:
    """`value`, which is in the clock's unit, in another."""
    if unit == clock.unit or unit is None or clock.unit is None:
        return value
    factor, wide = (SECONDS[clock.unit] / SECONDS[unit]) ** dimension, context(digits + 5)
    return wide.divide(wide.multiply(value, factor.numerator), factor.denominator)


def spoken(figure: Figure, dimension: int, clock: Clock, unit: str | None = None) -> tuple[str, str]:
    """A figure and its unit, as people say them: 7.8 s, 3.1 min."""
    unit = unit or spoken_unit(figure.value, dimension, clock)
    value, digits = in_unit(figure.value, dimension, clock, unit, figure.digits), figure.digits
    if unit != clock.unit and figure.reason:
        error = in_unit(figure.error, dimension, clock, unit, 3)
        is_simulated = figure.reason == SIMULATED
        digits = max(
            1, min(digits, estimated(value, error).digits if is_simulated else sure_digits(value, error))
        )
    return numeral(value, digits), unit_label(unit, dimension)


def spoken_number(value: int | Fraction, dimension: int, clock: Clock) -> str:
    """An exact time or rate, with its unit."""
    text, unit = spoken(Figure(Decimal(brief(value, 20)), Decimal(0), 6), dimension, clock)
    return text + unit if unit.startswith("/") else f"{text} {unit}".strip()


def meaning(measure: Measure) -> str:
    """A measure in plain words."""
    if measure.found is not None:
        return f"{meaning(measure._replace(found=None))}, on finding {measure.found}"
    if measure.node:
        return "your expression"
    if measure.kind == "plain":
        return ENTRIES[measure.subject].words
    if measure.kind == "service_level":
        return "share served within that time"
    subject = _SUBJECTS[measure.subject] + ", given a wait" * measure.given_wait
    if measure.kind == "percentile":
        return (
            f"median {subject}"
            if measure.point == 0.5
            else f"{subject}: {exact(100 * measure.point)}% within"
        )
    return f"density of the {subject}" if measure.kind == "pdf" else f"chance of that {subject}"


def queue_in_words(scenario: Scenario) -> str:
    """The inputs on one line."""
    parts = []
    for name in QUEUE_OPTIONS:
        value = scenario.values.get(name)
        is_given_as_time = name.endswith("rate") and RIVALS[name] in scenario.values
        if value is None or value == "exp" or is_given_as_time or name in NESTED:
            continue
        if isinstance(value, Fraction):
            value = spoken_number(value, option_dimension(name), scenario.clock)
        text = printable(str(value))
        parts.append(name if name == "fractional" else f"{name.replace('_', ' ')} {text}")
    return ", ".join(parts)


def verdict_line(verdict: Verdict, clock: Clock) -> str:
    """A verdict with the value and the bound."""
    check, figure, ok, method = verdict
    head = {True: "PASS", False: "FAIL", None: "UNDECIDED"}[ok]
    unit = unit_suffix(clock.unit, check.measure.dimension)
    value = f"is {digits_of(figure)}{unit}" if figure.digits else "has no sure digit"
    if ok is None or method in ("approximation", "simulation"):
        value += f" +- {brief(figure.error, 2)}{unit}"
    bounds = " and ".join(f"{relation} {exact(bound)}{unit}" for relation, bound in check.limits)
    caveat = "" if method == "exact" else f" ({method.replace('_', ' ')})"
    if check.measure.node and clock.unit and any(term.dimension or term.node for term in check.measure.terms):
        caveat += f" (with times in {clock.unit})"
    return f"{head} {printable(check.text)}: {check.measure.key} {value}, needs {bounds}{caveat}"


def swept_words(report: Report) -> dict[str, str]:
    """The swept values with their units."""
    return {
        name: printable(value if isinstance(value, str) else exact(value, 6))
        + unit_suffix(report.unit, option_dimension(name))
        for name, value in report.swept.items()
    }


def whereabouts(report: Report) -> str:
    """What tells this row from the others, to put before a message."""
    parts = [f"{name}={text}" for name, text in swept_words(report).items()]
    parts += [f"line {report.line}"] * (report.line is not None)
    parts += [f"from {report.window['from']}"] if report.window else []
    return ", ".join(parts) + ": " * bool(parts)
