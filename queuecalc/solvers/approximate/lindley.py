"""G/G/m with constant or nearly constant service, which no fit of a few phases can resolve.

With constant service, customer n + m follows customer n on the same server, so Lindley's recursion
W' = (W + S − the sum of m gaps)⁺ holds exactly, as it does for any service with one server. It is solved
here as a Markov chain on a lattice. Service that varies a little enters in two ways: the mean of a round's
m services moves every server alike, and the rest is noise that does not outlast its round.

The recursion is from Lindley (1952, The theory of queues with a single server).
"""

import math
from decimal import Decimal

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.solvers.approximate.curve import Curve
from queuecalc.solvers.approximate.fitting import Fitter
from queuecalc.solvers.approximate.lattice import Lattice
from queuecalc.solvers.approximate.summary import WaitSummary

_POINTS = 700
_MOST_FINE_POINTS = 60_000
# The lattice should end where the tail of the wait has fallen by about e^(−_REACH).
_REACH = 16
# A smaller chance of waiting is lost in rounding.
_FAINT = 1e-11


def irregularity(service: Fitter) -> float:
    """∫ F·(1 − F) dt, half the mean difference between two services."""
    width = 12 * math.sqrt(min(service.scv, 1))
    x = np.linspace(max(0, 1 - width), 1 + width, 2001)
    tail = service.survival(x)
    return float(tail @ (1 - tail) * (x[1] - x[0]))


def least_spare(arrival: Fitter, service: Fitter, servers: int) -> float:
    """The least 1 − ρ at which the lattice both resolves one round and reaches the tail."""
    return min(0.05, 0.1 * math.sqrt((arrival.scv + service.scv) / servers))


def in_turn(arrival: Fitter, service: Fitter, servers: int, rho: float) -> WaitSummary | None:
    """Servers taken in strict turn: a bound on Wq, reached while services differ by less than a gap."""
    return _chain(arrival, service, servers, rho, 1, 0.0)


def solve(arrival: Fitter, service: Fitter, servers: int, rho: float) -> WaitSummary | None:
    """The pooled servers' chain, unless the bound is lower."""
    bound = in_turn(arrival, service, servers, rho)
    if servers == 1 or not service.scv:
        return bound
    # The number in service varies by this much more than the common movement accounts for.
    local = max(0.0, irregularity(service) * (1 - min(arrival.scv, 1)) - service.scv) / servers
    pooled = _chain(
        arrival, service, servers, rho, servers, math.sqrt(min(local, service.scv * (1 - 1 / servers)))
    )
    sound = [summary for summary in (bound, pooled) if summary]
    best = min(sound, key=lambda summary: summary.mean_wait, default=None)
    return best and best._replace(
        log_error=best.log_error + min(0.25, 0.02 + 0.5 * math.sqrt(service.scv / max(arrival.scv, 1e-300)))
    )


def _sum_of(law: Fitter, count: int, scale: float, cap: float, step: float) -> Lattice:
    """scale·(the sum of `count` draws) on the multiples of `step`; values beyond `cap` may be put at it."""
    if not law.scv:
        return Lattice(count, 1, np.ones(1)).regridded(scale, step)
    deviation, cap = math.sqrt(min(law.scv, 1e100)), cap / abs(scale)
    low = max(float(law.law.shortest), 1 - 60 * deviation)
    high = max(
        low, min(float(min(law.law.longest or 1e300, 1e300)), cap - (count - 1) * low, 1 + 2000 * deviation)
    )
    fine = max(
        step / abs(scale) / math.sqrt(count) / 3,
        (high - low) / _MOST_FINE_POINTS,
        min(cap - count * low, count * (high - low)) / 1e6,
    )
    edges = low + fine * np.arange(1, math.ceil((high - low) / fine) + 2, dtype=np.float64)
    one = Lattice.of(law.survival(edges), fine, 1 - law.stop_loss(edges[-1] + fine / 2))
    return one.repeated(count, cap).regridded(scale, step)


def _chain(
    arrival: Fitter, service: Fitter, servers: int, rho: float, pooled: int, noise: float
) -> WaitSummary | None:
    spread = min(arrival.dispersion(Decimal(servers / (1 - rho))), arrival.scv) / (servers * rho**2)
    variance = spread + min(service.scv, 100) / pooled
    top = _REACH * variance * rho / (2 * (1 - rho)) + 7 * min(
        math.sqrt(variance + noise**2), 1 + min(service.scv, 9)
    )
    least_top, longest = top / 100, 1 / rho + top
    for _ in range(6):
        step = top / _POINTS
        services = _sum_of(service, pooled, 1 / pooled, longest + top, step)
        gaps = _sum_of(arrival, servers, -1 / (rho * servers), services.points[-1] + top + 7 * noise, step)
        jump = services.plus(gaps)
        tails = _wait_tails(jump, noise)
        if tails[0] >= 1:
            return None
        if tails[0] < _FAINT:
            return WaitSummary(Decimal(math.log(_FAINT)), Decimal(step), Curve.exponential(), 10)
        reached = int((tails > max(tails[0] * math.exp(-_REACH), 1e-14)).sum())
        if tails[_POINTS * 3 // 4] > tails[0] * 1e-4:
            top, log_error = 2 * top, 1.0
        elif reached < _POINTS // 3 and top > least_top:
            top, log_error = max(least_top, top * 1.5 * (reached + 1) / _POINTS), 0.0
        else:
            # A wait that spans few points is mostly the lattice's own blur.
            log_error = 10.0 * (reached < 20)
            break
    # The far end is bent by the lattice's own edge.
    kept = _POINTS * 3 // 4
    curve = Curve(step * np.arange(kept, dtype=np.float64), tails[:kept] / tails[0])
    # The lattice is coarse only near saturation, where the wait is in proportion to a round's variance.
    wait = curve.mean * max(0.5, 1 - jump.blur / (jump.variance + noise**2))
    return WaitSummary(Decimal(math.log(tails[0] / (1 - tails[0]))), Decimal(wait), curve, log_error)


def _wait_tails(jump: Lattice, noise: float) -> Floats:
    """P(Wq > j·step) for Wq = (X + jump + noise)⁺, where X is the last round's mean over the noise."""
    size, width = _POINTS, noise / jump.step
    margin = min(int(7 * width), 2 * size) + 1
    bell = np.exp(-0.5 * (np.arange(-margin, margin + 1) / max(width, 1e-9)) ** 2)
    bell /= bell.sum()
    # Column y + margin is the chance of X + jump = y, from −margin to size − 1; the ends take the rest.
    heads = np.concatenate([[0], jump.chances.cumsum()])
    places = np.arange(-margin, size - 1) - np.arange(size)[:, None] - round(jump.first / jump.step) + 1
    moves = np.diff(heads[places.clip(0, len(heads) - 1)], prepend=0, append=1, axis=1).clip(0)
    following = np.convolve(np.arange(-2 * margin, size + margin).clip(0), bell, "valid").clip(
        0, size - 1 - 1e-9
    )
    below, rows = following.astype(np.int64), np.arange(size + margin)
    landing = np.zeros((size + margin, size))
    landing[rows, below], landing[rows, below + 1] = 1 - (following - below), following - below
    balance = (moves @ landing).T - np.eye(size)
    balance[0] = 1
    offered = np.convolve(np.linalg.solve(balance, np.eye(size)[0]).clip(0) @ moves, bell)
    # A lattice point stands for the cell around it, half of which lies above.
    tails: Floats = (offered[::-1].cumsum()[::-1] - offered / 2)[2 * margin : 2 * margin + size]
    return tails
