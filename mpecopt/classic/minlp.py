"""Nonlinear branch and bound over the pairs, to the node limit (Section 5.1)."""

from dataclasses import replace

from mpecopt import certificate
from mpecopt.outcome import Outcome
from mpecopt.point import Point
from mpecopt.result import Status
from mpecopt.run import Run
from mpecopt.tree import Tree


def minlp(run: Run, start: Point) -> Outcome:
    run.phase = "minlp"
    tree, best = Tree(run, start), None
    for _ in range(run.options.nodelim):
        if found := tree.solve_node(best.objective if best else None):
            best = found[0]
        if tree.exhausted:
            break
    if best is None:
        ended = Status.INFEASIBLE if tree.all_solved else Status.FAILED
        return Outcome(ended if tree.exhausted else Status.ITERATION_LIMIT, run.best.point)
    outcome = certificate.judge(run, best)
    if tree.exhausted:
        return outcome
    status = outcome.status if outcome.certificate else Status.ITERATION_LIMIT
    return replace(outcome, status=status, detail="the search ended at its node limit")
