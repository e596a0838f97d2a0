"""How a certified point moves with the data. Start at `point.py`; docs/sensitivity.md has the idea.

The *quantities* are the variables followed by the rows. With their multipliers y, the gradient of
objective + y @ quantities is zero, so y is positive at an upper bound and negative at a lower one.
"""
