"""Phase I as one interior-point run, and further runs that may end in lower minima."""

import math
from collections.abc import Iterator

from mpecopt.engine.nlp_solvers import uses_interior
from mpecopt.engine.paths import follow_path
from mpecopt.engine.run import Run
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.methods.two_phase import pacing
from mpecopt.methods.two_phase.phase_one import Search, nearby
from mpecopt.nlp.interior.starts import ColdStart
from mpecopt.nlp.iterate import NlpStatus

ITERATIONS = 400  # of one path
NEARLY_FEASIBLE = 1e-3  # a path that ends so near is rounded all the same


def along_paths(search: Search, portfolio: tuple[ColdStart, ...]) -> Iterator[Candidate]:
    run = search.run
    if uses_interior(run) and run.options.phase1 in ("scholtes", "start"):
        while search.paths < len(portfolio):
            search.paths += 1
            yield from along_path(run, portfolio[search.paths - 1])


def along_path(run: Run, settings: ColdStart, cutoff: float = math.inf) -> Iterator[Candidate]:
    """It is left once its relaxations show that it will not end under the cutoff."""
    branches, before, held = Branches(run), run.start, list[Candidate]()
    for barrier, solution in follow_path(run, run.start, settings, ITERATIONS):
        point = solution.point
        if point is None or not (solution.solved or point.infeasibility <= NEARLY_FEASIBLE):
            break
        if point.objective - barrier > cutoff:
            break
        if candidate := nearby(run, branches, point, NlpStatus.SOLVED):
            held.append(candidate)
            # Phase II would pay dearly for a poor rounding, which one more station repairs.
            if point.feasible or not pacing.loses_much(candidate.point, point, before):
                yield min(held, key=lambda each: each.point.objective)
                held.clear()
        before = point
    yield from sorted(held, key=lambda each: each.point.objective)[:1]
