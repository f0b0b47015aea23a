"""Arrivals whose rate moves."""
