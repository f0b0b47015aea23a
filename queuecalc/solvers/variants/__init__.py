"""Queues with a patience of any law, arrivals in groups, setup times or vacations."""
