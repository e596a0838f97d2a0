"""A rival method that ends at an infeasible point may merely have failed."""

from collections.abc import Callable
from dataclasses import replace

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.methods.strategy import DEFAULT
from mpecopt.methods.two_phase.infeasible import no_feasible_point
from mpecopt.methods.two_phase.phase_one import Search
from mpecopt.result import Status


def doubting(method: Callable[[Run], Verdict]) -> Callable[[Run], Verdict]:
    """The method, but its "infeasible" stands only if the default's Phase I says so too."""

    def checked(run: Run) -> Verdict:
        if (verdict := method(run)).status is not Status.INFEASIBLE:
            return verdict
        aside = replace(run.checking().aside(Verdict(Status.TIME_LIMIT, run.start)), tuned=True)
        search = Search(aside, DEFAULT.for_size(run.form.nlp.nonzeros).pace)
        try:
            found = any(next(route(search), None) for route in DEFAULT.routes)
            confirmed = (
                not found and no_feasible_point(aside, search.conflict).status is Status.INFEASIBLE
            )
        except Halt as halt:
            found, confirmed = halt.verdict.point.feasible, False
        for step in aside.ledger.history:
            run.record(step)
        if confirmed:
            return verdict
        run.check_time()
        more = ", although the model has one; try method=mpecopt" if found else ""
        return Verdict(Status.FAILED, verdict.point, f"this method found no feasible point{more}")

    return checked
