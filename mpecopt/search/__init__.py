"""Integers, regions, further starts and SCIP's proposals, as changes of bounds and starts."""
