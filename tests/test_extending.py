"""The steps of docs/architecture.md: a new law, a new model, and a feature that nothing covers."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import factorial

import pytest

from queuecalc import solve
from queuecalc.arithmetic.precision import dec
from queuecalc.arithmetic.real import exp
from queuecalc.distributions.gamma import EXPONENTIAL as M
from queuecalc.distributions.law import Law
from queuecalc.distributions.spec import Spec
from queuecalc.errors import Unavailable
from queuecalc.lazy import load
from queuecalc.model.features import ALL, WAITING, Feature
from queuecalc.model.measures import plain
from queuecalc.model.queue import Queue
from queuecalc.parsing import commands, specs
from queuecalc.solvers import methods
from queuecalc.solvers.protocols import Means, NumberLaw, Parts, Solver
from queuecalc.solvers.solution import Solution
from tests.support import agrees, cli, simulate


class TwoStages(Law):
    """Erlang-2 again, with the required methods alone, so that the built-in law can vouch for it."""

    name = "two stages"

    def moment(self, k):
        return Fraction(factorial(k + 1), 2**k)

    def transform(self, s):
        return (2 / (2 + s)) ** 2

    def survival(self, t):
        return (1 + 2 * dec(t)) * exp(-2 * dec(t))

    def density(self, t):
        return 4 * dec(t) * exp(-2 * dec(t))


class LastFirst(Solver, Means, NumberLaw):
    """M/M/1, last come first served: the number present is that of first come first served."""

    route = "geometric law"

    @property
    def Lq(self):
        return self.queue.rho**2 / self.queue.slack

    def time_average(self, low, high):
        return self.queue.rho**low - (0 if high is None else self.queue.rho ** (high + 1))


class TwoClasses(LastFirst, Parts):
    def part(self, scope):
        return LastFirst(Queue(M, Fraction(1, 4), M, Fraction(1), servers=1), {})


@pytest.fixture
def register(monkeypatch):
    """Stands in for a file in the package, and for the row that names it."""
    for module in ("solvers.methods", "solvers.solution", "parsing.specs"):
        monkeypatch.setattr(f"queuecalc.{module}.load", lambda path: OWN.get(path) or load(path))
    monkeypatch.setitem(specs.SPECS, "stages", specs.Form("stages", "law"))

    def add(feature, solver=None):
        command = commands.COMMANDS["mm1"]._replace(name="lifo", declares=(feature,))
        monkeypatch.setitem(commands.COMMANDS, "lifo", command)
        monkeypatch.setitem(commands.BY_NAME, "lifo", command)
        row = methods.Method(methods.SOLVE, solver, {WAITING, feature})
        monkeypatch.setattr(methods, "METHODS", methods.METHODS + [row] * bool(solver))

    return add


OWN = {"law": lambda _: Spec(TwoStages()), "model": LastFirst, "classes": TwoClasses}
LIFO = Feature("the last served first", ALL)


@pytest.mark.parametrize(
    ("model", "side", "options", "measures"),
    [
        ("mg1", "service", {}, ["Wq", "W_sd", "P(N=3)", "P(N>5)", "W_p99", "pdf(Wq,1)", "P(W>2|wait)"]),
        ("mg1k", "service", {"capacity": 6}, ["p_block", "L"]),
        ("mminf", "service", {}, ["W_p95"]),
        ("gmm", "arrival", {"servers": 3}, ["sigma", "p0", "W_p99"]),
        ("gmmk", "arrival", {"servers": 1, "capacity": 5}, ["p_block", "p0"]),
    ],
)
def test_a_law_with_only_the_required_methods(register, model, side, options, measures):
    new, known = (
        solve(model, arrival_rate=0.7, service_rate=1, **{side: spec}, **options)
        for spec in ("stages", "erlang:2")
    )
    for measure in measures:
        answer = new.get(measure)
        assert answer.digits >= 6 and agrees(answer, known.get(measure, 20)), measure


def test_such_a_law_serves_every_command(register):
    for line in ("mg1 -s stages -l 0.7 -u 1", "gm1 -a stages -l 0.7 -u 1 --explain --chain 2", "dist stages"):
        assert cli(line).code == 0
    rough, exact = (cli(f"mgm -s {law} -l 2 -u 1 -m 3 --get Wq").out for law in ("stages", "erlang:2"))
    assert float(rough) == pytest.approx(float(exact), 0.01)
    assert "cannot be sampled" in cli("mg1 -s stages -l 0.7 -u 1 --get Wq --simulate").err


def test_a_new_model_gets_the_identities_that_its_feature_keeps(register):
    register(LIFO, "model")
    assert cli("lifo -l 0.8 -u 1 --get W --get p_wait --get N_p90").out.split() == ["5", "0.8", "10"]
    assert cli("lifo -l 1 --find service-rate --check 'L <= 1' --get service-rate").out == "2\n"
    assert "does not give it" in cli("lifo -l 0.8 -u 1 --get W_p99").err


def test_a_feature_keeps_no_identity_unless_it_says_so(register):
    register(Feature("something new"), "model")
    assert cli("lifo -l 0.8 -u 1 --get Lq").out == "3.2\n"
    for measure in ("W", "Wq", "L_arrival", "p_wait", "throughput", "P(Na=1)", "P(Nq>0)", "busy_period"):
        assert cli(["lifo", "-l", "0.8", "-u", "1", "--get", measure]).code == 2, measure


@pytest.mark.parametrize(
    ("solver", "option", "refusal"),
    [
        (None, "", "no method solves"),
        ("model", "--simulate", "--simulate does not cover"),
        ("model", "--chain 2", "--chain does not cover"),
        ("model", "--explain", "--explain does not cover"),
    ],
)
def test_what_no_row_covers_is_refused(register, solver, option, refusal):
    register(LIFO, solver)
    code, out, err = cli(f"lifo -l 0.8 -u 1 {option}")
    assert (code, out) == (2, "")
    assert f"{refusal} a queue with the last served first. The nearest that is covered is mm1, without" in err


def test_advice_neither_drops_a_feature_nor_adds_one(register):
    register(LIFO, "model")
    assert (
        "No model covers all of these options. The nearest is lifo without --servers."
        in cli("lifo -l 1 -u 1 -m 2").err
    )
    assert "Use mm1." in cli("md1 -l 1 -u 2 -s exp").err


@pytest.mark.parametrize("task", [methods.SOLVE, methods.SIMULATE, methods.CHAIN])
def test_a_new_field_is_a_feature_by_itself(task):
    @dataclass
    class WithRepairs(Queue):
        repair_time: int = 0

    plain, changed = (WithRepairs(M, Fraction(1), M, Fraction(2), servers=1, repair_time=t) for t in (0, 3))
    assert methods.choose(task, plain).task == task
    with pytest.raises(Unavailable, match="a queue with repair time"):
        methods.choose(task, changed)


class WithGold(Queue):
    class_names = ("gold",)


def test_a_scope_is_answered_by_its_part_or_refused(register):
    measure = plain("L").within("gold")
    register(LIFO, "classes")
    queue = WithGold(M, Fraction(1, 2), M, Fraction(1), servers=1)
    assert Solution(replace(queue, declared=frozenset([LIFO]))).figure(measure, 3).value.quantize(
        Decimal("0.001")
    ) == Decimal("0.333")
    with pytest.raises(Unavailable):
        Solution(queue).figure(measure, 3)
    assert simulate(queue, [measure], 1000, 1).intervals == {}
