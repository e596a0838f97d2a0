"""The Scholtes relaxation and the two penalties, each as a homotopy to the end (Section 5.1)."""

from mpecopt.classic.verdict import verdict
from mpecopt.homotopy import homotopy
from mpecopt.nlp.program import Ending
from mpecopt.nlp.tuning import Accuracy, Demand
from mpecopt.outcome import Outcome
from mpecopt.point import Point
from mpecopt.run import Run

COMPLEMENTARY = 1e-9  # the largest product at which the homotopy ends


def relaxation_method(run: Run, start: Point) -> Outcome:
    run.phase = kind = run.options.method
    for solution in homotopy(run, kind, start, Demand(Accuracy.POLISH), bold=False):
        point = solution.point
        # A penalty's constraints do not tighten, so a larger weight may yet help.
        if point is None or (solution.iterate.ending is Ending.INFEASIBLE and kind == "scholtes"):
            break
        products = run.form.pairs.sides(point.z).prod(axis=0)
        if solution.solved and run.feasible(point) and products.max(initial=0.0) <= COMPLEMENTARY:
            break
    return verdict(run, solution)
