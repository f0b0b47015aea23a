"""A command that describes a model: what it presets, needs and takes."""

from typing import NamedTuple

from queuecalc.model.features import NETWORK, STATE_RATES, UNLIMITED_SERVERS, Feature

RATE_OPTIONS = ("arrival_rate", "interarrival_time", "service_rate", "service_time")


class Command(NamedTuple):
    """`fixed` values may be repeated but not contradicted; `needs` have no default; `takes` are optional."""

    name: str
    kendall: str
    summary: str
    example: str
    fixed: dict[str, str]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    declares: tuple[Feature, ...] = ()
    # The capacity is the number of servers.
    is_loss: bool = False
    # Some of its queues have no exact method.
    may_approximate: bool = False
    # The function that makes the model from the options.
    builder: str = "parsing.builder:build_queue"
    # A batch row for it passes no option's column through, as no stored file can count on that.
    reads_all_columns: bool = False
    # From Kendall's notation: as typed, and the specs that a letter such as H2 allows for an option.
    notation: str = ""
    kinds: tuple[tuple[str, str], ...] = ()

    @property
    def options(self) -> tuple[str, ...]:
        """The options worth showing in its help."""
        has_load = {NETWORK, STATE_RATES, UNLIMITED_SERVERS}.isdisjoint(self.declares)
        return (
            *self.needs,
            *self.takes,
            *RATE_OPTIONS,
            *["rho"] * has_load,
            *["shrinkage"] * {NETWORK, UNLIMITED_SERVERS}.isdisjoint(self.declares),
        )
