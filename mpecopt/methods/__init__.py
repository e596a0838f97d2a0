"""Floor 5: the decisions."""
