"""`mpecopt-batch`: every configuration on every model, a table of the runs, and its figures."""
