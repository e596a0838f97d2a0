"""A problem's KKT form on its own: to write it out, or to differentiate its solution."""

from mpecopt.problem import Problem
from mpecopt.reductions.callbacks import GraphCallbacks
from mpecopt.reductions.draft import Draft
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.reductions.followers.products import replace_products
from mpecopt.reductions.followers.statement import players_of


def kkt_draft(problem: Problem, linearised: bool) -> Draft:
    conditions = Conditions(*players_of(problem))
    if linearised:
        replace_products(conditions)
    return conditions.draft


def kkt_problem(problem: Problem) -> Problem:
    """The stated variables, rows and pairs come first. Multipliers start at `start_duals`.

    Its structure depends on which of the followers' bounds are finite, and which are equal.
    """
    assert problem.symbolic
    draft = kkt_draft(problem, linearised=False)
    symbolic = draft.symbolic(problem.symbolic)
    return GraphCallbacks(symbolic).bound_to(draft.data(), symbolic)
