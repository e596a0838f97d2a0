"""General integers: a search that solves continuous problems with other bounds and starts."""
