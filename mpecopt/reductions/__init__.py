"""Kinks, switches and SOS sets, restated on the graph as smooth functions and pairs.

What a reduction builds depends on the graph alone. Bounds, parameters and starts are data, which
`apply` carries to the reduced model; `invert` carries a result back. See `chain` for the order.
"""
