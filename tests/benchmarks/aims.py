"""The speed aims, in units of F, the time of `python -c "import typer, mpmath"`."""

import shlex
import tempfile

from tests.benchmarks import timing
from tests.benchmarks.timing import TABLE_YARDSTICK, YARDSTICK, cost, once, queuecalc, timestamps, week

E3 = "gmm -a erlang:3 -u 1"
NAMED_LAWS = [
    "exp", "det", "erlang:3", "erlang:60", "gamma:0.5", "gamma:7.5", "hyperexp:cv=2", "hypoexp:1,2,3",
    "uniform:0,2", "discrete:0.9@1,0.1@10", "lognormal:cv=2", "weibull:0.7", "weibull:2", "pareto:1.5",
    "pareto:2.5", "cv:1.5",
]  # fmt: skip
SHOP = f"network {shlex.quote(timing.SHOP)}"
RANKED = "mg1 -u 1 --discipline priority --class 'high -l 0.5 -s exp' --class 'low -l 0.4 -s erlang:2'"
# Each station passes most of its customers on, and some back.
ROUTED = "network --station 's0 -l 1 -u 3' " + " ".join(
    f"--station 's{i} -m {1 + i % 4} -u 3' --route 's{i - 1}->s{i}:80%' --route 's{i}->s{i - 1}:19%'"
    for i in range(1, 200)
)
CROWDS = (
    "network --station cpu --station disk --station net "
    "--class 'a -N 1000 --think-time 20 --demand cpu=0.01 --demand disk=0.005 --demand net=0.002' "
    "--class 'b -N 1000 --think-time 30 --demand cpu=0.012 --demand disk=0.02 --demand net=0.004'"
)
AIMS = [
    ("E3/M/10, `--json`", 1.25, f"{E3} -l 9 -m 10 --json"),
    ("E3/M/1000000 at ρ = 0.999, `--json`", 6, f"{E3} -l 999000 -m 1000000 --json"),
    ("E3/M/1000000 at ρ = 0.001, Wq", 10, f"{E3} -l 1000 -m 1000000 --get Wq"),
    ("E3/M/1000, `--states 1000`", 20, f"{E3} -l 990 -m 1000 --states 1000 --json"),
    ("`mmm`, 10^6 servers at ρ = 0.999", 4, "mmm -l 999000 -u 1 -m 1000000 --json"),
    ("`mmmm`, likewise", 4, "mmmm -l 999000 -u 1 -m 1000000 --json"),
    ("`erlang-a`, likewise", 4, "erlang-a -l 999000 -u 1 -m 1000000 --patience 2 --json"),
    ("`mg1`, lognormal, W_p99", 15, "mg1 -s lognormal:cv=2 -l 0.9 -u 1 --get W_p99 --digits 6"),
    ("`gmm` with `pdf:4t*exp(-2t)`", 10, "gmm -a 'pdf:4t*exp(-2t)' -u 1 -m 2 --json"),
    ("`gm1` with `cdf:1-exp(-t^2)`", 10, "gm1 -a 'cdf:1-exp(-t^2)' -u 2 --json"),
    ("D/M/50/500", 15, "gmmk -a det -l 49 -u 1 -m 50 -K 500 --json"),
    (
        "`--find servers` at a load of 10^5",
        10,
        "mmm -l 1e5 -u 1 --find servers --check 'p_wait < 0.1' --json",
    ),
    ("a sweep of 10,000 M/M/50, Wq", 6, "mmm -l 0.004..40:0.004 -u 1 -m 50 --get Wq"),
    ("a sweep of 10,000 E3/M/10, Wq", 60, f"{E3} -l 0.0009..9:0.0009 -m 10 --get Wq"),
    ("G/M/300 with lognormal gaps, p0", 25, "gmm -a lognormal:cv=2 -l 270 -u 1 -m 300 --get p0"),
    *(
        (
            f"G/M/2000 with `{law}`, `--states 2000`",
            200,
            f"gmm -a {law} --rho 0.9 -m 2000 --states 2000 --json",
        )
        for law in ("lognormal:cv=2", "weibull:0.7", "pareto:2.5")
    ),
    ("two classes with priority, means", 1.25, f"{RANKED} --get high.W --get low.W"),
    ("the low class's W_p99 to 6 digits", 8, f"{RANKED} --get low.W_p99 --digits 6"),
    ("shop.toml, `--json`", 1.5, f"{SHOP} --json"),
    ("shop.toml with 10,000 users", 8, f"{SHOP} -N 10000 --json"),
    ("shop.toml with 10^6 users", 100, f"{SHOP} -N 1000000 --json"),
    ("shop.toml, a sweep over 1 to 1,000 users", 15, f"{SHOP} -N 1..1000 --get throughput"),
    ("an open network of 200 routed stations", 15, f"{ROUTED} --json"),
    ("two closed classes of 1,000 at three stations", 60, f"{CROWDS} --json"),
    ("M/M/100 with a time-out, Wq", 3, "erlang-a -l 99 -u 1 -m 100 --patience 1 --patience-law det --get Wq"),
    (
        "the same with lognormal patience",
        3,
        "erlang-a -l 99 -u 1 -m 100 --patience 1 --patience-law lognormal:cv=1 --get Wq",
    ),
    ("M/M/8 with groups of 19, Wq", 3, "mmm -l 0.3 -u 1 -m 8 --group-size 19 --get Wq"),
    ("M/G/1 with a setup time, Wq", 3, "mg1 -s lognormal:cv=2 -l 0.8 -u 1 --setup-time 2 --get Wq"),
    ("E2/G/1 with lognormal service, Wq", 3, "gg1 -a erlang:2 -s lognormal:cv=2 -l 0.8 -u 1 --get Wq"),
    ("M/E2/5/20, Wq", 3, "mgm -s erlang:2 -l 4 -u 1 -m 5 -K 20 --get Wq"),
    ("MMPP/M/500, Wq", 3, "gmm -a mmpp:400@10,600@1 -u 1 -m 500 --get Wq"),
    ("MMPP/M/500, Wq_p99", 6, "gmm -a mmpp:400@10,600@1 -u 1 -m 500 --get Wq_p99"),
]
SIMULATED = 5_000_000


def _row(work, aim, spent):
    return [
        work,
        f"{aim:g}" if aim else "",
        f"{spent.ratio:.2f}",
        f"{spent.seconds:.2f}",
        f"{spent.megabytes:.0f}",
    ]


def table():
    yield ["work", "aim, F", "measured, F", "seconds", "MB"]
    for work, aim, line in AIMS:
        yield _row(work, aim, cost(queuecalc(line)))
    spent = cost(queuecalc(f"{E3} -l 9 -m 10"), TABLE_YARDSTICK)
    yield _row("E3/M/10 as a table (F also imports rich's table)", 1.25, spent)
    tables = {law: queuecalc(f"mg1 -s {law} -l 0.9 -u 1") for law in NAMED_LAWS}
    slowest = max(tables, key=lambda law: once(tables[law])[0])
    yield _row(
        f"the `mg1` table, slowest of {len(tables)} laws (`{slowest}`)", 6, cost(tables[slowest], YARDSTICK)
    )
    with tempfile.TemporaryDirectory() as folder:
        line = f"gmm -a timestamps:{timestamps(folder, 10**6)} --service-time 1s -m 20 --json"
        yield _row("`gmm`, 20 servers on 10^6 timestamps", 50, cost(queuecalc(line)))
        yield _row("reading those alone", 12, cost(queuecalc(f"dist {line.split()[2]} --get mean")))
        line = f"gmm -a timestamps:{timestamps(folder, 10**4)} --rho 0.9 -m 2000 --states 2000 --json"
        yield _row("G/M/2000 with 10,000 measured gaps, `--states 2000`", 200, cost(queuecalc(line)))
        staff = (
            f"batch {week(folder)} --model mmm -l '{{calls}}/30min' --aht 3min --csv --get servers "
            "--find servers --check 'service_level(20s) >= 80%'"
        )
        work = "staffing 336 half hours at about 200 agents"
        yield _row(work, 4, cost(queuecalc(staff)))
        yield _row(f"{work}, `--carry-over`", 100, cost(queuecalc(f"{staff} --carry-over 30min")))
    line = f"ggm -a erlang:2 -s hyperexp:cv=2 -l 4 -u 1 -m 5 --simulate --customers {SIMULATED} --json"
    spent = cost(queuecalc(line))
    yield _row(f"`--simulate` G/G/5: {SIMULATED / spent.seconds:,.0f} customers a second", 0, spent)
