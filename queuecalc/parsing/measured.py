"""The specs that name a file. What was read is kept for as long as the file stays the same."""

from functools import lru_cache

from queuecalc.arithmetic.quantities import Quantity
from queuecalc.distributions.binned import Binned
from queuecalc.distributions.empirical import empirical
from queuecalc.distributions.spec import Spec
from queuecalc.files.ordered import Ordered
from queuecalc.files.prometheus import Histogram
from queuecalc.files.reading import Values, read_values
from queuecalc.files.samples import samples_of, series_of
from queuecalc.files.source import fingerprint
from queuecalc.parsing.specs import file_version


@lru_cache(maxsize=4)
def _values(argument: str, instants: bool, version: object) -> Values | Histogram:
    return read_values(argument, instants)


@lru_cache(maxsize=8)
def _spec(argument: str, instants: bool, version: object) -> Spec:
    samples = samples_of(_values(argument, instants, version), instants)
    law = Binned(samples.bins) if samples.bins else empirical(samples.ticks, samples.weights)
    return Spec(law, Quantity(samples.mean, samples.has_unit), None, tuple(samples.notes))


def read_durations(argument: str) -> Spec:
    return _spec(argument, False, file_version(argument, fingerprint))


def read_gaps(argument: str) -> Spec:
    return _spec(argument, True, file_version(argument, fingerprint))


def read_in_order(argument: str, instants: bool, version: object) -> Ordered | None:
    """The values one by one, for a replay. A histogram has none."""
    values = _values(argument, instants, version)
    return None if isinstance(values, Histogram) else series_of(values)
