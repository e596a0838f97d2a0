"""The commands `mpecopt`, `mpecopt-models` and `mpecopt-batch`."""
