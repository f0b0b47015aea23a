"""Whole Markov chains, built state by state from the rules of a queue, and solved densely in floats."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest


def _generator(starts, moves):
    """`moves(state)` yields rates and next states, of which None is a way out."""
    states, places, entries = list(starts), {state: i for i, state in enumerate(starts)}, []
    for i, state in enumerate(states):
        for rate, after in moves(state):
            if rate and after is not None and after not in places:
                places[after] = len(states)
                states.append(after)
            entries += [(i, i, -rate)] + [(i, places.get(after), rate)] * (bool(rate) and after is not None)
    matrix = np.zeros((len(states), len(states)))
    for i, j, rate in entries:
        matrix[i, j] += rate
    return states, matrix


def steady(start, moves):
    states, matrix = _generator([start], moves)
    matrix[:, 0] = 1
    return dict(zip(states, np.linalg.solve(matrix.T, np.eye(1, len(states))[0]), strict=True))


def passage(name, start, moves, t):
    """The measures of the time until the way out, from these weights of the states."""
    whole = sum(start.values())
    states, matrix = _generator([state for state in start if state is not None], moves)
    row, pace = np.array([start.get(state, 0) / whole for state in states]), -matrix.diagonal().min()
    means = np.linalg.solve(-matrix, np.ones(len(states)))
    mean, second = row @ means, 2 * row @ np.linalg.solve(-matrix, means)
    later = 0
    for k in range(int(pace * t + 10 * math.sqrt(pace * t) + 30)):
        later = later + row * math.exp(k * math.log(pace * t) - pace * t - math.lgamma(k + 1))
        row = row + row @ matrix / pace
    found = {name: mean, f"{name}_sd": math.sqrt(second - mean**2), f"P({name}>{t})": later.sum()}
    return found | {f"pdf({name},{t})": -(later @ matrix).sum()}


def of_count(name, law, count=lambda state: state, prefix=""):
    """The mean, deviation and some chances of N or Nq."""
    mean = sum(p * count(state) for state, p in law.items())
    spread = math.sqrt(sum(p * (count(state) - mean) ** 2 for state, p in law.items()))
    found = {prefix + name.replace("N", "L"): mean, f"{prefix}{name.replace('N', 'L')}_sd": spread}
    found[f"P({prefix}{name}=1)"] = sum(p for state, p in law.items() if count(state) == 1)
    return found | {f"P({prefix}{name}>1)": sum(p for state, p in law.items() if count(state) > 1)}


def phases(spec, mean=1):
    """The chances of the first phase, and each phase's rate and successor."""
    name, _, argument = spec.partition(":")
    if name == "hyperexp":
        pairs = [tuple(map(float, map(Fraction, item.split("@")))) for item in argument.split(",")]
        scale = sum(p / rate for p, rate in pairs) / mean
        return [p for p, _ in pairs], [(rate * scale, None) for _, rate in pairs]
    k = int(argument or 1)
    return [1], [(k / mean, i + 1 if i + 1 < k else None) for i in range(k)]


def renewals(spec, rate):
    """A stream's moves from a phase: the rate, the next phase, and whether somebody arrives."""
    first, steps = phases(spec, 1 / rate)
    return lambda a: (
        [(steps[a][0] * p, b, True) for b, p in enumerate(first)]
        if steps[a][1] is None
        else [(*steps[a], False)]
    )


def station(stream, service, m=1, room=60, sizes=((1, 1),), setup=None, vacation=None, t=1.5):
    """A first-come queue. Its servers are (the number present, their phases, the phase of an absence)."""
    first, steps = phases(service)
    leave, away_steps = phases(*(setup or vacation or ["exp"]))

    def started(n, busy):
        if len(busy) >= min(n, m):
            return [(1, (n, tuple(sorted(busy)), None))]
        return [(p * q, x) for j, p in enumerate(first) for q, x in started(n, (*busy, j))]

    def gone(n):
        return [(p, (n, (), j)) for j, p in enumerate(leave)]

    def serve(n, busy, away):
        if away is not None:
            rate, after = away_steps[away]
            ends = [(1, (n, (), after))] if after is not None else started(n, ()) if n else gone(0)
            yield from ((rate * p, x) for p, x in ends)
        for i, j in enumerate(busy):
            (rate, after), rest = steps[j], busy[:i] + busy[i + 1 :]
            ends = started(n - 1, rest) if after is None else started(n, (*rest, after))
            yield from (
                (rate * p, x) for p, x in (gone(0) if vacation and after is None and n == 1 else ends)
            )

    def joined(n, busy, away, size):
        more = min(n + size, room)
        if away is not None:
            return [(1, (more, busy, away))]
        return gone(more) if setup and not n else started(more, busy)

    def moves(state):
        a, servers = state
        yield from ((rate, (a, x)) for rate, x in serve(*servers))
        for rate, b, arrives in stream(a):
            for size, p in sizes if arrives else [(0, 1)]:
                yield from (
                    (rate * p * q, (b, x)) for q, x in (joined(*servers, size) if size else [(1, servers)])
                )

    law, found, waiting = steady((0, (0, (), 0 if vacation else None)), moves), Counter(), Counter()
    for (a, servers), p in law.items():
        for size, q in sizes:
            for ahead in range(size):
                weight = p * q * sum(rate for rate, _, arrives in stream(a) if arrives)
                found[servers[0] + ahead] += weight
                for r, last in joined(*servers, ahead + 1) if servers[0] + ahead < room else ():
                    waiting[last if last[0] > len(last[1]) else None] += weight * r

    def wait(state):
        return ((rate, x if x[0] > len(x[1]) else None) for rate, x in serve(*state))

    def stay(state):
        if isinstance(state, int):
            return [steps[state]]
        return [(r * p, x or j) for r, x in wait(state) for j, p in enumerate([1] if x else first)]

    staying = {x: p for x, p in waiting.items() if x} | {j: p * waiting[None] for j, p in enumerate(first)}
    whole = sum(found.values())
    measures = of_count("N", law, lambda s: s[1][0]) | of_count("Nq", law, lambda s: s[1][0] - len(s[1][1]))
    measures |= {"L_arrival": sum(n * p for n, p in found.items()) / whole, "P(Na=2)": found[2] / whole}
    measures |= {"p_wait": 1 - waiting[None] / sum(waiting.values())}
    measures |= {"p0": sum(p for (_, servers), p in law.items() if not servers[0])}
    return measures | passage("Wq", waiting, wait, t) | passage("W", staying, stay, t)


def assert_close(solved, expected, tolerance=1e-7):
    """Every measure is exact by the solver's own account, and agrees."""
    assert expected
    for measure, truth in expected.items():
        answer = solved.get(measure, 9)
        assert answer.method == "exact" and answer.digits >= 5, (measure, answer)
        allowed = max(tolerance, 10.0 ** (1 - answer.digits))
        assert float(answer) == pytest.approx(truth, rel=allowed, abs=1e-13), (measure, answer, truth)
