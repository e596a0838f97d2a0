"""A solve's outcome as Pyomo's newer interface gives it: `Results`, with a solution loader."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.staleflag import StaleFlagManager

from mpecopt.log import summary
from mpecopt.problem import Problem
from mpecopt.pyomo.instance import PyomoInstance
from mpecopt.pyomo.restatement import note_on_fixed_variables
from mpecopt.pyomo.suffixes import BETWEEN
from mpecopt.result import Result, Status

CONDITIONS = {
    Status.CERTIFIED: TerminationCondition.convergenceCriteriaSatisfied,
    Status.UNCERTIFIED: TerminationCondition.minStepLength,
    Status.DESCENT: TerminationCondition.minStepLength,
    Status.INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
}


@dataclass(frozen=True)
class SolutionLoader:
    """It keeps its own solve's values. Pyomo's base class differs too much between its releases."""

    model: Any
    values: Any  # by variable
    suffixes: Mapping[str, Callable[[], Any]]  # by name; each is made only if it is asked for

    def get_number_of_solutions(self) -> int:
        return 1

    def get_solution_ids(self) -> list[None]:
        return [None]

    def solution(self, solution_id: None) -> "SolutionLoader":
        if solution_id is not None:
            raise ValueError(f"there is one solution, with the id None and not {solution_id!r}")
        return self

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        """A variable that the solver has not seen, such as a fixed one, has its own value."""
        if vars_to_load is None:
            return ComponentMap(self.values.items())
        return ComponentMap((each, self.values.get(each, each.value)) for each in vars_to_load)

    get_primals = get_vars  # its name before Pyomo 6.10

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        duals = self.suffixes["dual"]()
        return {each: duals[each] for each in (duals if cons_to_load is None else cons_to_load)}

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        costs = self.suffixes["rc"]()
        wanted = costs if vars_to_load is None else vars_to_load
        return ComponentMap((each, costs.get(each, 0.0)) for each in wanted)

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in self.get_vars(vars_to_load).items():
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_import_suffixes(self) -> None:
        for suffix in self.model.component_objects(pyo.Suffix, active=True, descend_into=False):
            if suffix.import_enabled() and suffix.local_name in self.suffixes:
                suffix.clear()
                suffix.update(self.suffixes[suffix.local_name]().items())

    def load_solution(self) -> None:
        self.load_vars()
        self.load_import_suffixes()


def results_of(model: Any, instance: PyomoInstance, problem: Problem, result: Result) -> Results:
    results, bound = Results(), result.global_bound
    results.termination_condition = CONDITIONS.get(result.status, TerminationCondition.error)
    if result.status is Status.INFEASIBLE and bound and math.isinf(bound.value):
        results.termination_condition = TerminationCondition.provenInfeasible
    results.solution_status = solution_status(result.status is Status.CERTIFIED, result.feasible)
    if instance.objective is not None:
        has_value = result.feasible and math.isfinite(result.objective)
        results.incumbent_objective = result.objective if has_value else None
        results.objective_bound = bound.value if bound else -instance.objective.sense * math.inf
    results.extra_info.message, results.extra_info.result = summary(result), result
    if result.status is Status.INFEASIBLE:
        note = note_on_fixed_variables(instance.parts.pairs)
        results.extra_info.message = f"{summary(result)}\n{note}".rstrip()
    values, suffixes = instance.by_variable(result.x), _suffixes(instance, problem, result)
    results.solution_loader = SolutionLoader(model, values, suffixes)
    return results


def solution_status(certified: bool, feasible: bool) -> Any:
    if certified:
        return SolutionStatus.optimal
    return SolutionStatus.feasible if feasible else SolutionStatus.infeasible


def _suffixes(instance: PyomoInstance, problem: Problem, result: Result) -> dict[str, Any]:
    x, lower, upper = result.x, np.asarray(problem.lower), np.asarray(problem.upper)
    costs = result.bound_duals if len(result.bound_duals) else np.zeros(len(x))
    at_lower = np.where(lower == upper, (costs < 0) == problem.maximise, x - lower <= upper - x)
    return {
        "dual": partial(instance.by_row, result.duals),
        "rc": partial(instance.by_variable, costs),
        "ipopt_zL_out": partial(instance.by_variable, np.where(at_lower, costs, 0.0)),
        "ipopt_zU_out": partial(instance.by_variable, np.where(at_lower, 0.0, costs)),
        "branch": partial(_by_pair, instance, result.branch, BETWEEN),
        "biactive": partial(_by_pair, instance, result.biactive, 0),
    }


def _by_pair(instance: PyomoInstance, states: Any, of_equation: int) -> dict[Any, int]:
    found = {key: of_equation for pair in instance.parts.pairs for key in pair.keys}
    for pair, state in zip(instance.pairs.values(), states.astype(int).tolist(), strict=False):
        found |= dict.fromkeys(pair.keys, state)
    return found
