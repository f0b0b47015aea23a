"""Arithmetic to any precision. Knows nothing of laws or queues."""
