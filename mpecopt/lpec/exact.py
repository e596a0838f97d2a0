"""Finds a step of an LPEC, or its best one, by the cheapest means that meets the goal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpecopt.lpec import separable
from mpecopt.lpec.big_m import TOLERANCE, Milp, MilpSolver, SolverFor, big_m
from mpecopt.lpec.program import Goal, Lpec, LpecSolution
from mpecopt.problem import Mask, Vector


def solve(lpec: Lpec, goal: Goal, solver_for: SolverFor, rounding: bool = True) -> LpecSolution:
    """Tries the linear-time solver, the LP relaxation, branches near that, and then the MILP."""
    if (lpec.lower > lpec.upper).any():
        return LpecSolution(bound=np.inf)
    if solution := separable.solve(lpec):
        return solution
    solver = solver_for(milp := big_m(lpec))
    solution = _by_lps(lpec, milp, goal, solver, rounding)
    if solution.final or _done(solution, goal) or not milp.binaries or not goal.nodes:
        return solution

    start = None
    if solution.step is not None and solution.branch is not None:
        start = np.r_[solution.step, solution.branch[lpec.open_pairs()]]
    found = solver.branch_and_bound(start, goal)
    solution = replace(_with_step(lpec, solution, found.columns), nodes=found.nodes)
    return replace(solution, bound=min(max(solution.bound, found.bound), solution.slope))


def _by_lps(lpec: Lpec, milp: Milp, goal: Goal, solver: MilpSolver, rounding: bool) -> LpecSolution:
    n, is_open = len(lpec.cost), lpec.open_pairs()
    zero = np.r_[np.zeros(n), lpec.branch[is_open]] if _allows_zero(lpec) else None
    relaxed, solution = solver.relaxation(milp.lower, milp.upper, milp.cost), LpecSolution()
    if relaxed.infeasible and zero is None:
        return LpecSolution(bound=np.inf)
    if relaxed.columns is not None:
        solution = LpecSolution(bound=float(milp.cost @ relaxed.columns))
    solution = _with_step(lpec, solution, zero)
    if relaxed.columns is None or _done(solution, goal):
        return solution
    step = relaxed.columns[:n]
    if lpec.pairs.residual(step) <= TOLERANCE:
        columns = np.r_[step, lpec.branch_of(step, TOLERANCE)[is_open]]
        return replace(_with_step(lpec, solution, columns), final=True)
    for branch in _roundings(lpec, step) if rounding else ():
        if not _done(solution, goal):
            lower, upper = milp.lower.copy(), milp.upper.copy()
            lower[n:] = upper[n:] = branch[is_open]
            solution = _with_step(
                lpec, solution, solver.relaxation(lower, upper, milp.cost).columns
            )
    return solution


def _with_step(lpec: Lpec, solution: LpecSolution, columns: Vector | None) -> LpecSolution:
    n = len(lpec.cost)
    if columns is None or (slope := float(lpec.cost @ columns[:n])) >= solution.slope:
        return solution
    branch = lpec.branch.copy()
    branch[lpec.open_pairs()] = columns[n:] > 0.5
    return replace(solution, slope=slope, step=columns[:n], branch=branch)


def _done(solution: LpecSolution, goal: Goal) -> bool:
    optimal = solution.slope <= solution.bound + TOLERANCE
    return optimal or solution.bound >= goal.proved or solution.slope < goal.enough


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
