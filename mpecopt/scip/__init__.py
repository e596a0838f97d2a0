"""A program with pairs and integers goes to SCIP, and a point and a bound come back."""
