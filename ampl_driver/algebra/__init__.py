"""Expressions as trees. Only a model with kinks or conditions pays for them."""
