"""Searches for lower minima than the first."""
