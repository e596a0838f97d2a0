"""The solver that `pyomo.contrib.solver` hands out: in this process, and quick to solve again."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from pyomo.common.config import ConfigValue, NonNegativeFloat
from pyomo.contrib.solver.common.base import Availability, PersistentSolverBase
from pyomo.contrib.solver.common.config import PersistentSolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from mpecopt import __version__
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.pyomo.plugin import NAME, keyword

if TYPE_CHECKING:
    from mpecopt.pyomo.session import Session

KEYWORDS = {"time_limit": "timelim", "threads": "threads", "rel_gap": "mipgap"}


class PersistentMpecopt(PersistentSolverBase):  # type: ignore[misc]
    """Each solve notices by itself what has changed in the model."""

    CONFIG = PersistentSolverConfig()
    CONFIG.declare("rel_gap", ConfigValue(domain=NonNegativeFloat, description="As mipgap."))

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._session: Session | None = None
        self._why_no_rates = "there are no rates before a solve"

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(self, model: Any, **arguments: Any) -> Results:
        from mpecopt.pyomo.expressions import NotInGraph  # the numerics load only now
        from mpecopt.pyomo.fallback import solve_by_executable
        from mpecopt.pyomo.session import Session

        began, timestamp = time.perf_counter(), datetime.now(UTC)
        config = self.config(value=arguments, preserve_implicit=True)
        keywords = {
            word: config[name] for name, word in KEYWORDS.items() if config[name] is not None
        }
        keywords |= {keyword(name): value for name, value in config.solver_options.value().items()}
        try:
            if not (self._session and self._session.follows(model)):
                self._session = None
                self._session = Session(model)
            results = self._session.solve(keywords, config.tee, config.load_solutions)
        except NotInGraph as cause:
            self._why_no_rates = f"there are no rates for a model with {cause}"
            results = solve_by_executable(model, keywords, config.tee)
        results.solver_name, results.solver_version = NAME, self.version()
        results.solver_config, results.timing_info.start_timestamp = config, timestamp
        _conclude(results, config)
        results.timing_info.wall_time = time.perf_counter() - began
        return results

    def sensitivity(self, parameter: Any, direction: float | Mapping[Any, float] = 1) -> Any:
        """How the last solution moves as a mutable `Param` or a fixed `Var` moves by `direction`.

        It maps each variable and the objective to its one-sided rate, and each constraint and pair
        to that of its dual. An indexed parameter moves as one, or by a rate for each index. Raises
        `SensitivityError` if the point is not certified or not isolated, or if the solution jumps.
        """
        if not self._session:
            raise SensitivityError(self._why_no_rates)
        return self._session.sensitivity(parameter, direction)

    def set_instance(self, model: Any) -> None:
        """Forgets the last model and its solution, so that the next solve starts afresh."""
        self._session = None

    def _noticed_by_solve(self, *_: Any) -> None:
        """The next solve finds the change by itself."""

    set_objective = add_constraints = remove_constraints = _noticed_by_solve
    add_block = remove_block = update_variables = update_parameters = _noticed_by_solve


def _conclude(results: Results, config: Any) -> None:
    """As Pyomo's own solvers do, but with the reason."""
    status, message = results.solution_status, results.extra_info.message
    if config.raise_exception_on_nonoptimal_result and status is not SolutionStatus.optimal:
        raise NoOptimalSolutionError(f"{message}\n{NoOptimalSolutionError.default_message}")
    if config.load_solutions:
        if status is SolutionStatus.infeasible:
            raise NoFeasibleSolutionError(f"{message}\n{NoFeasibleSolutionError.default_message}")
        results.solution_loader.load_solution()
