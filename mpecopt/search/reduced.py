"""The solve of a problem with kinks, switches or SOS sets, on its reduced form."""

from collections.abc import Callable
from copy import copy

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.problem import EvaluationError
from mpecopt.reductions.chain import Reduction
from mpecopt.result import Status
from mpecopt.search.audit import ResultAudit

# What a kink's own row misses may count many times over in the row that holds the kink.
TIGHTER = 1e-3


def search_reduced(
    reduction: Reduction, audit: ResultAudit, search: Callable[[Run], Verdict], run: Run
) -> Verdict:
    """`search` solves a smooth problem."""
    if reduction.has_switches:
        from mpecopt.search.regions.attempts import Attempts
        from mpecopt.search.regions.search import search_regions

        return search_regions(Attempts(run, reduction, audit, search))
    verdict = search(run)
    first = audit.of_verdict(verdict)
    if first.agrees or run.options.method == "certify" or verdict.status is Status.TIME_LIMIT:
        return verdict
    model = copy(run.form.model)
    model.feastol *= TIGHTER if first.reduced.feasible else 1.0
    x = reduction.on(reduction.region(first.result.x, {}), {}).start
    start = run.start.as_start(branch=run.start_branch)._replace(x=np.asarray(x))
    try:
        again = search(run.on(run.form.restricted(model), start, feastol=model.feastol))
    except EvaluationError:
        return verdict
    is_proved = audit.of_verdict(again).result.certificate
    return again if is_proved or not first.result.feasible else verdict
