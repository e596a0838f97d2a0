"""Bilevel programs and games: solves on the followers' conditions, and checks of their optima."""
