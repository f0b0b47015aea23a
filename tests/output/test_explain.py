"""--explain: every printed formula is evaluated, both in symbols and with its printed numbers."""

import re
from functools import cache

import mpmath
import pytest

from queuecalc import solve
from queuecalc.solvers.methods import METHODS
from tests.output.formulas import FAR, parse
from tests.support import cli

ASKED = [
    "offered_load", "rho", "utilization", "busy_servers", "p0", "p_wait", "throughput", "L_sd", "Lq_sd",
    "W_sd", "effective_arrival_rate", "L_arrival", "Wq_given_wait", "busy_period", "residual_service",
    "sigma", "P(N=1)", "P(N>=2)", "P(Nq<=1)", "P(Na<2)", "P(Nd=1)", "N_p90", "P(Wq>0.5)", "P(Wq<=0.5|wait)",
    "P(W<=2)", "service_level(0.25)", "Wq_p99", "W_p90", "pdf(Wq,1)", "pdf(W,1)", "pdf(Wq,1|wait)",
    "staff", "Wq|Na=3", "2*L",
]  # fmt: skip
QUEUES = [
    "mm1 --lambda 1 --mu 1.8",
    "mmm --lambda 2 --mu 1.25 --servers 3",
    "mmm --lambda 1 --mu 1 --servers 2",
    "mm1k --lambda 1.2 --mu 1 --capacity 6",
    "mm1k --lambda 1 --mu 1 --capacity 3",
    "mm1k --lambda 0.99999 --mu 1 --capacity 3",
    "mmmk --lambda 5 --mu 2 --servers 3 --capacity 8",
    "mmm --lambda 0.1 --mu 0.5 --servers 2 --population 12",
    "mm1k --lambda 0.1 --mu 0.5 --capacity 4 --population 6",
    "mmmm --lambda 7 --mu 1 --servers 10",
    "mmmm --lambda 0.5 --mu 1 --servers 3 --population 7 --service det",
    "mminf --lambda 6 --mu 2",
    "mminf --lambda 1 --mu 2 --population 5",
    "erlang-a --lambda 5 --mu 1 --servers 4 --patience 2",
    "erlang-a --lambda 1 --mu 2 --servers 1 --patience 2 --population 6 --capacity 4",
    "mmm --lambda 2 --mu 1 --servers 3.5 --fractional yes --shrinkage 0.25",
    "erlang-a --lambda 2 --mu 1 --servers 1.5 --fractional yes --patience 2",
    "bd --birth 3/(n+1) --death 2 --servers 1",
    "mm1 --lambda 2 --mu 1 --at 1",
    "mm1 --lambda 0 --mu 1",
    "gm1 --arrival erlang:2 --lambda 0.6 --mu 1",
    "gm1 --arrival lognormal:cv=1 --lambda 0.5 --mu 1",
    "gm1 --arrival lst:2/((s+1)(s+2)) --mu 1.5",
    "gmm --arrival det --lambda 2 --mu 1 --servers 3",
    "gmm --arrival hyperexp:cv=1.5 --lambda 4 --mu 1 --servers 9",
    "gmmk --arrival uniform:0,1 --mu 1 --servers 2 --capacity 5",
    "mg1 --service erlang:3 --lambda 0.6 --mu 1",
    "mg1k --service det --lambda 1.2 --mu 1 --capacity 5",
    "mgm --service det --lambda 2 --mu 1 --servers 3",
    "ggm --arrival erlang:2 --service erlang:2 --lambda 1.2 --mu 1 --servers 2",
    "gg1 --arrival det --service det --lambda 0.9 --mu 1",
    "gg1 --arrival det --service uniform:0,2 --lambda 0.8",
    "replay --arrival timestamps:docs/examples/requests.csv,column=received --unit s --mu 25 --servers 3 "
    "--capacity 6",
]


def families(line, solved, options):
    """What the working defines in words alone, each from another output or from its definition."""

    def chance(subject):
        return cache(lambda n: mpmath.mpf(str(solved.get(f"P({subject}={int(n)})").value)))

    @cache
    def solved_at(t):
        return solve(line.split()[0], **options | {"at": t})

    def at(t, n):
        return float(solved_at(t).get(f"P(N={int(n)})"))

    @cache
    def chain():
        return cli(f"{line} --chain {FAR} --get L --json").json["chain"]

    @cache
    def lognormal(s):
        centre, width = mpmath.log(2) / 2, mpmath.sqrt(mpmath.log(2))
        return mpmath.quad(
            lambda z: mpmath.npdf(z) * mpmath.exp(-s * mpmath.exp(centre + width * z)), [-9, 0, 9]
        )

    @cache
    def root(k):
        return -1.5 * mpmath.lambertw(-2 / mpmath.mpf(3) * mpmath.exp((2j * mpmath.pi * k - 2) / 3))

    def birth(n):
        rate, sources = float(options.get("arrival_rate", 0)), options.get("population")
        return 3 / (n + 1) if "birth" in options else rate * (int(sources) - n) if sources else rate

    def death(n):
        busy = min(n, int(options.get("servers", n if "inf" in line else 1)))
        return busy * float(options.get("service_rate", 2)) + (n - busy) / float(
            options.get("patience", "inf")
        )

    found = chance("Na")
    return {
        "P_": chance("N"),
        "r_": found,
        "π_": chance("Nd"),
        "R_": cache(lambda n: found(n) / found(int(options["servers"]) - 1)),
        "p_": cache(lambda i, n: mpmath.mpf(str(chain()["matrix"][int(i)][int(n)]))),
        "α_": cache(lambda n: mpmath.exp(-1.2) * mpmath.mpf(1.2) ** n / mpmath.factorial(n)),
        "λ_": birth,
        "μ_": death,
        "dP_n/dt": lambda n: (at("1.0001", n) - at("0.9999", n)) / 0.0002,
        "A*": lognormal,
        "z_": root,
    }


def has(solved, name):
    try:
        return bool(solved.get(name, 3))
    except Exception:
        return False


@pytest.mark.parametrize("line", QUEUES)
def test_every_formula_holds_and_every_symbol_is_defined(line):
    model, *words = line.split()
    options = {name[2:]: text for name, text in zip(words[::2], words[1::2], strict=True)}
    options = {
        {"lambda": "arrival_rate", "mu": "service_rate"}.get(name, name): x for name, x in options.items()
    }
    solved, line = solve(model, **options), line.replace(" yes", "")
    asked = "".join(f" --get '{name}'" for name in ASKED if has(solved, name))
    report = cli(f"{line} {asked} --explain --json").json
    tolerance = 2e-4 if report["method"] == "exact" else 2e-2
    # A number may be used a step before it is worked out.
    texts = [
        re.sub(r"(?<=[0-9])(/s| s\S*)$", "", x) for step in report["explanation"] for x in step["working"]
    ]
    printed = dict(
        re.findall(r"(?m)^(\S+) = (?:.* = )?([-+.0-9e]+)$", "\n".join(x for x in texts if "for" not in x))
    )
    names = (
        {"m": 1} | {key: mpmath.mpf(text) for key, text in printed.items()} | families(line, solved, options)
    )
    for text in texts:
        equation, _, scope = text.partition(", for ")
        left, *sides = equation.split(" = ")
        if left == "A*(s)":
            transform = parse(sides[0])
            names["A*"] = lambda s, transform=transform: transform({"s": s})
            continue
        if left in report["measures"]:
            assert float(sides[-1]) == pytest.approx(float(report["measures"][left]), rel=tolerance), text
        formulas, cases = list(map(parse, sides if left in report["measures"] else [left, *sides])), [{}]
        if scope:
            index, low, high = re.fullmatch(r"(.) = (.+)\.\.(.+)", scope).groups()
            cases = [{index: mpmath.mpf(i)} for i in range(int(low), int(parse(high)({})) + 1)[:6]]
        for case in cases:
            first, *others = (complex(formula(names | case)) for formula in formulas)
            assert others == pytest.approx([first] * len(others), rel=tolerance, abs=1e-12), (text, case)
    assert len(texts) > len(report["measures"])

    defined = ""
    for step in report["explanation"]:
        defined += step["step"]
        for symbol in re.findall(
            r"(?<![\w(])(λ_[eo]|[λμρσδθaJ]|[PrRπα]_n|L|Lq|W|Wq)(?![\w*])", " ".join(step["working"])
        ):
            assert re.search(f"(Let|,|and) {symbol} (be )?the", defined), symbol

    assert max(map(len, cli(f"{line} {asked} --explain").out.splitlines())) <= 80
    for formula in re.findall(r"\$\$(.*)\$\$", cli(f"{line} {asked} --explain --markdown").out):
        assert formula.isascii() and formula.count("{") == formula.count("}"), formula
        assert not re.search(r"_(\{[^{}]*\}|\w)_", formula.replace("\\_", "")), formula


def working(line):
    return [x for step in cli(f"{line} --explain --json").json["explanation"] for x in step["working"]]


CLASSES = "-u 1 --class 'a -l 0.3' --class 'b -l 0.4 -u 2 -s erlang:2'"
ALIKE = "-m 3 -u 1 --class 'a -l 1' --class 'b -l 1.2'"
LINE = "--station 'a -m 2 -u 3' --station 'b -u 4' --route 'a->b:60%' --route 'b->a:25%'"


@pytest.mark.parametrize(
    "line",
    [
        *(f"mg1 -s det {CLASSES} --discipline {x}" for x in ("fcfs", "lcfs", "priority", "preemptive", "ps")),
        *(f"mmm {ALIKE} --discipline {x}" for x in ("fcfs", "random", "priority", "preemptive", "ps")),
        "mm1 -l 0.5 -u 1 --discipline srpt",
        f"network -l 1 {LINE}",
        f"network -N 4 --think-time 2 {LINE}",
        "network --station a --station b --class 'x -l 1 --demand a=0.3' "
        "--class 'y -N 3 --demand a=1 --demand b=2'",
        "erlang-a -l 5 -u 1 -m 4 --patience 1 --patience-law det",
        "mmm -l 0.5 -u 1 -m 3 --group-size geometric:3",
        "mg1 -s erlang:2 -l 0.2 -u 1 --group-size 0.5@1,0.5@4",
        "mg1 -s erlang:2 -l 0.5 -u 1 --setup-time 2",
        "mg1 -s erlang:2 -l 0.5 -u 1 --vacation-time 2 --vacation det",
        "gmm -a mmpp:1@3,4@1 -u 1 -m 3",
        "gg1 -a det -s erlang:2 -l 0.8 -u 1",
        "gg1 -a erlang:2 -s det -l 0.8 -u 1",
        "mgm -s erlang:2 -l 4 -u 1 -m 3 -K 6",
    ],
)
def test_the_numbers_in_each_formula_give_the_solvers_value(line):
    checked = 0
    for text in working(line):
        *sides, value = text.split(" = ")
        if len(sides) > 1 and re.fullmatch(r"([-+·/^(). 0-9]|e-)+", sides[-1]) and "for" not in value:
            assert float(parse(sides[-1])({})) == pytest.approx(float(value), rel=2e-4), text
            checked += 1
    assert checked >= 3


def test_every_method_has_a_lesson():
    assert all(row.lesson for row in METHODS if row.task == "solve")


def test_the_formulas_of_the_textbooks():
    def text(line):
        return " ".join(cli(f"{line} --explain").out.split())

    erlang = text("mmm -l 2/s -u 1/s -m 3")
    assert "P_0 = 1/(Σ_(n=0..m-1) a^n/n! + a^m/(m!·(1 - ρ)))" in erlang and "Erlang C" in erlang
    assert "= 0.444444 s" in erlang and "λ = 2/s" in erlang
    assert "Erlang B" in text("mmmm -l 2 -u 1 -m 3")
    constant = text("gm1 -a det -l 0.8 -u 1")
    assert "exp(-1.25·(1·(1 - σ)))" in constant and "σ_1" in constant and "only Poisson arrivals" in constant


def test_the_state_diagram():
    line = "mmmk -l 5 -u 2 -m 2 -K 3 --explain"
    rows = [row.strip() for row in cli(line).out.splitlines()]
    place = rows.index("(0)      (1)      (2)      (3)")
    assert rows[place - 1].split() == ["--5-->"] * 3 and rows[place + 1].split() == [
        "<--2--",
        "<--4--",
        "<--4--",
    ]
    assert "```mermaid" in (markdown := cli(f"{line} --markdown").out) and 's3 -->|"4"| s2' in markdown
    large = cli("mmm -l 990 -u 1 -m 1000 --explain").out
    assert "(1) " in large and "... (998)" in large and "(1001) ..." in large


@pytest.mark.parametrize("model", ["mm1", "mg1 -s det"])
def test_the_load_of_groups_counts_every_customer(model):
    truths = {"offered_load": 0.3, "utilization": 0.3, "busy_servers": 0.3, "throughput": 0.6, "p0": 0.7}
    texts = working(f"{model} -l 0.2 -u 2 --group-size 3" + "".join(f" --get {name}" for name in truths))
    shown = {sides[0]: sides[-2] for sides in (text.split(" = ") for text in texts)}
    assert {name: float(parse(shown[name])({})) for name in truths} == pytest.approx(truths)


def test_no_state_has_fewer_than_nobody_waiting():
    assert working("mmm -l 1 -u 1 -m 2 --get 'P(Nq<0)'")[-1] == "P(Nq<0) = Σ_(n=0..-1) P_n = 0"


def test_a_result_named_like_a_symbol_leaves_the_symbol_alone():
    texts = working("mmm -l 1 -u 1 -m 2 --get 'a=3*L' --get 'δ=W_p99' --get 'P(Wq>1)'")
    assert {"a = λ/μ = 1/1 = 1", "your_a = 4", "δ = m·μ - λ = 2·1 - 1 = 1"} <= set(texts)


def test_the_working_replaces_only_the_default_table():
    assert "idle_period" not in cli("mm1 -l 1 -u 2 --explain").out
    assert "idle_period" in cli("mm1 -l 1 -u 2 --explain --all").out
