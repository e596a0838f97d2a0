"""Decides a claim by the cheapest means: its bounds, an LP, trees of LPs, and last a MILP."""

from dataclasses import dataclass, replace

import numpy as np

from mpecopt.formulation.sparse import maxima, sums
from mpecopt.lpec.big_m import TOLERANCE, SolverFor, big_m
from mpecopt.lpec.branching import Trees
from mpecopt.lpec.claim import Claim
from mpecopt.lpec.duality import check
from mpecopt.lpec.perturbed import Leaf, PerturbedLp
from mpecopt.lpec.program import Goal
from mpecopt.problem import Mask, Vector

# Nodes times nonzeros: of the trees that are tried at once, and of those that precede a MILP.
QUICK_WORK, TREE_WORK, NODE_OVERHEAD = 3e4, 1e6, 1000
DIVE_DEPTH = 6  # the last LP of a dive closes all pairs
PERTURBATIONS = 2  # the dual tolerance depends on the multipliers, so a second may be needed
MILP_SHARE = 0.1  # of opttol; a MILP's bound is one sum over all variables, so it gets less


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A proof, or a step that seems to descend, or neither."""

    proof: str = ""  # as in `Certificate`
    residuals: Vector | None = None  # of each variable's dual_tolerance, if not all of it
    multipliers: Vector | None = None  # if one set of them proves it all
    step: Vector | None = None
    nodes: int = 0


def by_multipliers(claim: Claim, multipliers: Vector) -> Decision:
    known = check(claim, multipliers)
    if not known.holds.all():
        return Decision()
    return Decision(proof="multipliers", residuals=known.residuals, multipliers=known.multipliers)


class Prover:
    """A second call of `decide`, with more nodes, goes on where the first one ended."""

    def __init__(self, claim: Claim, estimates: Vector, solver_for: SolverFor) -> None:
        self._claim, self._solver_for = claim, solver_for
        self._known = check(claim, estimates)
        self._part = claim.part(~self._known.holds)
        self._trees: Trees | None = None
        self._decision: Decision | None = None
        self._nodes = 0  # the most that were allowed so far
        self._perturbations = 0  # how often the LP was charged anew; at first it is not at all
        self._failed: Leaf | None = None  # the last leaf that kept the pairs and proved nothing

    def settled(self, nodes: int) -> Decision | None:
        """The decision, if a further call with so many nodes would not change it."""
        known = self._decision
        return known if known and (nodes <= self._nodes or self._is_final(known, nodes)) else None

    def decide(self, goal: Goal) -> Decision:
        """A plain LP is much the quicker, but it takes noise for descent."""
        self._nodes, nodes = goal.nodes, 0
        while True:
            decision = self._decision or self._by_lps()
            if self._trees and not (decision.proof or self._failed):
                decision = self._by_branching(self._trees, goal)
            self._decision, nodes = replace(decision, nodes=0), nodes + decision.nodes
            if not self._failed or self._is_final(decision, goal.nodes):
                return replace(decision, nodes=nodes)
            claim = self._part.claim
            claim = replace(
                claim, dual_tolerance=claim.dual_tolerance_with(self._failed.check.multipliers)
            )
            self._part, self._perturbations = (
                replace(self._part, claim=claim),
                self._perturbations + 1,
            )
            self._decision = self._trees = self._failed = None

    def _is_final(self, decision: Decision, nodes: int) -> bool:
        """Without nodes, a step is only a proposal, and need not be free of idle moves."""
        claim, step = self._claim, decision.step
        if step is not None and not nodes and claim.lpec.cost @ step < -claim.opttol:
            return True
        if decision.proof or (step is not None and claim.gains_by(step)):
            return True
        return self._perturbations == PERTURBATIONS if self._failed else self._trees is None

    def _by_lps(self) -> Decision:
        known, claim = self._known, self._part.claim
        if known.holds.all():
            proof = "multipliers" if known.multipliers.any() else "bounds"
            return Decision(proof=proof, residuals=known.residuals, multipliers=known.multipliers)
        self._lp = PerturbedLp(claim, self._solver_for, both_ways=self._perturbations > 0)
        if not (root := self._lp.solve(np.zeros((2, len(claim.lpec.pairs)), bool))):
            return Decision()
        if root.check.holds.all():
            multipliers = known.multipliers * known.holds[self._claim.row_groups]
            multipliers[self._part.rows] = root.check.multipliers
            residuals = known.residuals.copy()
            residuals[self._part.variables] = root.check.residuals
            return Decision(proof="lp", residuals=residuals, multipliers=multipliers)

        self._trees = Trees(self._lp, root)
        if (self._trees.stuck == self._trees.unproved).all():
            return self._descent(root, self._trees.stuck)
        for frees in (False, True):
            if (decision := self._dive(root, frees)).step is not None:
                return decision
        self._failed = None
        return Decision()

    def _dive(self, leaf: Leaf, frees: bool) -> Decision:
        """Closes a side of all pairs that the step breaks, again and again.

        That is the smaller side of a biactive pair, or if it `frees`, the side that is not held.
        """
        pairs, branch = self._lp.claim.lpec.pairs, self._lp.claim.lpec.branch
        closed, biactive = np.zeros((2, len(pairs)), bool), (pairs.bound == 0).all(axis=0)
        for depth in range(DIVE_DEPTH):
            a, b = pairs.sides(leaf.step)
            if leaf.check.holds.all() or not (broken := np.minimum(a, b) > TOLERANCE).any():
                break
            chosen = np.where(biactive, ~branch if frees and not depth else a > b, branch)
            if frees and not depth and (chosen == np.where(biactive, a > b, branch))[broken].all():
                return Decision()
            closed |= (
                np.stack([~chosen, chosen])
                & (broken | (depth == DIVE_DEPTH - 1))
                & ~closed.any(axis=0)
            )
            if not (deeper := self._lp.solve(closed)):
                return Decision()
            leaf = deeper
        return self._descent(leaf, ~leaf.check.holds)

    def _by_branching(self, trees: Trees, goal: Goal) -> Decision:
        before, size = trees.nodes, len(self._part.claim.lpec.values) + NODE_OVERHEAD
        trees.grow(min(goal.nodes, int(TREE_WORK / size)) or int(QUICK_WORK / size))
        decision = Decision()
        if trees.stuck.any():
            decision = self._descent(trees.leaf, trees.stuck)
        elif not trees.unproved.any():
            decision = Decision(proof="tree")
        elif goal.nodes:
            decision, self._trees = self._by_milp(trees.unproved, goal), None
        return replace(decision, nodes=decision.nodes + trees.nodes - before)

    def _on_branch(self, branch: Mask) -> Decision:
        leaf = self._lp.solve(np.stack([~branch, branch]))
        return self._descent(leaf, ~leaf.check.holds) if leaf else Decision()

    def _descent(self, leaf: Leaf, failing: Mask) -> Decision:
        """The leaf's step in those groups in which it gains, and keeps the pairs."""
        claim, pairs = self._part.claim, self._part.claim.lpec.pairs
        self._failed = leaf if failing.any() else None
        apart = maxima(
            claim.groups[pairs.index[0]], pairs.sides(leaf.step).min(axis=0), claim.count
        )
        gains = sums(claim.groups, claim.lpec.cost * leaf.step, claim.count) < 0
        if not (moving := failing & gains & (apart <= TOLERANCE)).any():
            return Decision()
        step = np.zeros(len(self._claim.groups))
        step[self._part.variables] = leaf.step * moving[claim.groups]
        return Decision(step=step)

    def _by_milp(self, unproved: Mask, goal: Goal) -> Decision:
        """Its bound is the solver's word, so it stands only if a second solve confirms it."""
        claim, part = self._lp.claim, self._lp.claim.part(unproved)
        lpec, nodes = PerturbedLp(part.claim, self._solver_for, both_ways=True).lpec, 0
        solver, size = self._solver_for(big_m(lpec)), len(lpec.cost)
        goal = replace(goal, proved=-MILP_SHARE * claim.opttol)
        for second_opinion in (False, True):
            found = solver.branch_and_bound(
                np.r_[np.zeros(size), lpec.branch], goal, second_opinion
            )
            nodes += found.nodes
            if found.columns is not None and lpec.cost @ found.columns[:size] < goal.proved:
                branch = claim.lpec.branch.copy()
                branch[part.variables[claim.lpec.pairs.index[0]]] = found.columns[size:] > 0.5
                return replace(self._on_branch(branch), nodes=nodes)
            if not abs(found.bound) <= -goal.proved:  # the zero step caps a true bound
                return Decision(nodes=nodes)
        return Decision(proof="milp", nodes=nodes)
