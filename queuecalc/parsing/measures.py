"""Measures and checks from text."""

import re
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, cast

from queuecalc.arithmetic.quantities import parse_number, parse_rate, parse_time, parse_whole
from queuecalc.errors import InvalidInput, located, nearest, quoted
from queuecalc.lazy import load
from queuecalc.model.measures import COUNTS, ENTRIES, NAMED, SCOPE, TIMES, Measure, key_of
from queuecalc.parsing.units import Clock

# The forms with a parameter, as examples.
FORMS = ("P(N=3)", "P(Wq>1)", "P(Wq>1|wait)", "pdf(Wq,1)", "service_level(1)", "Wq_p99", "W_p99", "N_p95")
_NAMES = {name.lower(): name for name in ENTRIES} | {"ρ": "rho", "σ": "sigma", "utilisation": "utilization"}
_NAMES |= {"occupancy": "utilization", "ls": "L", "ws": "W", "agents": "servers"}
_FOUND = re.compile(r"(?i)\|na=([^|()]+)(?=\)?$)")
_SCOPED = re.compile(rf"((?i:p\(|pdf\()?)({SCOPE})(.*)")
_OF_A_CUSTOMER = ("W", "Wq", "W_sd", "Wq_sd", "Wq_served", "asa", "p_wait", "p_abandon", "")
_COLUMNS = ("line", "status", "method", "checks", "error", "extra")
# The names that --get has given, each with what it stands for.
Names = tuple[tuple[str, str], ...]
_SUBJECTS = {name.lower(): name for name in (*COUNTS, *TIMES)}
_SYMBOLS = str.maketrans({"≤": "<=", "≥": ">=", "±": "+-"})


class Check(NamedTuple):
    """`text` as typed, and the one or two comparisons that must all hold."""

    text: str
    measure: Measure
    limits: tuple[tuple[str, Fraction], ...]


@lru_cache(maxsize=16)
def names_given(texts: tuple[str, ...]) -> Names:
    """The names that these measures are given, as in `cost=2*L`."""
    return tuple((named[1], named[2]) for named in map(NAMED.fullmatch, texts) if named)


def _time(text: str, clock: Clock | None, key: str) -> Fraction:
    quantity = parse_time(text)
    if quantity.value < 0:
        raise InvalidInput("a time cannot be negative.")
    return clock.convert(quantity, 1, key) if clock else quantity.value


def _parametrised(key: str, clock: Clock | None) -> Measure | None:
    text = key.translate(_SYMBOLS)
    if match := re.fullmatch(r"(?i)p\((n|nq|na|nd|w|wq)(<=|>=|==|=|<|>)([^|()]+)(\|wait)?\)", text):
        subject, relation = _SUBJECTS[match[1].lower()], match[2].replace("==", "=")
        point = _time(match[3], clock, "its time") if subject in TIMES else Fraction(parse_whole(match[3]))
        if point < 0:
            raise InvalidInput("a count cannot be negative.")
        if match[4] and subject in ("N", "Nq", "Nd"):
            raise InvalidInput("|wait is about an arrival, so it goes with Na, Wq or W.")
        return Measure(key, "chance", subject, relation, point, bool(match[4]))
    if match := re.fullmatch(r"(?i)pdf\((w|wq),([^|()]+)(\|wait)?\)", text):
        time = _time(match[2], clock, "its time")
        return Measure(key, "pdf", _SUBJECTS[match[1].lower()], "", time, bool(match[3]))
    if match := re.fullmatch(r"(?i)service[-_]level\(([^()]+)\)", text):
        return Measure(key, "service_level", "", "", _time(match[1], clock, "its time"))
    if match := re.fullmatch(r"(?i)(n|nq|na|nd|w|wq)_p([0-9.,]+(?:e-?[0-9]+)?)", text):
        share = parse_number(match[2]) / 100
        if not 0 < share < 1:
            raise InvalidInput("a percentile must lie between 0 and 100, as in W_p99.9.")
        return Measure(key, "percentile", _SUBJECTS[match[1].lower()], "", share)
    return None


def is_measure(name: str) -> bool:
    """Whether a word on its own is a measure, or the subject of one."""
    return name.lower() in (*_NAMES, *_SUBJECTS) or bool(re.fullmatch(r"(?i)(n[qad]?|wq?)_p[0-9]+", name))


def _single(key: str, clock: Clock | None) -> Measure | None:
    if (scoped := _SCOPED.fullmatch(key)) and (measure := _single(scoped[1] + scoped[3], clock)):
        return None if measure.scope else measure._replace(key=key, scope=tuple(scoped[2].split(".")[:-1]))
    if name := _NAMES.get(key.lower().replace("-", "_")):
        return Measure(key, "plain", name)
    if (given := _FOUND.search(key)) and re.fullmatch(r"-?[0-9.]+(?:e[0-9]+)?", given[1]):
        measure, found = _single(_FOUND.sub("", key), clock), parse_whole(given[1])
        if found < 0 or (measure and (measure.subject not in _OF_A_CUSTOMER or measure.found is not None)):
            raise InvalidInput(
                "|Na= takes a count from 0 up, and goes with a customer's wait or stay: Wq|Na=20."
            )
        return measure and measure._replace(key=key, found=found)
    return _parametrised(key, clock)


@lru_cache(maxsize=256)
def parse_measure(text: str, clock: Clock | None, names: Names = ()) -> Measure:
    """A measure, with its times in the clock's unit. Without a clock only its form is checked."""
    key = key_of(text)
    if named := NAMED.fullmatch(text):
        if key.lower() in _NAMES.keys() - {"agents"} or key in _COLUMNS:
            raise InvalidInput(
                f"in {quoted(text)}, {key} is already a measure or a column. Choose another name."
            )
        return parse_measure(named[2], clock, tuple(pair for pair in names if pair[0] != key))._replace(
            key=key
        )
    if key in dict(names):
        return parse_measure(f"{key}={dict(names)[key]}", clock, names)
    measure = None
    # No measure has hundreds of scopes or conditions.
    with located(f"in {quoted(text)}, "), suppress(RecursionError):
        measure = _single(key, clock)
    if measure is None and re.search(r"[-+*/^(]|^[0-9.]", key):
        node, terms = load("parsing.arithmetic:parse_terms")(text.translate(_SYMBOLS), clock, dict(names))
        # A lone measure that is misspelt has the form of an expression too.
        if terms != [text.strip()]:
            return Measure(
                key,
                "expression",
                "",
                node=node,
                terms=tuple(parse_measure(term, clock, names) for term in terms),
            )
    if measure is None:
        guess = nearest(key, (*ENTRIES, *FORMS))
        raise InvalidInput(
            f"{quoted(text)} is not a measure.{f' Did you mean {guess}?' if guess else ''} "
            f"Measures look like Wq, L, p_wait, {', '.join(FORMS[:2] + FORMS[4:6])}."
        )
    return measure


def _bound(text: str, measure: Measure, clock: Clock | None) -> Fraction:
    if measure.node:
        return cast(Fraction, load("parsing.bounds:of_expression")(text, measure, clock))
    if not measure.dimension:
        return parse_number(text)
    quantity = (parse_time if measure.dimension > 0 else parse_rate)(text)
    return clock.convert(quantity, measure.dimension, "the bound") if clock else quantity.value


@lru_cache(maxsize=256)
def parse_check(text: str, clock: Clock | None, names: Names = ()) -> Check:
    """`MEASURE OP VALUE`, or `MEASURE == VALUE +- TOLERANCE`."""
    tidy = text.translate(_SYMBOLS).replace("+/-", "+-")
    match = re.fullmatch(r"(.*?[^<>=!\s]\s*)(<=|>=|==|=|<|>)([^<>=]+)", tidy)
    if (
        not match
        or match[1].count("(") != match[1].count(")")
        or re.search(r"(?i)\|\s*na\s*$|^[^(|]*[<>=]", match[1])
    ):
        raise InvalidInput(
            f"{quoted(text)} is not a check. Write a measure, one of < <= > >= ==, and a value, in quotes: "
            "'Wq < 2' or 'Wq == 4 +- 1%'."
        )
    measure, relation = parse_measure(match[1].strip(), clock, names), match[2]
    value, has_tolerance, tolerance = match[3].partition("+-")
    with located(f"in the check {quoted(text)}, "):
        bound = _bound(value, measure, clock)
        if measure.is_share and bound > 1:
            mend = f"Did you mean {value.strip()}%?" if bound <= 100 and "%" not in value else "Lower it."
            raise InvalidInput(f"{measure.key} is a share, at most 1, so this bound decides nothing. {mend}")
        if relation not in ("=", "=="):
            if has_tolerance:
                raise InvalidInput("a tolerance goes only with ==.")
            return Check(text, measure, ((relation, bound),))
        if tolerance.strip().endswith("%"):
            margin = parse_number(tolerance) * abs(bound)
        else:
            margin = _bound(tolerance, measure, clock) if has_tolerance else Fraction(0)
        if margin < 0:
            raise InvalidInput("a tolerance cannot be negative.")
        if measure.is_share and margin >= max(bound, 1 - bound) and "%" not in tolerance:
            raise InvalidInput(f"every share is within this tolerance. Did you mean +- {tolerance.strip()}%?")
    return Check(text, measure, ((">=", bound - margin), ("<=", bound + margin)))
