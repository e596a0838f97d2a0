"""The paper's pairs 0 <= a ⊥ b >= 0, where a and b are distances of variables from a bound."""

from dataclasses import dataclass

import numpy as np

from mpecopt.problem import Indices, Mask, Vector


@dataclass(frozen=True)
class Complementarity:
    """Each array has two rows, for a and b, and a column for each pair.

    A side is sign * (z[index] - bound). A *branch* is a boolean vector over the pairs, the paper's
    y: where it is true, a may be positive and b is zero; where it is false, the reverse.
    """

    index: Indices
    sign: Vector
    bound: Vector

    def __len__(self) -> int:
        return int(self.index.shape[1])

    def select(self, pairs: Mask | Indices) -> "Complementarity":
        return Complementarity(self.index[:, pairs], self.sign[:, pairs], self.bound[:, pairs])

    def sides(self, z: Vector) -> Vector:
        return self.sign * (z[self.index] - self.bound)

    def residual(self, z: Vector) -> float:
        return float(self.sides(z).min(axis=0).max(initial=0.0))

    def nearest_branch(self, z: Vector) -> Mask:
        a, b = self.sides(z)
        return np.asarray(a > b)

    def close(self, sides: Mask, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The bounds that also keep the chosen sides from being positive. They may cross."""
        lower, upper = lower.copy(), upper.copy()
        rising, falling = sides & (self.sign > 0), sides & (self.sign < 0)
        np.minimum.at(upper, self.index[rising], self.bound[rising])
        np.maximum.at(lower, self.index[falling], self.bound[falling])
        return lower, upper

    def decided(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector, Mask]:
        """The bounds with each side at zero whose partner cannot be, and the pairs still open."""
        positive = np.minimum(self.sides(lower), self.sides(upper)) > 0
        closed = self.close(positive[::-1], lower, upper)
        if (closed[0] <= closed[1]).all():  # or else the method is left to show what conflicts
            lower, upper = closed
        return lower, upper, np.maximum(self.sides(lower), self.sides(upper)).min(axis=0) > 0

    def on_branch(self, branch: Mask, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        return self.close(np.stack([~branch, branch]), lower, upper)
