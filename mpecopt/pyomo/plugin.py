"""The solver that Pyomo's `SolverFactory` hands out: its ASL interface, with our own writing."""

import math
import os
import re
import shutil
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.opt.solver import SystemCallSolver
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.solvers.amplfunc_merge import amplfunc_merge
from pyomo.solvers.plugins.solvers.ASL import ASL

from mpecopt.options import IPOPT_FAMILIES, IPOPT_HABITS
from mpecopt.pyomo import nl_file, suffixes
from mpecopt.pyomo.restatement import Restatement, note_on_fixed_variables
from mpecopt.pyomo.survey import survey

NAME = "mpecopt"
# Pyomo's reader calls every code under 200 optimal, and every limit one on iterations.
CONDITIONS = {
    **dict.fromkeys(range(100, 200), TerminationCondition.feasible),
    **dict.fromkeys((401, 471), TerminationCondition.userInterrupt),
    **dict.fromkeys((402, 472), TerminationCondition.maxTimeLimit),
}
NOT_FEASIBLE = range(200, 300)
BOUND_SUFFIX, GAP_SUFFIX = "bestbound", "absmipgap"


class Refusal(ApplicationError, ValueError):  # type: ignore[misc]
    """The executable has refused the model or an option."""


class Mpecopt(ASL):  # type: ignore[misc]
    options: Any

    def __init__(self, **arguments: Any) -> None:
        # IDAES sets options of the .nl writer here, as it does for Pyomo's newer interfaces.
        self.config = ConfigDict()
        self.config.declare("writer_config", NLWriter.CONFIG())
        self.config.writer_config.set_value(arguments.pop("writer_config", {}))
        super().__init__(**{"type": NAME, **arguments})
        self._metasolver = False
        self.options.solver = NAME
        self._sent: tuple[Restatement, Any] | None = None  # and the writer's record of it

    def available(self, exception_flag: bool = True) -> bool:
        """Unlike Pyomo's test, this does not start the executable."""
        return bool(SystemCallSolver.available(self, exception_flag))

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, **arguments: Any) -> Any:
        arguments.pop("warmstart", None)  # the model's values are always the start
        # The solver ends in time by itself. Pyomo would kill it, and so lose the best point.
        if (seconds := arguments.pop("timelimit", None)) is not None:
            arguments["options"] = {"timelim": seconds, **(arguments.get("options") or {})}
        arguments["suffixes"] = [*arguments.get("suffixes", ()), BOUND_SUFFIX, GAP_SUFFIX]
        self._smap_id, outermost = None, TempfileManager.push()
        try:
            return super().solve(model, **arguments)
        finally:
            self._sent = None
            # After a failure, Pyomo would leave its files and its record of the symbols behind.
            while TempfileManager.pop(remove=not self._keepfiles) is not outermost:
                pass
            if isinstance(model, BlockData) and self._smap_id is not None:
                model.solutions.symbol_map.pop(self._smap_id, None)

    def create_command_line(self, executable: str, problem_files: list[str]) -> Any:
        options, self.options = self.options, type(self.options)(solver=NAME)
        try:
            command = super().create_command_line(executable, problem_files)
        finally:
            self.options = options
        command.cmd += _assignments(options)
        command.env = dict(os.environ)  # with the user's own $mpecopt_options
        libraries = self._sent[1].external_function_libraries if self._sent else ()
        if functions := amplfunc_merge(command.env, *libraries):
            command.env["AMPLFUNC"] = functions
        return command

    def _default_executable(self) -> str | None:
        """The one that was installed with this module comes before any other on the PATH."""
        schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
        folders = (sysconfig.get_path("scripts", scheme) for scheme in schemes)
        return shutil.which(NAME, path=os.pathsep.join((*folders, *os.get_exec_path())))

    def _presolve(self, *models: Any, **arguments: Any) -> None:
        self._instance = None  # tells the ASL interface that it has no transformation to undo
        SystemCallSolver._presolve(self, *models, **arguments)

    def _convert_problem(self, models: Any, form: Any, forms: Any, **options: Any) -> Any:
        (model,) = models
        if not isinstance(model, BlockData):  # a file's name, or a pyomo.kernel block
            return super()._convert_problem(models, form, forms, **options)
        configured = self.config.writer_config.user_values()
        options = {each.name(): each.value() for each in configured if _is_value(each)} | options
        parts = survey(model)
        restated = Restatement(model.name, parts)
        suffixes.export(model, parts.suffixes, restated)
        path = Path(TempfileManager.create_tempfile(suffix=".pyomo.nl"))
        for suffix in (".row", ".col", ".sol"):
            TempfileManager.add_tempfile(str(path.with_suffix(suffix)), exists=False)
        written = nl_file.write(restated, path, options)
        if options.get("symbolic_solver_labels", True):
            nl_file.write_names(restated, path, written)
        self._sent = restated, written
        symbols = suffixes.symbols(restated, written)
        if not hasattr(model, "solutions"):  # a Block within a model
            model.solutions = ModelSolutions(model)
        model.solutions.add_symbol_map(symbols)
        return (str(path),), form, id(symbols)

    def _apply_solver(self) -> Any:
        status = super()._apply_solver()
        if status.rc:
            reasons = [line for line in status.log.splitlines() if line.strip()]
            own = [at for at, line in enumerate(reasons) if line.startswith(f"{NAME}: ")]
            reason = "\n".join(reasons[own[0] if own else -1 :])
            if self._sent and not self._keepfiles:  # a place in a deleted file is of no use
                reason = re.sub(rf"{re.escape(self._problem_files[0])}(, line \d+)?: ", "", reason)
            raise Refusal(
                self._with_followers_named(reason)
                or f"{NAME} ended with the exit status {status.rc}"
            )
        return status

    def _with_followers_named(self, text: str) -> str:
        """The .nl file has only their numbers."""
        names = dict(enumerate(self._sent[0].owned.names, 1)) if self._sent else {}
        return re.sub(r"(?<=[Ff]ollower )\d+\b", lambda n: names.get(int(n[0]), n[0]), text)

    def _postsolve(self) -> Any:
        results = super()._postsolve()
        told = results.solver
        told.message = self._with_followers_named(told.message.replace("\\x3a", ":"))
        told.termination_condition = CONDITIONS.get(told.id, told.termination_condition)
        if told.status == SolverStatus.error and self._load_solutions:
            raise ValueError(told.message)  # Pyomo's own says only "bad status"
        if self._sent and told.id in NOT_FEASIBLE:
            # The solver sees for itself a variable that is fixed at its pair's bound.
            equations = (row.pair for row in self._sent[0].rows if row.variable is None)
            told.message = f"{told.message} {note_on_fixed_variables(equations)}".rstrip()
        if self._sent and len(results.solution):
            suffixes.import_into(results.solution(0), *self._sent)
            _report_bounds(results, self._sent[1].objectives)
        return results


def keyword(name: str) -> str:
    """IDAES gives each solver Ipopt's `tol` and `max_iter`, so Ipopt's options need no prefix."""
    return f"ipopt_{name}" if name in IPOPT_HABITS or name.startswith(IPOPT_FAMILIES) else name


def _is_value(entry: Any) -> bool:
    return not isinstance(entry, ConfigDict)


def _assignments(options: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):  # {"ipopt": {"tol": 1e-8}}, as in the Python interface
            yield from _assignments(value, f"{name}_")
        elif value is not None and name != "solver":
            text = str(value)
            if not text or text[0] in "'\"" or any(map(str.isspace, text)):
                text = '"' + text.replace('"', '""') + '"'
            yield f"{prefix}{name if prefix else keyword(name)}={text}"


def _report_bounds(results: Any, objectives: list[Any]) -> None:
    """The optimum lies between the global bound and a feasible point's objective."""
    for symbol, values in results.solution(0).objective.items():
        objective, problem = objectives[int(symbol[1:])], results.problem
        problem.sense, ends = objective.sense, ("lower_bound", "upper_bound")
        proved, reached = ends if objective.is_minimizing() else ends[::-1]
        if (bound := values.get(BOUND_SUFFIX)) is not None:
            setattr(problem, proved, bound)
            if math.isfinite(gap := values.get(GAP_SUFFIX, math.inf)):
                setattr(problem, reached, bound + objective.sense * gap)
