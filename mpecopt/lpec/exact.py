"""Solves an LPEC globally, by the cheapest means that meets the goal."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mpecopt.lpec import bounds_only
from mpecopt.lpec.big_m import TOLERANCE, Milp, Solver, big_m, lpec_multipliers
from mpecopt.lpec.duality import dual_bound
from mpecopt.lpec.program import Answer, Goal, Lpec
from mpecopt.problem import Mask, Vector


def solve(
    lpec: Lpec, goal: Goal, solver_for: Callable[[Milp], Solver], rounding: bool = True
) -> Answer:
    """Tries the linear-time solver, the LP relaxation, branches near that, and then the MILP."""
    if (lpec.lower > lpec.upper).any():
        return Answer(bound=np.inf, proof="bounds")
    if answer := bounds_only.solve(lpec):
        return answer
    milp, n, is_open = big_m(lpec), len(lpec.cost), lpec.open_pairs()
    solver = solver_for(milp)
    stay: Vector = np.concatenate([np.zeros(n), lpec.branch[is_open].astype(float)])
    zero = stay if _allows_zero(lpec) else None

    def with_step(answer: Answer, columns: Vector | None) -> Answer:
        if columns is None or (slope := float(lpec.cost @ columns[:n])) >= answer.slope:
            return answer
        branch = lpec.branch.copy()
        branch[is_open] = columns[n:] > 0.5
        return replace(answer, slope=slope, step=columns[:n], branch=branch)

    def done(answer: Answer) -> bool:
        optimal = answer.slope <= answer.bound + TOLERANCE
        return optimal or answer.bound >= goal.proved or answer.slope < goal.enough

    relaxed, answer = solver.relaxation(milp.lower, milp.upper), Answer()
    if relaxed.infeasible and zero is None:
        return Answer(bound=np.inf, proof="lp")
    if relaxed.multipliers is not None:
        answer = dual_bound(lpec, lpec_multipliers(lpec, milp, relaxed.multipliers), "lp")
    answer, start = with_step(answer, zero), zero
    if relaxed.columns is not None and not done(answer):
        step = relaxed.columns[:n]
        nearest = lpec.branch_of(step, TOLERANCE)[is_open]
        if lpec.pairs.residual(step) <= TOLERANCE:
            return with_step(answer, np.concatenate([step, nearest]))
        for branch in _roundings(lpec, step) if rounding else ():
            if done(answer):
                break
            lower, upper = milp.lower.copy(), milp.upper.copy()
            lower[n:] = upper[n:] = branch[is_open]
            rounded = solver.relaxation(lower, upper).columns
            if (better := with_step(answer, rounded)) is not answer:
                answer, start = better, rounded
    if done(answer) or not milp.binaries or not goal.nodes:
        return answer

    found = solver.branch_and_bound(start, goal)
    answer = replace(with_step(answer, found.columns), nodes=found.nodes)
    # A bound above a known step is a numerical failure, not a proof.
    if answer.bound < found.bound <= answer.slope + abs(goal.proved) / 2:
        bound = min(found.bound, answer.slope)
        return replace(answer, bound=bound, proof="milp", multipliers=None)
    return answer


def _roundings(lpec: Lpec, step: Vector) -> Iterator[Mask]:
    """The branch nearest to a relaxed step, and the one that frees each held side that it moves."""
    yield (nearest := lpec.branch_of(step, TOLERANCE))
    a, b = lpec.pairs.sides(step)
    freeing = lpec.branch ^ (np.where(lpec.branch, b, a) > TOLERANCE)
    if (freeing != nearest).any():
        yield freeing


def _allows_zero(lpec: Lpec) -> bool:
    zero = np.zeros_like(lpec.cost)
    within = (lpec.lower <= 0).all() and (lpec.upper >= 0).all()
    rows_hold = (lpec.row_lower <= 0).all() and (lpec.row_upper >= 0).all()
    return bool(within and rows_hold and lpec.pairs.residual(zero) == 0)
