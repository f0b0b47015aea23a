"""Independent routes to the answers: dense and plain, sharing no code with them. Rates are in units of μ."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise
from operator import mul

import numpy as np
from mpmath import MPContext

mp = MPContext()
mp.dps = 120


def real(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator


def in_decimals(digits):
    """Products of matrices are some twenty times quicker as arrays of `Decimal` than in mpmath."""
    return localcontext(Context(digits, Emin=MIN_EMIN, Emax=MAX_EMAX))


def identity(size):
    return np.eye(size, dtype=object) * Decimal(1)


def inverse(matrix):
    """Of an array of `Decimal`, by Gauss-Jordan elimination with partial pivoting."""
    size = len(matrix)
    rows = np.hstack([matrix, identity(size)])
    for i in range(size):
        best = i + abs(rows[i:, i]).argmax()
        rows[[i, best]] = rows[[best, i]]
        pivot = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    return rows[:, size:]


def expm(matrix):
    """The exponential of an mpmath matrix, by Taylor's series and repeated squaring."""
    ctx = matrix.ctx
    halvings = int(ctx.mnorm(matrix, "inf")).bit_length() + 12
    digits = ctx.dps + 10 + halvings
    with in_decimals(digits):
        small = np.array([[Decimal(ctx.nstr(x, digits)) for x in row] for row in matrix.tolist()])
        small /= 2**halvings
        total = term = identity(matrix.rows)
        for k in range(1, digits // 3):
            term = term @ small / k
            total = total + term
        for _ in range(halvings):
            total = total @ total
    return ctx.matrix([[ctx.mpf(str(x)) for x in row] for row in total])


def transform(spec):
    """The transform of a spec with a closed form, scaled to mean 1."""
    name, _, argument = spec.partition(":")
    if name in ("exp", "erlang", "gamma"):
        return lambda s: (1 + s / real(argument or 1)) ** -real(argument or 1)
    if name == "det":
        return lambda s: mp.exp(-s)
    if spec == "weibull:2":
        return lambda s: 1 - s * mp.exp(s**2 / mp.pi) * mp.erfc(s / mp.sqrt(mp.pi))
    if spec == "weibull:0.5":
        return lambda s: mp.sqrt(mp.pi / (2 * s)) * mp.exp(1 / (2 * s)) * mp.erfc(1 / mp.sqrt(2 * s))
    if name == "uniform":
        low, high = (2 * Fraction(x) / sum(map(Fraction, argument.split(","))) for x in argument.split(","))
        return lambda s: (
            (mp.exp(-s * real(low)) - mp.exp(-s * real(high))) / (s * real(high - low)) if s else 1
        )
    if name == "hypoexp":
        means = [1 / Fraction(rate) for rate in argument.split(",")]
        return lambda s: 1 / mp.fprod(1 + s * real(mean / sum(means)) for mean in means)
    pairs = [tuple(map(Fraction, item.split("@"))) for item in argument.split(",")]
    if name == "discrete":
        mean = sum(p * t for p, t in pairs)
        return lambda s: mp.fsum(real(p) * mp.exp(-s * real(t / mean)) for p, t in pairs)
    mean = sum(p / rate for p, rate in pairs)
    return lambda s: mp.fsum(real(p) / (1 + s / real(rate * mean)) for p, rate in pairs)


def stationary(matrix):
    size = len(matrix)
    system = mp.matrix(matrix).T - mp.eye(size)
    system[size - 1, :] = mp.ones(1, size)
    return list(mp.lu_solve(system, mp.matrix([0] * (size - 1) + [1])))


def state_measures(present, found, m, offered_rate, is_capped):
    """The measures that follow from the two laws of the number in the system."""
    joining = found[:-1] if is_capped else found
    rate = offered_rate * mp.fsum(joining)
    result = {
        "p0": present[0],
        "L_arrival": mp.fdot(found, range(len(found))),
        "effective_arrival_rate": rate,
    }
    for name, beyond in (("", 0), ("q", m)):
        counts = [max(0, n - beyond) for n in range(len(present))]
        mean = mp.fdot(present, counts)
        result |= {f"L{name}": mean, f"W{name}": mean / rate}
        result[f"L{name}_sd"] = mp.sqrt(mp.fdot(present, [(n - mean) ** 2 for n in counts]))
    result["busy_servers"] = mp.fdot(present, [min(n, m) for n in range(len(present))])
    result["p_wait"] = mp.fsum(joining[m:]) / mp.fsum(joining)
    result |= {f"P(N={n})": p for n, p in enumerate(present)} | {f"P(Na={n})": p for n, p in enumerate(found)}
    result |= {f"P(N>{n})": mp.fsum(present[n + 1 :]) for n in range(len(present))}
    return result | ({"p_block": found[-1]} if is_capped else {})


def time_measures(joining, m, theta, t):
    """One customer's stay as an absorbing chain: waiting behind j others, then in service, then gone."""
    total, places = mp.fsum(joining), max(0, len(joining) - m)
    start = mp.matrix([[mp.fsum(joining[:m]) / total, *(p / total for p in joining[m:])]])
    stay = mp.zeros(places + 1)
    stay[0, 0] = -1
    for j in range(places):
        stay[j + 1, j], stay[j + 1, j + 1] = m + j * theta, -(m + (j + 1) * theta)
    wait, ones = stay.copy(), mp.ones(places + 1, 1)
    wait[0, 0], waiting = 0, mp.matrix([0] + [1] * places)
    after, frozen = start * expm(stay * real(t)), start * expm(wait * real(t))
    sojourn = (-stay) ** -1
    means = {"W": ones, "Wq": waiting}
    result = {f"service_level({t})": frozen[0] * total}
    for name, counted in means.items():
        dwell = sojourn * mp.diag(list(counted))
        first, second = (start * dwell * ones)[0], 2 * (start * dwell * dwell * ones)[0]
        result |= {f"P({name}>{t})": (after * counted)[0], f"P({name}<={t})": 1 - (after * counted)[0]}
        result |= {f"pdf({name},{t})": -(after * stay * counted)[0], f"{name}_sd": mp.sqrt(second - first**2)}
    return result


def markov(load, m, capacity=None, population=None, patience=None, t="1"):
    """A finite M/M/m queue."""
    top, theta = min(n for n in (capacity, population) if n), 1 / real(patience) if patience else 0
    births = [real(load) * (population - n if population else 1) for n in range(top + 1)]
    weights = [mp.one]
    for n in range(1, top + 1):
        weights.append(weights[-1] * births[n - 1] / (min(n, m) + max(0, n - m) * theta))
    present = [w / mp.fsum(weights) for w in weights]
    rate = mp.fdot(present, births)
    found = [p * birth / rate for p, birth in zip(present, births, strict=True)]
    result = state_measures(present, found, m, rate, capacity == top)
    if patience:
        result["p_abandon"] = theta * result["Lq"] / rate
    return result | time_measures(found[:-1], m, theta, t)


def transient(births, deaths, start, t):
    """The law at time t of a finite chain, by the matrix exponential."""
    generator = mp.zeros(len(births))
    for n in range(len(births) - 1):
        generator[n, n + 1], generator[n + 1, n] = real(births[n]), real(deaths[n + 1])
    generator -= mp.diag(list(generator * mp.ones(len(births), 1)))
    return list(expm(generator * real(t))[start, :])


def arrival_matrix(spec, load, m, capacity):
    """p_ij of G/M/m/K: the transform of the pure-death generator, by divided differences."""
    with mp.workdps(150 + 60 * capacity):
        rates = [min(n, m) + n * mp.mpf(10) ** -55 for n in range(capacity + 1)]
        rows, level = {}, [transform(spec)(rate / real(load)) for rate in rates]
        for drop in range(capacity + 1):
            for j, value in enumerate(level):
                rows[j + drop, j] = value * mp.fprod(-rate for rate in rates[j + 1 : j + drop + 1])
            level = [(b - a) / (rates[j + drop + 1] - rates[j]) for j, (a, b) in enumerate(pairwise(level))]
    states = range(capacity + 1)
    return [[rows.get((min(i + 1, capacity), j), 0) for j in states] for i in states]


def gmmk(spec, load, m, capacity, t="1"):
    """G/M/m/K. Good to about 45 digits of the largest probability."""
    found = stationary(arrival_matrix(spec, load, m, capacity))
    present = [real(load) * r / min(n, m) for n, r in enumerate(found[:-1], 1)]
    result = state_measures([1 - mp.fsum(present), *present], found, m, real(load), True)
    return result | time_measures(found[:-1], m, 0, t)


def mg1k(spec, load, capacity):
    """M/G/1/K, with the arrival counts by numerical differentiation."""
    counts = mp.taylor(lambda z: transform(spec)(real(load) * (1 - z)), 0, capacity, chop=False)
    rows = [([0] * max(0, i - 1) + counts)[: capacity - 1] for i in range(capacity)]
    left = stationary([[*row, 1 - mp.fsum(row)] for row in rows])
    present = [p / (left[0] + real(load)) for p in left]
    present.append(1 - mp.fsum(present))
    return state_measures(present, present, 1, real(load), True)


def discrete_wait_tail(chances, rate, t):
    """P(Wq > t) in M/G/1 with service times and chances as fractions: Erlang's sum, generalised."""
    rate, t = Fraction(rate), Fraction(t)
    weights = {time: real(chance) for time, chance in chances.items()}
    point = cache(lambda s: (real(rate * (s - t)), mp.exp(real(rate * (t - s)))))
    sums, total, n = {0: mp.one}, 0, 0
    while sums:
        total += mp.fsum(p * point(s)[0] ** n * point(s)[1] for s, p in sums.items()) / mp.factorial(n)
        following = {}
        for s, p in sums.items():
            for time, chance in weights.items():
                if s + time <= t:
                    following[s + time] = following.get(s + time, 0) + p * chance
        sums, n = following, n + 1
    return 1 - real(1 - rate * sum(time * p for time, p in chances.items())) * total


def delayed_times(parts, rate, t, mean=None):
    """Tails and densities in M/G/1, by Beneš' series in powers of 1/s, one sum of delays at a time.

    A part (p, c, μ) is a chance p of the delay c, followed by an exponential time of rate μ unless μ is 0.
    With `mean`, parts beyond t may be left out. A rate of 0 gives the service law itself.
    """
    rate, t = Fraction(rate), Fraction(t)
    mean = mean or sum(p * (c + (1 / Fraction(mu) if mu else 0)) for p, c, mu in parts)
    size = 60 + int(4 * t * (2 * rate + max(mu for _, _, mu in parts)))
    arrivals, parts = real(rate), [(real(p), c, real(mu)) for p, c, mu in parts]
    result, due = dict.fromkeys(["P(Wq<=", "P(W<=", "pdf(Wq,", "pdf(W,"], mp.zero), {0: [0] * size}
    while due:
        # F = (1 − ρ)/s + λ(F − B·F)/s, where `stay` is the part of B·F that starts at this delay.
        start = min(due)
        stay, wait = due.pop(start), [real(0 if start else 1 - rate * mean)]
        phases = {mu: mp.zero for _, _, mu in parts if mu}
        served = {mu: [] for mu in phases} | {0: wait}
        for n in range(size):
            for mu, phase in phases.items():
                served[mu].append(phase)
                phases[mu] = mu * (wait[n] - phase)
            stay[n] += mp.fsum(p * served[mu][n] for p, c, mu in parts if not c)
            wait.append(arrivals * (wait[n] - stay[n]))
        for p, c, mu in parts:
            if c and start + c <= t:
                later = due.get(start + c, [0] * size)
                due[start + c] = [a + p * b for a, b in zip(later, served[mu], strict=False)]
        powers = list(accumulate((real((t - start) / n) for n in range(1, size)), mul, initial=mp.one))
        for name, series in (("Wq", wait), ("W", stay)):
            result[f"P({name}<="] += mp.fdot(series, powers)
            result[f"pdf({name},"] += mp.fdot(series[1:], powers)
    result |= {f"P({name}>": 1 - result[f"P({name}<="] for name in ("Wq", "W")}
    return {f"{key}{t})": value for key, value in result.items()}


def inverted_tails(spec, load, t):
    """P(Wq > t) and P(W > t) in M/G/1 with a smooth law, by mpmath's own inversion."""
    # The three inversions take the transforms at the same points.
    service, rho = cache(transform(spec)), real(load)

    @cache
    def wait(s):
        return (1 - rho) * s / (s - rho + rho * service(s))

    with mp.workdps(60):
        return {
            f"P(Wq>{t})": mp.invertlaplace(lambda s: (1 - wait(s)) / s, real(t), method="cohen"),
            f"P(W>{t})": mp.invertlaplace(lambda s: (1 - wait(s) * service(s)) / s, real(t), method="cohen"),
            f"pdf(W,{t})": mp.invertlaplace(lambda s: wait(s) * service(s), real(t), method="cohen"),
        }
