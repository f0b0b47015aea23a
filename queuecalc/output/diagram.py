"""The states of a birth–death queue, or the stations of a network, in text and in Mermaid."""

import textwrap
from itertools import groupby, pairwise
from typing import NamedTuple

from queuecalc.arithmetic.precision import working
from queuecalc.arithmetic.text import brief
from queuecalc.model.network import Network
from queuecalc.solvers.identities import AnySolver

_MOST_IN_FULL = 8
# No station can have these names.
_START, _END, _THINKING = "(in)", "(out)", "(thinking)"


class Link(NamedTuple):
    """The rates from a state to the next, and back."""

    state: int
    up: str
    down: str


class States(NamedTuple):
    links: list[Link]
    is_endless: bool

    def as_text(self, width: int) -> list[str]:
        """Arrows above and below a row of states. Dots stand for states that are left out.

        >>> print("\\n".join(States([Link(0, "0.8", "1")], True).as_text(40)))
           --0.8-->
        (0)        (1) ...
           <---1---
        """
        lines, links = list[str](), self.links
        for _, group in groupby(enumerate(links), lambda pair: pair[1].state - pair[0]):
            run, rows = [link for _, link in group], list[list[str]]()
            for state, up, down in run:
                size, node = max(len(up), len(down)) + 4, f"({state + 1})"
                if not rows or len(rows[-1][1]) + size + len(node) + 5 > width:
                    first = "... " * (not rows and state > 0) + f"({state})"
                    rows.append([" " * len(first), first, " " * len(first)])
                gap = " " * len(node)
                cells = f"{up:-^{size}}>{gap}", " " * (size + 1) + node, f"<{down:-^{size}}{gap}"
                rows[-1] = [row + cell for row, cell in zip(rows[-1], cells, strict=True)]
            rows[-1][1] += " ..." * (self.is_endless or run[-1] != links[-1])
            lines += [line.rstrip() for row in rows for line in ("", *row)]
        return lines[1:]

    def as_mermaid(self) -> list[str]:
        lines, last = ["flowchart LR"], 0
        for n, up, down in self.links:
            lines += [f"  s{last} -.- s{n}"] * (n != last)
            lines += [f'  s{n}(({n})) -->|"{up}"| s{n + 1}(({n + 1}))', f'  s{n + 1} -->|"{down}"| s{n}']
            last = n + 1
        return lines + [f'  s{last} -.- more["..."]'] * self.is_endless


class Route(NamedTuple):
    source: str
    end: str
    label: str


class Stations(NamedTuple):
    links: list[Route]

    def as_text(self, width: int) -> list[str]:
        """A line for each place, with where it leads."""
        lines = (
            f"{source} --> " + ", ".join(end + f" ({label})" * bool(label) for _, end, label in routes)
            for source, routes in groupby(self.links, lambda route: route.source)
        )
        return [row for line in lines for row in textwrap.wrap(line, width, subsequent_indent="    ")]

    def as_mermaid(self) -> list[str]:
        """Nodes are numbered, since a name such as `end` means something to Mermaid."""
        ids = {name: f"n{i}" for i, name in enumerate(dict.fromkeys(x for r in self.links for x in r[:2]))}
        nodes = [f'  {i}(["{name[1:-1]}"])' if "(" in name else f'  {i}["{name}"]' for name, i in ids.items()]
        arrows = [
            f"  {ids[a]} -->" + f'|"{label}"|' * bool(label) + f" {ids[b]}" for a, b, label in self.links
        ]
        return ["flowchart LR", *nodes, *arrows]


Drawing = States | Stations


def _stations(network: Network) -> Stations:
    names, routes = network.station_names, network.routes
    start, end = (_THINKING, _THINKING) if network.top else (_START, _END)
    if routes is None:
        visits = {name: max(c.visits[i] for c in network.chains) for i, name in enumerate(names)}
        labels = {name: f"{brief(count)} visits" for name, count in visits.items() if count != 1}
        path = [start, *filter(visits.get, names), end]
        return Stations([Route(a, b, labels.get(b, "")) for a, b in pairwise(path)])
    rows = {start: dict(zip(names, routes.entry, strict=True))} | {
        name: {names[j]: share for j, share in row.items()} | {end: 1 - sum(row.values())}
        for name, row in zip(names, routes.onward, strict=True)
    }
    shares = ((a, b, share) for a, row in rows.items() for b, share in row.items() if share)
    return Stations([Route(a, b, f"{brief(100 * share, 4)}%" * (share < 1)) for a, b, share in shares])


def diagram_of(solver: AnySolver) -> Drawing:
    if isinstance(solver.queue, Network):
        return _stations(solver.queue)
    # Every state of a small chain; of a large one, those at its ends and where the last server gets busy.
    top, m = solver.top, solver.queue.servers or 0
    shown = {*range(4 if m < 4 else 2), m - 2, m - 1, m} | ({top - 2, top - 1} if top else set())
    if top is not None and top <= _MOST_IN_FULL:
        shown = set(range(top))
    with working(20):
        birth, death = solver.queue.rates()
        states = sorted(n for n in shown if n >= 0 and (top is None or n < top))
        return States([Link(n, brief(birth(n), 4), brief(death(n + 1), 4)) for n in states], top is None)
