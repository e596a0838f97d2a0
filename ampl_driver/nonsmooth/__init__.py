"""Kinks, conditions and SOS sets. The ASL gets their operators wrong, so it never sees one.

`selectors` gives the user's own functions. `lifting` restates the model as a smooth one with more
pairs, which `attempts` solves and `translation` brings back. `sides` looks across each switch.
"""
