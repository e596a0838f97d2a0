"""The decisions: what to solve next."""
