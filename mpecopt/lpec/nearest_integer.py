"""An integer point of a polyhedron near a given one, as a MILP on HiGHS."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from mpecopt.lpec.highs import Session
from mpecopt.problem import Indices, Vector

GAP = 0.5  # any point that is about as near will do


class Polyhedron(NamedTuple):
    """The entries are sorted by row."""

    rows: Indices
    columns: Indices
    values: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector


class Nearest(NamedTuple):
    values: Vector | None  # of the integer variables
    infeasible: bool
    nodes: int


def nearest_integer(
    region: Polyhedron, integers: Indices, target: Vector, settings: dict[str, Any]
) -> Nearest:
    """min sum(d) with -d <= x[integers] - target <= d. `settings` has HiGHS's limits."""
    size, count = len(region.lower), len(integers)
    highs = Session()
    always = {"output_flag": False, "mip_rel_gap": GAP, "small_matrix_value": 1e-12}
    for name, value in (always | settings).items():
        highs.setOptionValue(name, value)
    endless, distances = np.full(count, np.inf), size + np.arange(count)
    highs.addVars(size, region.lower, region.upper)
    highs.addVars(count, np.zeros(count), endless)
    highs.changeColsCost(count, distances, np.ones(count))
    highs.changeColsIntegrality(count, integers, np.full(count, highspy.HighsVarType.kInteger))

    def add(
        lower: Vector, upper: Vector, starts: Indices, columns: Indices, values: Vector
    ) -> None:
        highs.addRows(len(lower), lower, upper, len(values), starts, columns, values)

    starts = np.searchsorted(region.rows, np.arange(len(region.row_lower)))
    add(region.row_lower, region.row_upper, starts, region.columns, region.values)
    starts, columns = 2 * np.arange(count), np.column_stack([integers, distances]).ravel()
    add(target, endless, starts, columns, np.tile([1.0, 1.0], count))
    add(-endless, target, starts, columns, np.tile([1.0, -1.0], count))
    highs.run()
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Nearest(
        np.array(highs.getSolution().col_value)[integers].round() + 0.0 if found else None,
        highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible,
        max(info.mip_node_count, 0),
    )
