"""Floor 4: the one gate to "solved", and the class of a point."""
