import math
from fractions import Fraction

import pytest

from queuecalc import InvalidInput
from queuecalc.expressions.evaluation import real_value_at
from queuecalc.expressions.parser import parse_expression
from queuecalc.parsing.specs import parse_spec
from tests.support import cli


def at_three(text):
    return float(real_value_at(parse_expression(text, "s", {"mu": Fraction(5)}), Fraction(3)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^s^2", 512),
        ("-s^2", -9),
        ("2**-s", 0.125),
        ("2s(s+1)(s+2)", 120),
        ("2μ s", 30),
        ("12/s*2", 8),
        ("2e-1s", 0.6),
        ("log(e^s)+log10(1000)+s!", 12),
        ("max(1,s,2)-min(s,pi)", 0),
        ("(sqrt(s^2+1e-60)-s)*1e60", 1 / 6),
        ("floor(s*(1/3))+mod(s,2)", 2),
        ("sqrt(s)^2-s", 0),
        pytest.param("(" * 100 + "s" + ")" * 100, 3, id="deep"),
        pytest.param("sqrt(" * 100 + "s" + ")" * 100, 1, id="deep calls"),
        pytest.param("+".join("s" * 5000), 15000, id="long"),
    ],
)
def test_values(text, value):
    assert math.isclose(at_three(text), value, rel_tol=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1/2s", r"'1/\(2\*s\)' or '\(1/2\)\*s'"),
        ("e^-2s", r"'e\^\(-2\*s\)' or '\(e\^-2\)\*s'"),
        ("1/(s+1)(s+2)", "ambiguous"),
        ("mus", "never split"),
        ("lambda", "-l"),
        ("__import__('os')", "no meaning"),
        ("s+", "expected"),
        ("0,5s", "comma"),
        ("9^9^9^9", "limit"),
        ("exp(exp(exp(9)))", "limit"),
        pytest.param("(" * 1001 + "s" + ")" * 1001, "nested", id="too deep"),
        pytest.param("s^" * 2000 + "s", "nested", id="too high"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InvalidInput, match=words):
        at_three(text)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("erlnag:2", "Did you mean erlang"),
        ("erlang:2.5", "whole"),
        ("exp:2", "--service-time"),
        ("hyperexp:4", "cv=4"),
        ("hyperexp:0.3@1,0.6@4", "sum to 0.9"),
        ("pareto:1", "finite mean"),
        ("uniform:2,1", "rise"),
        ("uniform:1,2s", "unit"),
        ("lst:2/(s+1)", "at s = 0 it is 2"),
        ("lst:exp(-s-s^2)", "monotone"),
        ("lst:(1+2s)/(1+s)^3", "monotone"),
        ("lst:1.5/(1+s)-0.5/(1+2s)", "monotone"),
        ("lst:1-s", "monotone"),
        ("lst:1/(1+mod(s,1))", "not smooth"),
        ("lst:exp(-sqrt(s))", "no finite mean"),
    ],
)
def test_bad_specs(spec, words):
    with pytest.raises(InvalidInput, match=words):
        parse_spec(spec)


@pytest.mark.parametrize("command", ["dist", "mg1 -l 0.5 -u 1 -s", "gm1 -l 0.5 -u 1 -a"])
def test_a_transform_that_turns_complex_is_refused_wherever_that_is_found(command):
    outcome = cli(f"{command} 'lst:1/(1+s*(-pi-1e30)^sqrt(s^0.5))'")
    assert outcome.code == 2 and "not a real number" in outcome.err


@pytest.mark.parametrize("name", ["erf", "erfc", "exp", "gamma", "sin", "tan", "atan", "tanh", "log", "sqrt"])
@pytest.mark.parametrize("base", ["1e30", "(-1e30)"])
def test_a_function_of_a_huge_number_has_a_value_or_a_refusal(name, base):
    outcome = cli(f"bd --birth 'abs({name}({base}^n))+1' --death 'n+1' -K 12 --get p0")
    assert outcome.code in (0, 2), outcome.err


@pytest.mark.parametrize(("birth", "p0"), [("erfc(-1e200*(n+1))", 9 / 19), ("erfc(1e152*(n+1))+1", 9 / 13)])
def test_erfc_far_out_is_two_or_nothing(birth, p0):
    assert float(cli(f"bd --birth '{birth}' --death 3 -K 2 --get p0").out) == pytest.approx(p0)


def test_floor_tells_a_value_just_below_a_step_from_the_step():
    # From n = 2 on the death rate is 4, so the number of free places is geometric with ratio 0.4.
    outcome = cli("bd --birth 10 --death 'floor(5*(1-exp(-n)))' -K 200 --get L")
    assert float(outcome.out) == pytest.approx(200 - 0.4 / 0.6, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("floor(log(125)/log(5))", 3),
        ("floor(log2(8))", 3),
        ("floor(4*tanh(400))", 3),
        ("mod(1/pi,2)", 1 / math.pi),
        ("mod(pi,2)", math.pi - 2),
    ],
)
def test_steps_of_a_constant_in_a_law(text, value):
    # In M/G/1/2 a departure leaves nobody behind with chance B*(λ), and p_block is 1 − 1/(B*(λ) + ρ).
    outcome = cli(f"mg1k -l 1 -K 2 -s 'lst:1/((1+{text}*s)*(1+s))' --get p_block")
    assert float(outcome.out) == pytest.approx(1 - 1 / (0.5 / (1 + value) + value + 1), rel=1e-13)
    assert float(cli(f"dist 'cdf:1-exp(-t/{text})' --get mean").out) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("P(N<=132)^1e40", math.exp(-1e40 / 2**133)),
        ("1+1e40*log(P(N<=132))", 1 - 1e40 / 2**133),
        ("1+log(L)", 1),
    ],
)
def test_a_function_that_magnifies_the_rounding_of_a_measure(text, value):
    # In M/M/1 at half load, P(N ≤ n) is 1 − 2^−(n + 1) and L is 1.
    assert float(cli(f"mm1 -l 0.5 -u 1 --get '{text}'").out) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize("nothing", ["sin(pi)", "(sqrt(2)*sqrt(2)-2)"])
def test_constants_may_cancel_beside_a_simulated_measure(nothing):
    line = "mm1 -l 0.5 -u 1 --simulate --customers 2000 --digits 5 --get"
    assert cli(f"{line} 'L+{nothing}'").out == cli(f"{line} 'L+0'").out != ""


@pytest.mark.parametrize(
    "words",
    [
        ["-l", f"({'1' * 100_000})"],
        ["-l", f"({'a' * 100_000})"],
        ["-l", "1", "--check", "L+1 < 1" + "/1" * 50_000],
        ["-l", "1", "--get", "a." * 5000 + "L"],
        ["-l", "1", "--get", "Wq" + "|Na=1" * 2000],
    ],
)
def test_very_long_text_is_bad_input(words):
    assert cli(["mm1", "-u", "2", *words]).code == 2
