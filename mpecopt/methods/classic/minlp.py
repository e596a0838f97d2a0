"""Nonlinear branch and bound over the pairs, to the node limit (Section 5.1)."""

from dataclasses import replace

from mpecopt.certification.judge import judge
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.methods.tree import PairTree
from mpecopt.result import Status


def minlp(run: Run) -> Verdict:
    run = run.during("minlp")
    tree, best = PairTree(run), None
    for _ in range(run.options.nodelim):
        if found := tree.solve_node(best.objective if best else None):
            best = found.point
        if tree.exhausted:
            break
    if best is None:
        ended = Status.INFEASIBLE if tree.all_solved else Status.FAILED
        return Verdict(ended if tree.exhausted else Status.ITERATION_LIMIT, run.best.point)
    verdict = judge(run, best)
    if tree.exhausted:
        return verdict
    status = verdict.status if verdict.certificate else Status.ITERATION_LIMIT
    return replace(verdict, status=status, detail="the search ended at its node limit")
