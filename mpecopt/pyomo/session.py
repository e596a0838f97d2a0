"""The solves of one Pyomo model, for as long as only its numbers change."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from mpecopt.compiled.family import Family
from mpecopt.compiled.series import Series
from mpecopt.log import Log, with_outlev
from mpecopt.nlp.build import build_in_use
from mpecopt.options import options_from
from mpecopt.problem import Problem, Vector
from mpecopt.pyomo.fingerprint import Fingerprint
from mpecopt.pyomo.instance import PyomoInstance
from mpecopt.pyomo.solution import results_of
from mpecopt.pyomo.survey import survey


class Session:
    def __init__(self, model: Any) -> None:
        self._model, self._series = model, Series()
        self._instance = instance = PyomoInstance(survey(model))
        problem_at = instance.problems()
        assert problem_at  # the pairs were stated for these bounds
        self._problem_at = problem_at
        self._fingerprint = Fingerprint(model, instance.translate)
        self._family = Family(problem_at, np.zeros(0))  # of the last solve
        self._starts: tuple[Vector, Vector] | None = None  # its values and branches in the model

    def follows(self, model: Any) -> bool:
        """Takes up the model's bounds, unless it has changed in more than its numbers."""
        problem_at = self._instance.problems() if self._fingerprint.matches(model) else None
        self._problem_at = problem_at or self._problem_at
        return problem_at is not None

    def solve(self, keywords: Mapping[str, Any], streams: list[Any], loads: bool) -> Any:
        """`loads` says that the solution will be loaded into the model."""
        instance, keywords, lines = self._instance, dict(keywords), list[str]()
        outlev = int(keywords.pop("outlev", 1))
        streams = streams if outlev else []
        options, parameters = with_outlev(options_from(keywords), outlev), instance.parameters()
        problem = self._with_suffixes(self._problem_at(parameters))
        starts = instance.values(), np.asarray(problem.start_branch, float)
        resumes = options.method != "certify" and self._is_untouched(*starts)
        continued = self._series.continued(problem) if resumes else None
        problem = continued or replace(problem, start=instance.start(parameters))
        self._family, self._starts = Family(self._problem_at, parameters), starts

        def write(line: str) -> None:
            lines.append(line)
            for stream in streams:
                print(line, file=stream, flush=True)

        log = Log(write)
        log.problem(self._model.name, problem, instance.objective is not None)
        if streams:
            log.build(build_in_use())
        result = self._series.solve(problem, options, log.observers, bool(continued))
        if loads:  # to find the old start there again then means that the user has set it
            self._starts = result.x, starts[1]
        results = results_of(self._model, instance, problem, result)
        log.end(result, result.effort.seconds)
        write(results.extra_info.message)
        results.solver_log = "\n".join(lines)
        return results

    def sensitivity(self, parameter: Any, direction: float | Mapping[Any, float]) -> Any:
        instance, speeds = self._instance, _speeds(parameter, direction)
        known = instance.translate.parameters[: len(self._family.parameters)]
        rates = self._series.rates(self._family, np.array([speeds.get(p, 0.0) for p in known]))
        found = instance.by_variable(rates.x)
        found.update((p, speeds.get(p, 0.0)) for p in (*known, *speeds) if p.is_variable_type())
        found.update(item for item in instance.by_row(rates.duals).items() if not np.isnan(item[1]))
        if instance.objective is not None:
            found[instance.objective] = rates.objective
        return found

    def _is_untouched(self, values: Vector, branch: Vector) -> bool:
        """Whether the model holds the last solution, or still the start of the last solve."""
        if not (self._starts and (last := self._series.last)):
            return False
        own = np.array([each is not None for each in self._instance.variables])
        old_values, old_branch = self._starts
        same_values = (values == last.x)[own].all() or (values == old_values)[own].all()
        return bool(same_values and ((branch == old_branch).all() or (branch == last.branch).all()))

    def _with_suffixes(self, problem: Problem) -> Problem:
        instance = self._instance
        scaling, duals, branch = map(self._exported, ("scaling_factor", "dual", "branch"))

        def first(values: Any, groups: Any) -> list[float]:
            if not values:
                return [0.0] * len(groups)
            return [next((values[k] for k in keys if k in values), 0.0) for keys in groups]

        return replace(
            problem,
            variable_scaling=first(scaling, [(each,) for each in instance.variables]),
            row_scaling=first(scaling, instance.row_keys),
            objective_scaling=first(scaling, [(instance.objective,)])[0],
            start_duals=first(duals, instance.row_keys),
            start_branch=first(branch, [pair.keys for pair in instance.pairs.values()]),
        )

    def _exported(self, name: str) -> Any:
        """An outer block's value wins, and an entry's own over that of its indexed component."""
        values = ComponentMap()
        for suffix in reversed(self._instance.parts.suffixes):
            if suffix.local_name == name and suffix.export_enabled():
                for key, value in suffix.items():
                    if key is not None and key.is_indexed():
                        values.update((each, value) for each in key.values())
                values.update(item for item in suffix.items() if item[1] is not None)
        return values


def _speeds(parameter: Any, direction: float | Mapping[Any, float]) -> Any:
    if getattr(parameter, "ctype", None) not in (pyo.Param, pyo.Var):
        name = getattr(parameter, "name", repr(parameter))
        raise ValueError(f"{name} is neither a mutable Param nor a fixed Var")
    if parameter.ctype is pyo.Param and not parameter.parent_component().mutable:
        raise ValueError(f"{parameter.name} must be declared with mutable=True")
    if isinstance(direction, Mapping):
        speeds = ComponentMap((parameter[index], rate) for index, rate in direction.items())
    else:
        entries = parameter.values() if parameter.is_indexed() else (parameter,)
        speeds = ComponentMap((each, direction) for each in entries)
    for each in speeds:
        if each.is_variable_type() and not each.fixed:
            raise ValueError(f"{each.name} is not fixed, and so is no parameter")
    return speeds
