"""How a factorisation or a solve fails."""

import numpy as np

from mpecopt.problem import Vector


class Singular(ArithmeticError):
    pass


def finite(values: Vector) -> Vector:
    if not np.isfinite(values).all():
        raise Singular
    return values
