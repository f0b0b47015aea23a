"""The options of each command. Help, completion and both parsers all read these tables."""

from queuecalc.model.commands import Command
from queuecalc.model.features import LOG, NETWORK, STATE_RATES, UNLIMITED_SERVERS
from queuecalc.parsing.options import QUEUE_OPTIONS, UNIT_OPTIONS, Option, table

QUESTIONS = table(
    Option(("--get",), "MEASURE", "Only this measure; repeatable."),
    Option(("--all",), "", "Every measure in a table, not just the main ones."),
    Option(("--digits",), "D", "Significant digits, 1 to 1000."),
    Option(("--states",), "N", "Add P(N=n) and P(Na=n) for n = 0..N."),
    Option(("--check",), "CHECK", "Fail unless this holds: 'W_p99 < 2'; repeatable."),
    Option(
        ("--find",),
        "WHAT",
        "Search for servers, capacity, service-rate, arrival-rate, patience or population; or db.servers.",
    ),
    Option(("--minimize",), "EXPR", "With --find, the value at which this is least."),
    Option(("--maximize",), "EXPR", "With --find, the value at which this is greatest."),
    Option(("--every",), "TIME", "A row for each window of this length."),
    Option(("--chain",), "N", "Rows 0..N of the embedded chain."),
    Option(("--simulate",), "", "Add simulated values with 95% intervals."),
    Option(("--customers",), "N", "Length of the simulation."),
    Option(("--seed",), "N", "Seed of the simulation (default 1)."),
)
CLOCK = table(Option(("--clock",), "FORM", "How to read 3:20: mm:ss or hh:mm."))
FORMATS = table(
    Option(("--json",), "", "One JSON object a scenario."),
    Option(("--csv",), "", "A header, and a row a scenario."),
    Option(("--markdown",), "", "A pipe table."),
    Option(("--table",), "", "A table, even with --get or in a batch."),
)
VOICE = table(
    Option(("--strict",), "", "Exit with 4 if there is a warning."),
    Option(("-q", "--quiet"), "", "No notes, progress or passing verdicts."),
)
CHARTS = table(
    Option(("--plot",), "", "Draw a chart in the terminal."),
    Option(("--plot-file",), "FILE", "Write the chart as SVG or PNG."),
)
PICTURES = table(Option(("--explain",), "", "Show the worked steps.")) | CHARTS
BATCH = table(
    Option(("--model",), "MODEL", "The model for rows that name none."),
    Option(("--keep",), "COLUMN", "Pass this column through, though it has an option's name."),
    Option(("--carry-over",), "TIME", "Rows are successive intervals of this length, in one queue."),
    Option(("--read",), "COLUMN", "Take this column as the option of its name, such as rho."),
    Option(("--sheet",), "NAME", "The workbook's sheet; the first with data by default."),
    Option(("--encoding",), "NAME", "The file's encoding, if it is not recognised."),
)
LAW = table(
    Option(("--mean",), "TIME", "Scale the law to this mean."),
    Option(("--get",), "FIGURE", "Only this figure: mean, cv, m2, p99, ...; repeatable."),
    QUESTIONS["digits"],
    *(QUEUE_OPTIONS[name] for name in ("arrival_rate", "service_rate", "servers")),
)

MODEL_OPTIONS = QUEUE_OPTIONS | UNIT_OPTIONS | CLOCK | QUESTIONS | FORMATS | VOICE | PICTURES
TOOL_OPTIONS = {
    "batch": BATCH | QUEUE_OPTIONS | UNIT_OPTIONS | CLOCK | QUESTIONS | FORMATS | VOICE | CHARTS,
    "dist": LAW | UNIT_OPTIONS | CLOCK | FORMATS | VOICE,
}
ARGUMENTS = {
    "batch": ("FILE", "JSON Lines, CSV or a workbook; standard input by default."),
    "dist": ("SPEC", "The law."),
    "network": ("FILE", "The network as TOML or JSON. Options override it."),
}
TOOL_SUMMARIES = {
    "batch": "Many scenarios from JSON Lines, CSV or a workbook.",
    "dist": "What a distribution spec means.",
}


def shown_options(command: Command | str) -> dict[str, Option]:
    """The options to offer. A model also accepts the rest, in order to say which command has them."""
    if isinstance(command, str):
        return TOOL_OPTIONS[command]
    hidden = QUEUE_OPTIONS.keys() - command.options
    hidden |= {"chain"} if {LOG, NETWORK, STATE_RATES, UNLIMITED_SERVERS} & {*command.declares} else set()
    hidden |= set() if LOG in command.declares else {"every"}
    return {name: option for name, option in MODEL_OPTIONS.items() if name not in hidden}
