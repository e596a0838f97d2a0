"""All that the options ask for on a smooth problem: a local minimum, and maybe a global search."""

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.search.confirmation import confirmed
from mpecopt.search.local import search_locally


def search_smooth(run: Run) -> Verdict:
    options = run.options
    explores = options.method == "mpecopt" and options.explore and options.preset == "default"
    if not (explores or options.method == "global"):
        return confirmed(run, search_locally(run))
    from mpecopt.search.bounding.search import search_globally

    return search_globally(run)
