"""A model's functions as one graph of expressions, which every client is read into.

Nothing here recurses, so an expression may be of any depth.
"""
