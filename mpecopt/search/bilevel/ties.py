"""How badly the leader can do at the same decision, if the followers break their ties otherwise.

The solutions of a convex quadratic program, with their multipliers, are those points of its
conditions at which every side that is positive in one solution leaves its partner at zero.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpecopt.expressions.graph import Node
from mpecopt.expressions.walks import degrees, dependents, ordered, variables_of
from mpecopt.formulation.feasibility import AT_LOWER, AT_UPPER
from mpecopt.formulation.sparse import uneven
from mpecopt.problem import Vector
from mpecopt.reductions.draft import Draft, DraftPair
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.result import Status
from mpecopt.search.bilevel.steps import StepProgram
from mpecopt.search.bilevel.subproblems import DerivedSolves, Solved

MATTERS = 1e-4  # relative; of the leader's loss, and of a step
REACH = 1e3  # relative; how far a step goes where the solutions have no bound
DEPTH = 10  # of definitions that rest on other definitions


def remark_on_ties(conditions: Conditions, solved: Solved, solves: DerivedSolves) -> str:
    """Empty if nothing was found that matters. `solved` is a solution of the conditions' draft."""
    x, best = solved.result.x, solved.result.objective
    face, unknowns, rows = _face(conditions, solved)
    if set(unknowns).isdisjoint(variables_of([face.objective])):
        return ""
    if (found := _worst(face, unknowns, rows, solved, solves)) is None:
        return ""
    point, has_end = found
    worst = face.values(point)[conditions.model.objective]
    loss = best - worst if conditions.model.maximise else worst - best
    if not loss > MATTERS * max(abs(best), solved.least_size):
        return ""
    changes = np.abs(point - x) / np.maximum(np.abs(x), 1.0)
    player = max(
        conditions.players,
        key=lambda each: changes[[*each.stated.variables, *each.stated.duals.values()]].max(),
    )
    return (
        f"the response of {player.name} is not unique, and ties were taken to go the leader's "
        f"way: at the same decision the objective can be {worst:.7g}"
    ) + ("" if has_end else " or worse")


def _face(conditions: Conditions, solved: Solved) -> tuple[Draft, list[int], list[int]]:
    """The solutions as a draft with the opposite sense, and its variables and rows that count.

    It starts at the solution, where its rows hold exactly. Else a residual could decide a tie.
    """
    found, stated, x = solved.result, conditions.draft, solved.result.x.copy()
    states = dict(zip((pair.row for pair in stated.pairs), found.branch.tolist(), strict=True))
    biactive = {stated.pairs[place].row for place in np.flatnonzero(found.biactive)}
    sides = {row: states[row] == AT_UPPER for row in states if states[row] in (AT_LOWER, AT_UPPER)}
    for row in sides.keys() & conditions.system.keys():
        x[conditions.system[row]] = conditions.limits[conditions.system[row]][sides[row]]
    draft = replace(stated.starting_at(x), pairs=[], maximise=not stated.maximise)
    values = np.asarray(solved.problem.rows(x)).tolist()
    for row, index in conditions.system.items():
        (lower, upper), body = conditions.limits[index], draft.rows[row].body
        low = high = values[row]
        if row in sides:
            low, high = (-np.inf, 0.0) if sides[row] else (0.0, np.inf)
        if row in sides and row in biactive:
            draft.pairs.append(DraftPair(row, index, not sides[row], sides[row]))
            body -= values[row]
        elif row in sides:
            lower = upper = x[index]
        draft.rows[row] = draft.rows[row]._replace(body=body, lower=low, upper=high)
        draft.variables[index] = draft.variables[index]._replace(lower=lower, upper=upper)
    defined = dict(_definitions(conditions))
    for row, index in defined.items():
        draft.rows[row] = draft.rows[row]._replace(lower=values[row], upper=values[row])
        draft.variables[index] = draft.variables[index]._replace(lower=-np.inf, upper=np.inf)
    system = conditions.system | defined
    return draft, list(system.values()), list(system)


def _definitions(conditions: Conditions) -> Iterator[tuple[int, int]]:
    """The leader's equations that only name a quantity, such as a revenue, with their variables."""
    draft, leader, paired = conditions.draft, conditions.leader, conditions.model.pairs
    rows = [row for row in leader.rows if draft.rows[row].lower == draft.rows[row].upper]
    if not (rows := sorted(set(rows) - {pair.row for pair in paired})):
        return
    seen = variables_of(draft.rows[row].body for row in conditions.system)
    waiting = {i for i in leader.variables if not draft.variables[i].is_fixed}.difference(seen)
    waiting -= {index for index in waiting if draft.variables[index].is_integer}
    used = {row: variables_of([draft.rows[row].body]) for row in rows}
    for _ in range(DEPTH):
        for row in rows:
            if len(own := waiting.intersection(used[row])) == 1:
                waiting -= own
                yield row, own.pop()


def _worst(
    face: Draft, unknowns: list[int], rows: list[int], solved: Solved, solves: DerivedSolves
) -> tuple[Vector, bool] | None:
    """A solution that is worst for the leader, and whether no other is likely to be worse."""
    x, program = face.start, _linearised(face, unknowns, rows, solved)
    reach = REACH * np.abs(x).max(initial=1.0)
    if _is_linear(face, unknowns, [face.objective, *(face.rows[row].body for row in rows)]):
        cost = np.asarray(solved.problem.gradient(x)) * (-1 if face.maximise else 1)
        has_end = (step := program.minimiser(cost, solves.deadline)) is not None
        step = step if has_end else program.minimiser(cost, solves.deadline, reach)
        if step is None or _keeps_pairs(face, program, step, solves.options.feastol):
            return None if step is None else (x + step, has_end)
    else:
        cost = np.isin(np.arange(len(x)), variables_of([face.objective])) * uneven(len(x))
        steps = [program.minimiser(sign * cost, solves.deadline, reach) for sign in (1, -1)]
        if all(step is None or abs(cost @ step) <= solves.options.feastol for step in steps):
            return None
    found = solves.of_follower(face.part(unknowns, rows, x)).result
    point = x.copy()
    point[unknowns] = found.x
    return (point, found.status is not Status.UNBOUNDED) if found.feasible else None


def _is_linear(draft: Draft, unknowns: list[int], roots: list[Node]) -> bool:
    moving = dependents(ordered(roots), map(draft.graph.variable, unknowns))
    return max(degrees(roots, moving)) <= 1


def _linearised(face: Draft, unknowns: list[int], rows: list[int], solved: Solved) -> StepProgram:
    """Without the biactive pairs, which a linear follower's other solutions keep anyway."""
    problem, x = solved.problem, face.start
    bounds, row_bounds = np.zeros((2, len(x))), np.outer([-np.inf, np.inf], np.ones(len(face.rows)))
    limits = np.array([(face.variables[i].lower, face.variables[i].upper) for i in unknowns]).T
    bounds[:, unknowns] = limits - x[unknowns]
    limits = np.array([(face.rows[row].lower, face.rows[row].upper) for row in rows]).T
    values = np.array(problem.rows(x), float)
    values[[pair.row for pair in face.pairs]] = 0.0  # the face has moved these rows
    row_bounds[:, rows] = limits - values[rows]
    at_rows, at_columns = (np.asarray(each) for each in problem.jacobian_structure)
    return StepProgram(bounds, row_bounds, at_rows, at_columns, np.asarray(problem.jacobian(x)))


def _keeps_pairs(face: Draft, program: StepProgram, step: Vector, feastol: float) -> bool:
    change = program.times(step)
    return all(min(abs(change[p.row]), abs(step[p.variable])) <= feastol for p in face.pairs)
