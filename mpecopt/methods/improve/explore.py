"""Once a point is certified, a bounded search for a lower one that is certified too."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from mpecopt.engine.budget import Budget
from mpecopt.engine.lpecs import descent_goal, plain_lpec, solve_lpec
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.methods import tree
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.methods.improve import flips
from mpecopt.methods.two_phase.confirmation import can_be_confirmed
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions, phase_two
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import SCHOLTES
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import NlpSettings

FEWEST_ITERATIONS = 10  # with less than this, a search could not finish one NLP
GAIN = 1e-6  # a point must be lower by this, relatively, to count as another minimum
WIDTHS = (1.0, 0.1)  # of the wide LPECs, relative to the point's largest entry
MILP_PAIRS, NODES = 30, 20  # a wide LPEC with more open pairs is only relaxed and rounded
TREE_PAIRS = 3
PATIENCE = StallTest(20, absolute=1e-4)


def explore(run: Run, rules: PhaseTwoOptions, budget: Budget) -> None:
    run = run.limited_to(budget.iterations(run.form.nlp))
    if run.allowance.iterations < FEWEST_ITERATIONS or not _has_objective(run):
        return
    for candidate in _candidates(run):
        if candidate.point.gain_over(run.best.point) > GAIN:
            verdict = phase_two(run, candidate, rules)
            if can_be_confirmed(run, verdict, rules):
                run.keep(verdict)


def _candidates(run: Run) -> Iterator[Candidate]:
    few, model = len(run.form.pairs) <= TREE_PAIRS, run.form.model
    if _promising(run, run.best):
        # A tree also sees the curvature that an LPEC misses, but only a small one can be finished.
        yield from tree.lower_points(run) if few else chain(_wide_lpecs(run), flips.flipped(run))
    elif few and len(model.linear_rows) < model.m:  # a local relaxation promises little then
        branches, (point, branch) = Branches(run), Candidate.at(run.best.point)
        for flipped in np.eye(len(branch), dtype=bool):
            if candidate := branches.attempt(
                branch ^ flipped, point, NlpSettings(stall_test=PATIENCE)
            ):
                yield candidate


def _has_objective(run: Run) -> bool:
    return bool(run.best.point.gradient.any() or run.start.gradient.any())


def _promising(run: Run, best: Verdict) -> bool:
    """Not if the loosest relaxation did no better, and so the pairs cost nothing."""
    loosest = next((nlp for nlp in run.findings.nlps if nlp.status is NlpStatus.SOLVED), None)
    if loosest and loosest.relaxation is SCHOLTES:
        value, unit = loosest.objective, run.form.model.objective_scale
        if abs(value - best.point.objective) <= GAIN * max(abs(value), unit):
            return False
    return len(flips.restraining(run, best)) > 0


def _wide_lpecs(run: Run) -> Iterator[Candidate]:
    """A trust region that takes in other branches. It is exact where the problem is linear."""
    options, widths, branches = run.options, list(WIDTHS), Branches(run)
    while widths and not run.spent:
        point = run.best.point
        radius = widths.pop(0) * max(float(np.abs(point.z).max()), 1.0)
        at = plain_lpec(run, point, radius)
        nodes = min(NODES, options.nodelim) if at.lpec.open_pairs().sum() <= MILP_PAIRS else 0
        goal = replace(descent_goal(run, nodes), enough=-np.inf) if nodes else descent_goal(run, 0)
        solution = solve_lpec(run, at, goal)
        descends = solution.slope < -options.opttol
        if descends and (candidate := branches.attempt(solution.branch, point, NlpSettings())):
            yield candidate
        if run.best.point is not point:
            widths = list(WIDTHS)
