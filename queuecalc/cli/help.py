"""The words of the help pages."""

from queuecalc.cli.options import TOOL_SUMMARIES
from queuecalc.files.options import Options
from queuecalc.model.commands import Command
from queuecalc.model.features import GENERAL_ARRIVALS, GENERAL_SERVICE, LOG, NETWORK
from queuecalc.parsing.commands import COMMANDS
from queuecalc.parsing.specs import SPECS


def _group(command: Command) -> str:
    if LOG in command.declares:
        return "A real log, in its true order"
    if NETWORK in command.declares:
        return "Several queues together"
    if command.may_approximate:
        return "The rest: exact where possible, else marked as approximate"
    if GENERAL_ARRIVALS in command.declares:
        return "Any arrivals (-a), exponential service"
    if GENERAL_SERVICE in command.declares:
        return "Random arrivals, any service (-s), one server"
    return "Random (Poisson) arrivals, exponential service"


_TOOL_EXAMPLES = {
    "batch": (
        "batch scenarios.jsonl --csv",
        "batch calls.csv --model mmm -l '{calls}/30min' \\\n"
        "      --service-time 3min --find servers --check 'Wq < 20s' --csv",
    ),
    "dist": (
        "dist erlang:3 --mean 2",
        "dist 'lst:1/(1+2s)^3' --get cv",
        "dist data:latency.csv,column=elapsed,unit=ms",
    ),
}


def overview() -> str:
    """What `queuecalc` alone prints."""
    lines = ["Usage: queuecalc MODEL [OPTIONS]", "", "Queueing models, with every printed digit right."]
    for title in dict.fromkeys(map(_group, COMMANDS.values())):
        listed = [c for c in COMMANDS.values() if _group(c) == title and c.name != "md1"]
        lines += ["", f"{title}:", *(f"  {command.name:<9} {command.summary}" for command in listed)]
    lines += ["", "Tools:", *(f"  {name:<9} {words}" for name, words in TOOL_SUMMARIES.items())]
    return "\n".join([
        *lines,
        "",
        "Not sure? Start with mmm. Kendall's notation works too: M/M/3/10, E2/M/1.",
        "Options: queuecalc MODEL --help; also --version and --install-completion.",
        "",
        "Examples:",
        f"  queuecalc mmm {COMMANDS['mmm'].example}",
        f"  queuecalc gm1 {COMMANDS['gm1'].example} --explain",
    ])  # fmt: skip


def summary(command: Command | str) -> str:
    """The first line of a command's help."""
    if isinstance(command, str):
        return TOOL_SUMMARIES[command]
    others = f" Also called {', '.join(command.aliases)}." if command.aliases else ""
    return f"{command.kendall}{'/K' * ('capacity' in command.needs)}: {command.summary}{others}"


def examples(command: Command | str) -> list[str]:
    """Command lines, without the program's name."""
    if isinstance(command, str):
        return list(_TOOL_EXAMPLES[command])
    base = f"{command.name} {command.example}"
    if LOG in command.declares:
        return [
            base,
            f"{base} \\\n      --every 15min --plot",
            "replay -a timestamps:log.csv -s data:log.csv \\\n      --find servers --check 'Wq < 1s' --json",
        ]
    joint = " \\\n      " if len(base) > 38 else " "
    return [base, f"{base}{joint}--get L --digits 30", f"{base}{joint}--check 'L < 200' --json"]


def _measures(command: Command) -> str:
    if NETWORK in command.declares:
        return "throughput, W, L, W_p99; db.utilization, db.Wq, db.residence, P(db.N>5); web.W, web.db.L"
    if LOG in command.declares:
        return "L, Lq, W, Wq, p_wait, Wq_max, Lq_max, P(Wq>1s), W_p99, service_level(20s)"
    return "L, Lq, W, Wq, p_wait, P(N=3), P(Wq>1), W_p99, service_level(20s)"


def epilog(command: Command | str) -> str:
    """The end of a command's help. A paragraph that starts with a backspace is not refilled."""
    parts = []
    if isinstance(command, str) or {"arrival", "service"} & set(command.options):
        parts.append(
            f"Specs: {', '.join(form.example for form in SPECS.values())}; or two percentiles, as in "
            "lognormal:p50=40ms,p99=300ms. A file takes options, as in data:times.csv,column=2,unit=ms: "
            f"{', '.join(Options._fields[1:])}."
        )
    if not isinstance(command, str):
        if NETWORK in command.declares:
            parts.append(
                "A station takes -m (inf for a delay), -u or --service-time, -s, --discipline, --visits or "
                "--demand, and with routes -l. A class takes -l, or -N and --think-time, and "
                "--demand STATION=TIME."
            )
        parts.append(
            f"Measures: {_measures(command)} and more, or arithmetic on them: 'cost=3*L'. "
            "To sweep, give a range (1..10, 0.1..0.9:0.1) or repeat an option."
        )
    parts.append("\b\nExamples:\n" + "\n".join(f"  queuecalc {line}" for line in examples(command)))
    return "\n\n".join(parts)
