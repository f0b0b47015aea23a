"""Damaged command lines and files. Whatever they hold, the answer is a result or a clear message."""

import shlex
import tempfile
import zipfile
from pathlib import Path

from tests.hunt.queues import CLOSED_FORMS, OTHER_LAWS
from tests.support import cli

_LINES = [
    "mmm -l 100/30min --service-time 00:03:20 -m 14 --get 'service_level(20s)' --check 'W_p99 < 1h'",
    "mm1 -l 0.1..0.3:0.1 -u 1 --get 'P(Wq>2|wait)' --get 'pdf(W,1)' --csv",
    "mm1 -l 2/3 -u 1 --check 'Wq == 2 +- 1%' --states 2 --chain 2 --markdown",
    "bd --birth 'max(0,3-n/2)' --death '2*min(n,m)^2' -m 3 -K 9 --json",
    "bd --birth '(n+1)/(n+2)' --death 'sqrt(n)+mod(n,2)' --at 2 --start 1 --explain",
    "M/M/3/10 -l 5 -u 2 --unit min --output-unit s --digits 8",
    "erlang-a -l 5 -u 1 --patience 2 --find servers --check 'p_abandon < 2%' --get servers",
    "mm1 -l 3 -K 5 --find service-rate --check 'W <= 0.7' --digits 4 --json",
    "dist sd:4ms --mean 2s",
    "dist 'lst:2mu^2/((s+mu)(s+2mu))' -u 1 --json",
]
_SCRAPS = [
    *"0123456789" * 2, *"()[]+-*/^.,:@=<>|%!_ esnmμλ", "..", "**", "e999", "e-999", "1e99999", "9^9^9",
    "exp(", "log(", "sqrt(", "gamma(", "tan(", "floor(", "nan", "inf", "/0", "0^", "-1", "\n", "\x1b[31m",
    "\udcff", "²", "٣", "{x}", "__import__('os')", "[/b]", "ms", "min", "1e-100", "1e100",
]  # fmt: skip
_FILES = [
    "time,elapsed\n2024-01-31T10:00:00,12ms\n2024-01-31T10:00:02.5,00:00:01\n2024-01-31T10:00:07,3s\n",
    "model;lambda;mu;note\nmm1;0,5;1;=x\nmm1;2;1;\n",
    '{"model": "mm1", "lambda": 0.5, "mu": 1, "get": ["W"], "elapsed": 3}\n{"elapsed": 4, "digits": 3}\n',
]


_EXAMPLES = Path(__file__).parents[2] / "docs/examples"
_PARTS = [
    "mg1 -s erlang:2 -u 1/s --discipline priority --class 'a -l 9/h -s det' --class 'b -l 8/h' --get b.Wq",
    "mmm -m 2 -u 1 --class 'a -l 0.5' --class 'b -l 0.4' --set a.arrival-rate=0.1..0.2:0.1 --get 'P(a.Wq>1)'",
    "network --station 'a -l 1 -m 2 -u 3' --station 'b -u 4' --route 'a->b:60%' --route 'b->a:0.2' --plot",
    "network -N 9 --think-time 1s --station 'a --demand 9ms' --station 'b -m inf -u 5/s --visits 2.5' --json",
    "network --station a --station b --class 'x -l 2 --demand a=.1' --class 'y -N 3 --demand b=1' --all",
    "network -N 9 --station 'a -u 2' --station 'b -u 3' --find a.servers --check 'W < 4' --set b.servers=2",
    "mmm -m 3 -l 0.2 -u 1 --group-size 0.5@1,0.5@5 --get Wq",
    "mm1 -l 0.2 -u 1 --group-size geometric:2 --setup-time 0 --get Wq",
    "md1 -l 0.5 -u 1 --vacation-time 2 --vacation uniform:1,3 --get W",
    "erlang-a -l 5 -u 1 -m 4 --patience 1 --patience-law det --get p_abandon",
    "gmm -a mmpp:1@10,4@1 -u 1 -m 3 --get Wq",
]
_NETWORKS = [
    (_EXAMPLES / "shop.toml").read_text(),
    '{"routes": ["a->b:30%"], "stations": {"a": {"lambda": 1, "service_rate": 2}, "b": {"mu": 3}}}',
    '[stations.a]\n[classes.x]\npopulation = 3\ndemand = {a = "10ms"}\n',
]
_OPTIONS = [
    "dist data:{},column=duration_ms,unit=ms,where=duration_ms>9",
    "dist timestamps:{},column=received,since=2026-03-02T14:00:02,hours=09:00-17:00,busiest=3s,ties=spread",
]
_DOCUMENT = '{"results": [{"command": "a", "times": [0.5, 1.25, 2]}], "more": {"times": [1, null, "3ms"]}}'


def _damaged(random, text):
    for _ in range(random.choice([1, 1, 2, 4])):
        at = random.randint(0, len(text))
        text = (
            text[:at] + random.choice(["", random.choice(_SCRAPS)]) + text[at + random.choice([0, 0, 1, 3]) :]
        )
    return text


def _expression(random, variable, depth):
    if depth == 0 or random.random() < 0.2:
        return random.choice([variable, variable, "1", "2", "0", "0.5", "e", "pi", "1e30"])
    a, b = (_expression(random, variable, depth - 1) for _ in range(2))
    function = random.choice(["exp", "log", "sqrt", "sin", "cosh", "tanh", "erfc", "abs", "floor", "-"])
    return random.choice([f"{function}({a})", f"min({a},{b})", *(f"({a}){sign}({b})" for sign in "+-*/^")])


def _judged(words):
    code, _, err = cli(words)
    is_clear = code in (0, 1) or "error:" in err or "UNDECIDED" in err
    is_sound = 0 <= code <= 4 and is_clear and "internal error" not in err and "\x1b" not in err
    return "right" if is_sound else "WRONG", f"{words!a}: exit {code}: {err[-200:]!a}"


def damaged_text(random):
    """One command line with a damaged option, spec, expression or file. Yields (outcome, description)."""
    kind = random.randrange(6)
    if kind < 2:
        words = shlex.split(random.choice(_LINES))
        at = random.randrange(len(words))
        words[at] = _damaged(random, words[at])
        yield _judged(words)
    elif kind == 2:
        spec = _damaged(random, random.choice(CLOSED_FORMS + OTHER_LAWS))
        yield _judged(["gm1", "-a", spec, "-l", "0.5", "-u", "1", "--get", "W", "--digits", "6"])
    elif kind == 3:
        yield _judged(
            ["dist", f"lst:1/(1+s*({_expression(random, 's', 3)}))", "--get", "cv", "--digits", "6"]
        )
    elif kind == 4:
        birth, death = (_expression(random, "n", 2) for _ in range(2))
        yield _judged(["bd", "--birth", birth, "--death", death, "--json", *random.choice([[], ["-K", "9"]])])
    else:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rows")
            path.write_bytes(_damaged(random, random.choice(_FILES)).encode("utf-8", "surrogateescape"))
            readers = [["dist", f"data:{path},column=elapsed"], ["dist", f"timestamps:{path}"]]
            yield _judged(random.choice([*readers, ["batch", str(path)], ["batch", str(path), "--csv"]]))


def _damaged_workbook(random, path):
    with zipfile.ZipFile(_EXAMPLES / "day.xlsx") as whole, zipfile.ZipFile(path, "w") as broken:
        hit = random.choice([name for name in whole.namelist() if name.startswith("xl/")])
        for name in whole.namelist():
            text = whole.read(name).decode()
            broken.writestr(
                name, (_damaged(random, text) if name == hit else text).encode("utf-8", "replace")
            )


def damaged_part(random):
    """The same for classes, stations, routes, networks' files, file options, workbooks and JSON documents."""
    kind = random.randrange(8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        if kind < 3:
            words = shlex.split(random.choice(_PARTS))
            at = random.choice([at for at, word in enumerate(words) if at and word[0] != "-"])
            words[at] = _damaged(random, words[at])
            yield _judged([*words, "--customers", "100"])
        elif kind < 5:
            path.write_bytes(_damaged(random, random.choice(_NETWORKS)).encode("utf-8", "surrogateescape"))
            yield _judged(["network", str(path)])
        elif kind == 5:
            head, options = random.choice(_OPTIONS).split("{}")
            yield _judged(["dist", f"{head[5:]}{_EXAMPLES / 'requests.csv'}{_damaged(random, options)}"])
        elif kind == 6:
            path.write_bytes(_damaged(random, _DOCUMENT).encode("utf-8", "surrogateescape"))
            yield _judged(["dist", f"data:{path},column={random.choice(['results', 'more'])}.times"])
        else:
            _damaged_workbook(random, path)
            yield _judged(["batch", str(path), "--model", "mminf", "-l", "{calls}/30min", "--aht", "{aht}"])
