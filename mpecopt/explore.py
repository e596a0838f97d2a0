"""Once a point is certified, a bounded search for a lower one that is certified too."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpecopt import budget, tree
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.subproblem import descent_goal, solve_lpec
from mpecopt.nlp.program import Ending
from mpecopt.nlp.subproblem import solve_branch, warm_start
from mpecopt.outcome import Finished, Outcome
from mpecopt.phase_one import Found
from mpecopt.phase_two import phase_two
from mpecopt.result import Status
from mpecopt.run import Run

WORK = 1e5  # about a hundred iterations on the smallest problems
FEWEST_ITERATIONS = 10  # with less than this, a search could not finish one NLP
GAIN = 1e-6  # a point must be lower by this, relatively, to count as another minimum
WIDTHS = (1.0, 0.1)  # of the wide LPECs, relative to the point's largest entry
MILP_PAIRS, NODES = 30, 20  # a wide LPEC with more open pairs is only relaxed and rounded
TREE_PAIRS = 3


def explore(run: Run, best: Outcome) -> Outcome:
    run.keep(best)
    allowed = budget.affordable(run, WORK)
    if allowed < FEWEST_ITERATIONS or not _promising(run, best):
        return best
    # A tree also sees the curvature that an LPEC misses, but only a small one can be finished.
    small = len(run.form.pairs) <= TREE_PAIRS
    search = tree.lower_points(run, run.start) if small else _wide_lpecs(run)
    try:
        for point, branch in budget.within(run, allowed, "explore", search):
            if point.gain_over(best.point) > GAIN:
                outcome = phase_two(run, point, branch)
                if outcome.certificate:
                    run.keep(best := outcome)
    except Finished as finished:
        if finished.outcome.status is Status.UNBOUNDED:
            return replace(best, detail="the problem appears unbounded on another branch")
    return best


def _promising(run: Run, best: Outcome) -> bool:
    """Not if the loosest relaxation did no better, and so the pairs cost nothing."""
    solved = (step for step in run.history if step.outcome == Ending.SOLVED.value)
    loosest = next(solved, None)
    if loosest and loosest.kind == "scholtes":
        level, unit = run.form.model.sense * loosest.objective, best.point.scale
        if abs(level - best.point.objective) <= GAIN * max(abs(level), unit):
            return False
    return _pairs_restrain(run, best)


def _pairs_restrain(run: Run, outcome: Outcome) -> bool:
    """If no side that is held at zero would rather rise, no other branch promises anything."""
    point, pairs = outcome.point, run.form.pairs
    multipliers = outcome.best_multipliers
    if multipliers is None:
        return len(pairs) > 0
    slopes = pairs.sign * point.reduced_gradient(multipliers)[pairs.index]
    held = pairs.sides(point.z) <= run.options.feastol
    return bool((slopes[held] < -run.options.opttol * point.slope_unit).any())


def _wide_lpecs(run: Run) -> Iterator[Found]:
    """A trust region that takes in other branches. It is exact where the problem is linear."""
    options, widths, tried = run.options, list(WIDTHS), set()
    while widths:
        point = run.best.point
        radius = widths.pop(0) * max(float(np.abs(point.z).max()), 1.0)
        lpec = full_lpec(point, radius, options.feastol)
        nodes = min(NODES, options.nodelim) if lpec.open_pairs().sum() <= MILP_PAIRS else 0
        goal = replace(descent_goal(run, nodes), enough=-np.inf) if nodes else descent_goal(run, 0)
        answer = solve_lpec(run, point, radius, lpec, goal)
        if answer.branch is None or answer.slope >= -options.opttol:
            continue
        if answer.branch.tobytes() not in tried:
            tried.add(answer.branch.tobytes())
            if found := solve_branch(run, answer.branch, warm_start(point)):
                yield found, answer.branch
        if run.best.point is not point:
            widths = list(WIDTHS)
