"""A stub with kinks or switches as a smooth one, so that the ASL can say where it is undefined."""

from pathlib import Path

import numpy as np

from ampl_driver.reading.stub import Stub
from ampl_driver.symbolic.functions import ImportedFunctions
from ampl_driver.symbolic.reader import read_expressions
from ampl_driver.symbolic.writer import write_stub
from mpecopt.expressions.evaluation import Values
from mpecopt.problem import Vector
from mpecopt.reductions.outcomes import Outcomes, with_steps_for_kinks


def smooth_at(
    stub: Stub, objective: int | None, x: Vector, scratch: Path | None
) -> tuple[Stub, Vector]:
    """A smooth stub with one objective, and a point at which it does what this one does at x."""
    expressions = read_expressions(stub, objective, ImportedFunctions(stub, scratch))
    outcomes = Outcomes(with_steps_for_kinks(expressions), {})
    smooth, further = write_stub(outcomes.expressions, stub)
    values = Values(x, np.nan_to_num(outcomes.following(np.zeros(0))(x)))
    return smooth, np.append(x, np.nan_to_num(values.of(further)))
