"""A model with external functions goes through the executable, and comes back as `Results`."""

import io
from collections import defaultdict
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import partial
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, TerminationCondition
from pyomo.core.expr import replace_expressions
from pyomo.core.expr.numvalue import value

from mpecopt.pyomo.plugin import Mpecopt
from mpecopt.pyomo.solution import SolutionLoader, solution_status

SUFFIXES = ("dual", "rc", "ipopt_zL_out", "ipopt_zU_out", "branch", "biactive")
CONDITIONS = {  # each from this solve_result_num on
    0: TerminationCondition.convergenceCriteriaSatisfied,
    100: TerminationCondition.minStepLength,
    200: TerminationCondition.locallyInfeasible,
    201: TerminationCondition.provenInfeasible,
    300: TerminationCondition.unbounded,
    **dict.fromkeys((401, 471), TerminationCondition.interrupted),
    **dict.fromkeys((402, 472), TerminationCondition.maxTimeLimit),
    **dict.fromkeys((403, 473), TerminationCondition.iterationLimit),
    500: TerminationCondition.error,
}
WITH_FEASIBLE_POINT = (*range(200), *range(300, 470))


def solve_by_executable(model: Any, keywords: Mapping[str, Any], streams: list[Any]) -> Results:
    with redirect_stdout(log := io.StringIO()):
        told = Mpecopt().solve(
            model, options=keywords, suffixes=SUFFIXES, load_solutions=False, tee=bool(streams)
        )
    for stream in streams:
        stream.write(log.getvalue())

    results, code, found = Results(), told.solver.id, defaultdict[str, Any](ComponentMap)
    results.termination_condition = CONDITIONS[max(each for each in CONDITIONS if each <= code)]
    results.solution_status = solution_status(code < 100, code in WITH_FEASIBLE_POINT)
    results.extra_info.message = told.solver.message
    components = told._smap.bySymbol
    for table in (told.solution(0).variable, told.solution(0).constraint) if told.solution else ():
        for symbol, values in table.items():
            for name, entry in values.items() if symbol in components else ():
                found[name[0].lower() + name[1:]][components[symbol]] = entry
    if (objective := components.get("o0")) is not None:
        results.objective_bound = getattr(
            told.problem, "lower_bound" if objective.is_minimizing() else "upper_bound"
        )
        if code in WITH_FEASIBLE_POINT:
            results.incumbent_objective = _value_at(objective, found["value"])
    results.solution_loader = SolutionLoader(
        model, found["value"], {k: partial(found.__getitem__, k) for k in SUFFIXES}
    )
    return results


def _value_at(objective: Any, values: Any) -> float:
    substitutes = {id(variable): number for variable, number in values.items()}
    return float(value(replace_expressions(objective.expr, substitutes)))
