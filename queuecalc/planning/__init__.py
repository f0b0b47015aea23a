"""Checks, searches, sweeps and batches, on any model."""
