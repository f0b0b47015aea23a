"""The table of distribution specs: `erlang:3`, `hyperexp:cv=2`, `lst:…`, `data:FILE`."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from queuecalc.distributions.spec import Spec
from queuecalc.errors import InvalidInput, located, nearest, quoted
from queuecalc.lazy import load

Parameters = tuple[tuple[str, Fraction], ...]


class Form(NamedTuple):
    """How a spec is written, and the function that reads what follows its colon."""

    example: str
    reader: str


# fmt: off
SPECS = {form.example.partition(":")[0]: form for form in (
    Form("exp", "distributions.gamma:read_exp"),
    Form("det", "distributions.discrete:read_det"),
    Form("erlang:3", "distributions.gamma:read_erlang"),
    Form("gamma:0.5", "distributions.gamma:read"),
    Form("hyperexp:cv=2", "distributions.hyperexponential:read"),
    Form("hypoexp:1,2", "distributions.hypoexponential:read"),
    Form("uniform:1,3", "distributions.uniform:read"),
    Form("discrete:0.9@1,0.1@10", "distributions.discrete:read"),
    Form("lognormal:cv=2", "distributions.lognormal:read"),
    Form("weibull:0.7", "distributions.weibull:read"),
    Form("pareto:2.5", "distributions.pareto:read"),
    Form("mmpp:50@10,200@1", "distributions.mmpp:read"),
    Form("cv:1.5", "distributions.two_moments:read_cv"),
    Form("scv:2", "distributions.two_moments:read_scv"),
    Form("sd:4", "distributions.two_moments:read_sd"),
    Form("var:16", "distributions.two_moments:read_var"),
    Form("m2:20", "distributions.two_moments:read_m2"),
    Form("cdf:1-exp(-2t)", "distributions.written:read_cdf"),
    Form("pdf:4t*exp(-2t)", "distributions.written:read_pdf"),
    Form("lst:1/(1+s)^2", "distributions.transform:read"),
    Form("data:times.csv", "parsing.measured:read_durations"),
    Form("timestamps:log.csv", "parsing.measured:read_gaps"),
)}
# fmt: on
EXPRESSION_SPECS = ("lst", "cdf", "pdf")
FILE_SPECS = ("data", "timestamps")
_SYNONYMS = {
    "exponential": "exp",
    "m": "exp",
    "deterministic": "det",
    "constant": "det",
    "d": "det",
    "hyperexponential": "hyperexp",
    "hypoexponential": "hypoexp",
}


@lru_cache(maxsize=64)
def spec_name(text: str) -> str:
    """The name before the colon, in its standard spelling."""
    name = text.partition(":")[0].strip().lower()
    return _SYNONYMS.get(name, name)


@lru_cache(maxsize=64)
def parse_spec(text: str, parameters: Parameters = ()) -> Spec:
    """A spec. `parameters` are the values of the names that an expression mentions."""
    name, argument = spec_name(text), text.partition(":")[2].strip()
    if name not in SPECS:
        guess = nearest(name, [*SPECS, *_SYNONYMS])
        hint = f" Did you mean {SPECS[spec_name(guess)].example}?" if guess else ""
        raise InvalidInput(
            f"{quoted(text)} is not a known distribution.{hint} The specs are {', '.join(SPECS)}."
        )
    example, reader = SPECS[name]
    if argument and example == name:
        raise InvalidInput(
            f"{name} takes no value: a spec gives only the shape. Give the scale as a rate (-l, -u) "
            "or a mean time (--interarrival-time, --service-time)."
        )
    if not argument and example != name:
        raise InvalidInput(f"{name} needs a value, as in {example}.")
    # An expression or a file says for itself where the fault is.
    with located("" if name in (*EXPRESSION_SPECS, *FILE_SPECS) else f"in {quoted(text)}, "):
        spec: Spec = load(reader)(argument, **dict(parameters))
    return spec


@lru_cache(maxsize=64)
def file_version(argument: str, fingerprint: Callable[[str], object]) -> object:
    """A file's state when this run first met it, so that a growing log is the same in every row."""
    return fingerprint(argument)


def forget_files(texts: Iterable[str]) -> None:
    """Begin a run, in which any file that these specs name is looked at afresh."""
    if any(spec_name(text) in FILE_SPECS for text in texts):
        file_version.cache_clear()
        parse_spec.cache_clear()
