"""The one table of methods: what each covers, and the commands that it brings.

For each task, the first row that covers all the features of a model is taken. A feature that no row
lists is refused. A row names its code, which is loaded only when the row is tried.
"""

from collections.abc import Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, NamedTuple

from queuecalc.errors import PastLimit, Unavailable
from queuecalc.lazy import load
from queuecalc.model.base import Model
from queuecalc.model.commands import Command
from queuecalc.model.features import (
    BURSTS,
    CAPACITY,
    CLASSES,
    DISCIPLINES,
    FRACTIONAL,
    GENERAL_ARRIVALS,
    GENERAL_PATIENCE,
    GENERAL_SERVICE,
    GROUPS,
    INTERVAL,
    KNOWN_DURATIONS,
    LCFS,
    LOG,
    NETWORK,
    NO_ARRIVALS,
    NO_SERVICE_TIME,
    PATIENCE,
    POPULATION,
    PREEMPTIVE,
    PRIORITY,
    RANDOM,
    SETUP,
    SEVERAL_SERVERS,
    SHARING,
    SJF,
    SRPT,
    STATE_RATES,
    TRANSIENT,
    UNLIMITED_SERVERS,
    VACATION,
    WAITING,
    WINDOW,
    Feature,
)
from queuecalc.solvers.protocols import Solver

SOLVE, SIMULATE, CHAIN = "solve", "--simulate", "--chain"


class Method(NamedTuple):
    """The model must have all of `needs`, and nothing beyond those and `covers`.

    A solver may still decline a model by its `applies`. `lesson` is its working, for --explain.
    The measures that a row lacks come from the first row that covers the model and whose path starts with its
    `fallback`. A simulator's `check` applies its limits without making the run.
    """

    task: str
    path: str
    needs: AbstractSet[Feature] = frozenset()
    covers: AbstractSet[Feature] = frozenset()
    limits: Mapping[str, int] = {}
    lesson: str = ""
    commands: Sequence[Command] = ()
    fallback: str = ""
    check: str = ""

    def takes(self, features: AbstractSet[Feature]) -> bool:
        return self.needs <= features and features - self.needs <= self.covers


_MARKOV = dict.fromkeys(("servers", "capacity", "population"), 10**9)
_GENERAL = {"servers": 10**7, "capacity": 2500}
_M, _G, _S = {"arrival": "exp", "service": "exp"}, {"service": "exp"}, {"arrival": "exp"}
_ONE, _MORE = {"servers": "1"}, ("capacity", "population", "at", "start")
_GM, _MG = (GENERAL_ARRIVALS, WAITING), (GENERAL_SERVICE, WAITING)
_GGM = {GENERAL_ARRIVALS, GENERAL_SERVICE, SEVERAL_SERVERS}
_LIMITED = {SEVERAL_SERVERS, CAPACITY, POPULATION}
_ANY_SIZE = {WAITING, UNLIMITED_SERVERS, PATIENCE, *_LIMITED}
_CLASSES, _ORDER, _PATIENCE = ("class", "set"), ("discipline", "group_size"), ("patience", "patience_law")
_AWAY = (*_ORDER, "setup_time", "setup", "vacation_time", "vacation")
_EVENTS = {*_GGM, *_ANY_SIZE, *DISCIPLINES.values(), CLASSES, GENERAL_PATIENCE, GROUPS, BURSTS}
_IDLE = _EVENTS - {CLASSES} | {SETUP, VACATION}
_ONE_SERVER = _EVENTS - {SEVERAL_SERVERS, UNLIMITED_SERVERS} | {SETUP, VACATION}
_CLASSED = {CLASSES, GENERAL_SERVICE, SEVERAL_SERVERS}
_NETWORK, _OF_NETWORKS = {NETWORK, CLASSES}, "solvers.lessons.networks:network"
SIMULATED, _APPROXIMATED = "solvers.simulated:Simulated", "solvers.approximate.solver:Approximation"
_REPLAY = {WAITING, SEVERAL_SERVERS, CAPACITY, WINDOW}
_IMPATIENT = _REPLAY | {PATIENCE, GENERAL_PATIENCE}
_ANY_REPLAY = _IMPATIENT | {GENERAL_SERVICE, KNOWN_DURATIONS}

# fmt: off
METHODS = [
    Method(SOLVE, "solvers.birth_death.erlang:ErlangC", {WAITING}, {SEVERAL_SERVERS}, _MARKOV,
           "solvers.lessons.markov:erlang_c", [
        Command("mm1", "M/M/1", "One server.", "-l 0.8 -u 1", _M | _ONE, (), (*_MORE, *_CLASSES, *_AWAY)),
        Command("mmm", "M/M/m", "Several servers, one queue (Erlang C).",
                "-l 100/30min --service-time 3min -m 14", _M, ("servers",),
                (*_MORE, "fractional", *_CLASSES, *_AWAY), ("mms", "mmc", "erlang-c"))]),
    Method(SOLVE, "solvers.birth_death.waiting:WaitingMarkov", {WAITING}, _LIMITED, _MARKOV,
           "solvers.lessons.markov:markov", [
        Command("mm1k", "M/M/1", "One server, limited room.", "-l 1.2 -u 1 -K 10",
                _M | _ONE, ("capacity",), (*_MORE, *_AWAY)),
        Command("mmmk", "M/M/m", "Several servers, limited room.", "-l 5 -u 2 -m 3 -K 8",
                _M, ("servers", "capacity"), (*_MORE, *_ORDER), ("mmsk", "mmck"))]),
    Method(SOLVE, "solvers.birth_death.erlang:LossSolver", set(), _ANY_SIZE - {WAITING} | {GENERAL_SERVICE},
           _MARKOV, "solvers.lessons.markov:loss", [
        Command("mmmm", "M/M/m/m", "No waiting room (Erlang B); any service law.", "-l 7 -u 1 -m 10",
                _S, ("servers",), ("service", *_MORE[1:], "fractional", "group_size"), ("erlang-b", "mgmm"),
                is_loss=True)]),
    Method(SOLVE, "solvers.no_wait:InfiniteServers", {UNLIMITED_SERVERS}, {GENERAL_SERVICE}, _MARKOV,
           "solvers.lessons.markov:infinite", [
        Command("mminf", "M/M/inf", "A server for everyone; any service law.", "-l 6 -u 2",
                _S, (), ("service", *_MORE[1:], *_CLASSES, "group_size"), ("mginf",), (UNLIMITED_SERVERS,))]),
    Method(SOLVE, "solvers.birth_death.waiting:WaitingMarkov", {WAITING, PATIENCE}, _LIMITED, _MARKOV,
           "solvers.lessons.markov:markov", [
        Command("erlang-a", "M/M/m+M", "Waiting customers give up.", "-l 110 -u 1 -m 100 --patience 2",
                _M, ("servers", "patience"), (*_MORE, "fractional", "patience_law", *_CLASSES, *_AWAY))]),
    Method(SOLVE, "solvers.birth_death.general_wait:BirthDeathWait", {STATE_RATES}, {SEVERAL_SERVERS,
           CAPACITY},
           _MARKOV, "solvers.lessons.markov:birth_death", [
        Command("bd", "birth-death", "Any rates that depend on the number present.",
                "--birth '3/(n+1)' --death 2", {}, ("birth", "death"), ("servers", "capacity", "at", "start"),
                declares=(STATE_RATES,), builder="parsing.birth_death:build")]),
    Method(SOLVE, "solvers.birth_death.transient:TransientSolver", {TRANSIENT},
           {STATE_RATES, NO_ARRIVALS, *_ANY_SIZE}, _MARKOV, "solvers.lessons.markov:transient"),
    Method(SOLVE, "solvers.birth_death.interval:IntervalSolver", {INTERVAL},
           {NO_ARRIVALS, *_ANY_SIZE} - {POPULATION}, _MARKOV, "solvers.lessons.markov:interval"),
    Method(SOLVE, "solvers.birth_death.fractional:ContinuousC", {FRACTIONAL, WAITING}, {SEVERAL_SERVERS},
           _MARKOV, "solvers.lessons.markov:continuous"),
    Method(SOLVE, "solvers.birth_death.fractional:ContinuousA", {FRACTIONAL, WAITING, PATIENCE},
           {SEVERAL_SERVERS}, _MARKOV, "solvers.lessons.markov:continuous"),
    Method(SOLVE, "solvers.birth_death.fractional:ContinuousB", {FRACTIONAL, CAPACITY},
           {SEVERAL_SERVERS, GENERAL_SERVICE}, _MARKOV, "solvers.lessons.markov:continuous"),
    Method(SOLVE, "solvers.empty:Empty", {NO_ARRIVALS}, {FRACTIONAL, *_IDLE}, _MARKOV,
           "solvers.lessons.markov:empty"),
    Method(SOLVE, "solvers.empty:Closed", {NO_ARRIVALS, NO_SERVICE_TIME}, _IDLE, _MARKOV,
           "solvers.lessons.markov:empty"),
    Method(SOLVE, "solvers.gm.gmm:GMmSolver", {*_GM}, {SEVERAL_SERVERS}, _GENERAL,
           "solvers.lessons.general:gmm", [
        Command("gm1", "G/M/1", "One server.", "-a erlang:2 -l 0.8 -u 1",
                _G | _ONE, ("arrival",), ("capacity", *_AWAY), (), _GM),
        Command("gmm", "G/M/m", "Several servers.", "-a hyperexp:cv=2 -l 8 -u 1 -m 10",
                _G, ("arrival", "servers"), ("capacity", *_ORDER), ("gms", "gmc"), _GM)]),
    Method(SOLVE, "solvers.gm.gmmk:GMmKSolver", {*_GM, CAPACITY}, {SEVERAL_SERVERS}, _GENERAL,
           "solvers.lessons.general:gmmk", [
        Command("gm1k", "G/M/1", "One server, limited room.", "-a det -l 1 -u 1 -K 10",
                _G | _ONE, ("arrival", "capacity"), _AWAY, declares=_GM),
        Command("gmmk", "G/M/m", "Several servers, limited room.", "-a erlang:2 -l 8 -u 1 -m 10 -K 15",
                _G, ("arrival", "servers", "capacity"), _ORDER, declares=_GM)]),
    Method(SOLVE, "solvers.mg.mg1:MG1Solver", {*_MG}, set(), _GENERAL, "solvers.lessons.general:mg1", [
        Command("mg1", "M/G/1", "One server (md1 for constant service).", "-s erlang:3 -l 0.7 -u 1",
                _S | _ONE, ("service",), ("capacity", *_CLASSES, *_AWAY), (), _MG),
        Command("md1", "M/D/1", "One server, constant service.", "-l 0.8 -u 1",
                _S | _ONE | {"service": "det"}, (), ("capacity", *_CLASSES, *_AWAY), (), _MG)]),
    Method(SOLVE, "solvers.mg.mg1k:MG1KSolver", {*_MG, CAPACITY}, set(), _GENERAL,
           "solvers.lessons.general:mg1k", [
        Command("mg1k", "M/G/1", "One server, limited room.", "-s det -l 1.2 -u 1 -K 10",
                _S | _ONE, ("service", "capacity"), _AWAY, declares=_MG)]),
    Method(SOLVE, "solvers.no_wait:NeverBusy", {WAITING}, _GGM, _GENERAL,
           "solvers.lessons.general:never_busy"),
    Method(SOLVE, "solvers.mg.mdm:MDmSolver", {*_MG}, {SEVERAL_SERVERS}, _GENERAL,
           "solvers.lessons.general:mdm"),
    Method(SOLVE, "solvers.gg.service:RationalService", {*_GM, *_MG}, set(), _GENERAL,
           "solvers.lessons.general:rational_service"),
    Method(SOLVE, "solvers.phase_type.solver:PhaseTypeSolver", {WAITING}, _GGM, _GENERAL,
           "solvers.lessons.general:phase_type"),
    Method(SOLVE, "solvers.gg.arrivals:RationalArrivals", {*_GM, *_MG}, set(), _GENERAL,
           "solvers.lessons.general:rational_arrivals", (), _APPROXIMATED),
    *(Method(SOLVE, f"solvers.phase_type.finite:{name}", {CAPACITY}, {WAITING, BURSTS, *_GGM}, _GENERAL,
             "solvers.lessons.general:finite", (), SIMULATED) for name in ("FiniteRoom", "NoRoom")),
    Method(SOLVE, _APPROXIMATED, {WAITING}, _GGM, _GENERAL,
           "solvers.lessons.general:approximation", [
        Command("mgm", "M/G/m", "Random arrivals, several servers.", "-s det -l 4 -u 1 -m 5",
                _S, ("service", "servers"), ("capacity", *_PATIENCE, *_CLASSES, *_AWAY), ("mgs", "mgc"),
                may_approximate=True),
        Command("gg1", "G/G/1", "One server.", "-a erlang:3 -s hyperexp:cv=2 -l 0.8 -u 1",
                _ONE, ("arrival", "service"), ("capacity", *_PATIENCE, *_AWAY), may_approximate=True),
        Command("ggm", "G/G/m", "Several servers.", "-a erlang:3 -s hyperexp:cv=2 -l 2.7 -u 1 -m 3",
                {}, ("arrival", "service", "servers"), ("capacity", *_PATIENCE, *_AWAY), ("ggs", "ggc"),
                may_approximate=True)]),
    Method(SOLVE, "solvers.replay.observed:KnownPath", {LOG, KNOWN_DURATIONS}, _IMPATIENT, _MARKOV,
           "solvers.lessons.replay:path", [
        Command("replay", "Replay", "A log's customers, arriving when they did.",
                "-a timestamps:log.csv --service-time 2s -m 30", {}, ("arrival", "servers"),
                ("service", "capacity", *_PATIENCE), (), (LOG,), builder="parsing.log:build",
                reads_all_columns=True)]),
    Method(SOLVE, "solvers.replay.chain:GapChain", {LOG}, _REPLAY, _MARKOV, "solvers.lessons.replay:chain"),
    Method(SOLVE, "solvers.replay.replications:Replications", {LOG}, _ANY_REPLAY, _MARKOV,
           "solvers.lessons.replay:replications"),
    Method(SOLVE, "solvers.disciplines.alike:Pooled", {CLASSES}, _EVENTS | {NO_ARRIVALS, SETUP, VACATION}, {},
           "solvers.lessons.disciplines:pooled", (), SIMULATED),
    *(Method(SOLVE, f"solvers.disciplines.{path}", {WAITING, own}, _CLASSED - beyond, _GENERAL,
             f"solvers.lessons.disciplines:{lesson}", (), SIMULATED) for own, path, beyond, lesson in (
        (CLASSES, "delays:Delays", set(), "first_come"),
        (LCFS, "delays:Delays", set(), "first_come"),
        (RANDOM, "sharing:RandomOrder", set(), "first_come"),
        (PRIORITY, "delays:Delays", set(), "cobham"),
        (PREEMPTIVE, "preemptive:Preemptive", set(), "preemptive"),
        (SHARING, "sharing:Sharing", set(), "sharing"),
        (SJF, "shortest:Shortest", {SEVERAL_SERVERS}, "shortest"),
        (SRPT, "shortest:Shortest", {SEVERAL_SERVERS}, "shortest"))),
    *(Method(SOLVE, "solvers.disciplines.alike:Reordered", {order}, _GGM | _ANY_SIZE | {GROUPS, BURSTS}, {},
             "solvers.lessons.disciplines:reordered", (), SIMULATED) for order in (LCFS, RANDOM)),
    Method(SOLVE, "solvers.variants.patience:Impatient", {WAITING, PATIENCE, GENERAL_PATIENCE},
           {SEVERAL_SERVERS}, _MARKOV, "solvers.lessons.variants:patience", (), SIMULATED),
    Method(SOLVE, "solvers.variants.groups:MarkovGroups", {WAITING, GROUPS}, {SEVERAL_SERVERS}, _GENERAL,
           "solvers.lessons.variants:markov_groups", (), SIMULATED),
    Method(SOLVE, "solvers.variants.groups_mg1:GeneralGroups", {*_MG, GROUPS}, set(), _GENERAL,
           "solvers.lessons.variants:general_groups", (), SIMULATED),
    *(Method(SOLVE, "solvers.variants.absence:AbsentServer", {WAITING, away}, {GENERAL_SERVICE}, _GENERAL,
             "solvers.lessons.variants:absence", (), SIMULATED) for away in (SETUP, VACATION)),
    Method(SOLVE, "solvers.modulated.solver:ModulatedSolver", {*_GM, BURSTS}, {SEVERAL_SERVERS}, _GENERAL,
           "solvers.lessons.variants:modulated", (), SIMULATED),
    Method(SOLVE, "solvers.networks.alone:Alone", {NETWORK}, _NETWORK, {}, _OF_NETWORKS, (), SIMULATED),
    Method(SOLVE, "solvers.networks.solver:ProductForm", {NETWORK}, _NETWORK, {}, _OF_NETWORKS, [
        Command("network", "Network", "Stations that customers pass through, open or closed.",
                "-N 20 --think-time 1s --station 'cpu -m 2 -u 10/s'", {}, ("station",),
                ("population", "think_time", "route", *_CLASSES, "file", "service", "discipline"), (),
                (NETWORK,), may_approximate=True, builder="parsing.network:build", reads_all_columns=True)],
           SIMULATED),
    *(Method(SOLVE, f"solvers.networks.{path}", {NETWORK}, _NETWORK, {}, _OF_NETWORKS, (), SIMULATED)
      for path in ("decomposition:Decomposition", "linearizer:Linearizer")),
    *(Method(SOLVE, SIMULATED, set(), covers, _GENERAL, "solvers.lessons.simulated:simulated")
      for covers in (_EVENTS, _ONE_SERVER)),
    Method(SOLVE, f"{SIMULATED}Network", {NETWORK}, _NETWORK, {}, _OF_NETWORKS),
    Method(SIMULATE, "solvers.replay.replications:simulate", {LOG}, _ANY_REPLAY,
           check="solvers.replay.replications:check_replay"),
    Method(SIMULATE, "simulation.run:by_customers", set(), _GGM | _ANY_SIZE,
           check="simulation.run:check_customers"),
    Method(SIMULATE, "simulation.run:by_jumps", {STATE_RATES}, {SEVERAL_SERVERS, CAPACITY}),
    Method(SIMULATE, "simulation.run:by_replications", {TRANSIENT}, {STATE_RATES, NO_ARRIVALS, *_ANY_SIZE},
           check="simulation.run:check_replications"),
    Method(SIMULATE, "simulation.run:with_nobody", {NO_ARRIVALS}, {NO_SERVICE_TIME, CLASSES, *_IDLE}),
    *(Method(SIMULATE, "solvers.simulated:simulate", set(), covers, check="solvers.simulated:check_events")
      for covers in (_EVENTS, _ONE_SERVER, _NETWORK)),
    Method(CHAIN, "solvers.gm.listing:at_arrivals", set(), {*_GM, SEVERAL_SERVERS, CAPACITY}),
    Method(CHAIN, "solvers.mg.chain:at_departures", set(), {*_MG, CAPACITY}),
]
# fmt: on


def commands() -> dict[str, Command]:
    """Every model's command, by name."""
    return {command.name: command for method in METHODS for command in method.commands}


def choose(task: str, model: Model) -> Method:
    """The method for a model."""
    features = model.features
    for row in METHODS:
        if row.task == task and row.takes(features):
            for name, most in row.limits.items():
                if (getattr(model, name, None) or 0) > most:
                    raise PastLimit(f"--{name} is above this model's limit of {most:,}.")
            if task != SOLVE or load(row.path).applies(model):
                return row
    subject = "no method solves" if task == SOLVE else f"{task} does not cover"
    raise _refusal(subject, features, [row for row in METHODS if row.task == task])


def exact_solver(queue: Model, memo: dict[str, Any]) -> Solver[Any] | None:
    """The solver of another queue, on which this one rests, if that is exact."""
    try:
        kind = load(choose(SOLVE, queue).path)
    except Unavailable:
        return None
    return kind(queue, memo) if kind.method == "exact" else None


def fallback_of(method: Method, model: Model) -> str:
    """The path of the solver that fills the gaps of an exact method, if any."""
    if not method.fallback:
        return ""
    rows = (row for row in METHODS if row.path.startswith(method.fallback))
    return next((row.path for row in rows if row.task == SOLVE and row.takes(model.features)), "")


def command_with(features: AbstractSet[Feature]) -> str | None:
    """The name of a command for a queue with these features."""
    rows = [row for row in METHODS if row.commands and row.takes(features - {TRANSIENT})]
    if UNLIMITED_SERVERS in features and rows:
        rows = [row for row in METHODS if row.commands and UNLIMITED_SERVERS in row.needs]
    offered = max(rows, key=lambda row: len(row.needs)).commands if rows else ()
    # The commands of a row start with the one for a single server.
    return offered[-1 if SEVERAL_SERVERS in features else 0].name if offered else None


def lesson_of(model: Model) -> str:
    """The working for --explain, which must be that of the method that solves the model."""
    if lesson := choose(SOLVE, model).lesson:
        return lesson
    raise _refusal("--explain does not cover", model.features, [row for row in METHODS if row.lesson])


def _refusal(subject: str, features: frozenset[Feature], rows: list[Method]) -> Unavailable:
    """Name what stands in the way of the nearest rows: those that leaving out the least would reach."""
    beyond = [(features - row.needs - row.covers, len(row.needs - features)) for row in rows]
    least = min((needed, len(extra)) for extra, needed in beyond if extra)
    extras = dict.fromkeys(extra for extra, needed in beyond if (needed, len(extra)) == least)

    def words(some: Iterable[Feature]) -> str:
        return " and ".join(sorted(feature.words for feature in some))

    def without(extra: frozenset[Feature]) -> str:
        rest = features - extra | ({WAITING} if extra & {NETWORK, STATE_RATES, UNLIMITED_SERVERS} else set())
        return f"{command_with(rest) or 'the same queue'}, without {words(extra)}"

    return Unavailable(
        f"{subject} a queue with {words(features - {WAITING})}. "
        f"The nearest that is covered is {'; or '.join(map(without, extras))}."
    )
