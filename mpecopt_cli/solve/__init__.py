"""The `mpecopt` command, which solves one model."""
