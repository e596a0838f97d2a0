"""A local minimum: by the method alone, or by a search around it if there are general integers."""

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.search.continuous import solve_continuous


def search_locally(run: Run) -> Verdict:
    if not len(run.form.model.integers):
        return solve_continuous(run)
    from mpecopt.search.integers.search import search_integers

    return search_integers(run)
