"""LPs and MILPs on HiGHS."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import highspy
import numpy as np

from mpecopt.lpec.big_m import TOLERANCE, Milp, MilpSolution
from mpecopt.lpec.program import Goal
from mpecopt.options import OptionError, unknown_option
from mpecopt.problem import Vector

Settings = Mapping[str, str | int | float]
Report = Callable[[int], None]  # is told the nodes of a MILP so far
Status = highspy.HighsModelStatus
Session: Any = highspy.Highs  # which is only partly typed

ALWAYS: Settings = {
    "output_flag": False,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": 1e-10,  # the least that HiGHS allows
    "mip_feasibility_tolerance": TOLERANCE,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: as few iterations here, and cheaper ones
    "small_matrix_value": 1e-12,  # the least that HiGHS allows; it drops smaller entries
}
# These change the search or the log but not what a bound means, so a certificate may use them.
HARMLESS = (
    "log_",
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_",
    "mip_max_",
    "mip_report_level",
    "output_flag",
    "parallel",
    "presolve",
    "random_seed",
    "simplex_strategy",
    "threads",
    "time_limit",
)
# With a first step in hand and so few binaries, branching is quicker than any of these.
FEW_BINARIES = 30
HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
# On a large LP the interior-point method is several times as quick as a cold simplex method. Its
# duals are all that a proof needs. A basis is made only if further LPs follow.
MANY_ROWS = 2000
INTERIOR: Settings = {
    "solver": "ipm",
    "ipm_optimality_tolerance": 1e-10,
    "simplex_iteration_limit": 10_000,
}
COLD_STARTS = ({**INTERIOR, "run_crossover": "off"}, {**INTERIOR, "run_crossover": "on"})
SIMPLEX: Settings = {
    "solver": "simplex",
    "simplex_iteration_limit": 1500,
}  # or else it starts afresh
SECOND_OPINION: Settings = {"presolve": "off", "random_seed": 1, "mip_feasibility_tolerance": 1e-8}
# After these, the dual bound of branch and bound holds. A node limit counts as a solution limit.
# Any other status is an error, or cannot be true of a program whose columns are all bounded.
SOUND = (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit, Status.kObjectiveTarget)


class Highs:
    def __init__(
        self, milp: Milp, settings: Settings, goal: Goal, report: Report | None = None
    ) -> None:
        self._report = report
        self._milp, self._settings, self._deadline = milp, settings, goal.deadline
        self._lp: Any = None
        self._cold_starts = iter(COLD_STARTS)

    def relaxation(self, lower: Vector, upper: Vector, cost: Vector) -> MilpSolution:
        self._lp = highs = self._lp or self._loaded(integer=False, extra={})
        columns = np.arange(len(lower), dtype=np.int32)
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.changeColsCost(len(columns), columns, cost)
        large = len(self._milp.row_lower) > MANY_ROWS and "solver" not in self._settings
        for name, value in (next(self._cold_starts, SIMPLEX) if large else {}).items():
            highs.setOptionValue(name, value)
        status = self._run(highs)
        if status != Status.kOptimal and time.monotonic() < self._deadline:
            highs.clearSolver()
            # Presolve can misjudge a degenerate LPEC.
            for name, value in (COLD_STARTS[-1] if large else {"presolve": "off"}).items():
                highs.setOptionValue(name, value)
            status = self._run(highs)
        if status != Status.kOptimal:
            return MilpSolution(infeasible=status == Status.kInfeasible)
        solution = highs.getSolution()
        return MilpSolution(np.array(solution.col_value), -np.array(solution.row_dual))

    def branch_and_bound(
        self, start: Vector | None, goal: Goal, second_opinion: bool = False
    ) -> MilpSolution:
        extra: dict[str, str | int | float] = {"mip_max_nodes": goal.nodes}
        if np.isfinite(goal.proved):
            extra["mip_abs_gap"] = abs(goal.proved) / 10
        if goal.enough == np.inf:
            extra["mip_max_improving_sols"] = 1
        elif np.isfinite(goal.enough):
            extra["objective_target"] = goal.enough
        if start is not None and self._milp.binaries <= FEW_BINARIES:
            extra |= {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
        nodes = 0
        for changes in (SECOND_OPINION,) if second_opinion else ({}, {"presolve": "off"}):
            highs = self._loaded(integer=True, extra=extra)
            for name, value in changes.items():
                highs.setOptionValue(name, value)
            if self._report:
                highs.cbMipInterrupt.subscribe(self._tell)
            if start is not None:
                solution = highspy.HighsSolution()
                solution.col_value = start.tolist()
                highs.setSolution(solution)
            status, info = self._run(highs), highs.getInfo()
            nodes += max(info.mip_node_count, 0)
            if status in SOUND:
                has_step = info.primal_solution_status == highspy.kSolutionStatusFeasible
                columns = np.array(highs.getSolution().col_value) if has_step else None
                return MilpSolution(columns, bound=info.mip_dual_bound, nodes=nodes)
            if status == Status.kInfeasible and start is None:
                return MilpSolution(nodes=nodes, infeasible=True)
        return MilpSolution(nodes=nodes)

    def _tell(self, event: Any) -> None:
        if self._report:
            self._report(event.data_out.mip_node_count)

    def _loaded(self, integer: bool, extra: Settings) -> Any:
        milp, lp = self._milp, highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(milp.cost), len(milp.row_lower)
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = milp.cost, milp.lower, milp.upper
        lp.row_lower_, lp.row_upper_ = milp.row_lower, milp.row_upper
        matrix: Any = lp.a_matrix_
        matrix.start_, matrix.index_, matrix.value_ = milp.starts, milp.rows, milp.values
        if integer:
            kind, continuous = highspy.HighsVarType, len(milp.cost) - milp.binaries
            lp.integrality_ = [kind.kContinuous] * continuous + [kind.kInteger] * milp.binaries
        highs = Session()
        for name, value in {**ALWAYS, **extra, **self._settings}.items():
            highs.setOptionValue(name, value)
        highs.passModel(lp)
        return highs

    def _run(self, highs: Any) -> Any:
        left = max(self._deadline - time.monotonic(), 0.0) + highs.getRunTime()
        highs.setOptionValue("time_limit", min(left, float(self._settings.get("time_limit", left))))
        if highs.run() == highspy.HighsStatus.kError and "threads" in self._settings:
            Session.resetGlobalScheduler(True)  # an earlier solve has fixed the number of threads
            highs.run()
        return highs.getModelStatus()


def harmless(settings: Settings) -> Settings:
    return {name: value for name, value in settings.items() if name.startswith(HARMLESS)}


def typed_settings(given: Settings) -> Settings:
    """The user's options as HiGHS reads them. Raises OptionError for a bad one."""
    typed = {}
    for name, value in given.items():
        probe = Session()
        probe.setOptionValue("output_flag", False)
        if probe.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            names = [each for each in dir(highspy.HighsOptions) if not each.startswith("_")]
            raise unknown_option(name, names, prefix="highs_")
        kind = type(probe.getOptionValue(name)[1])
        try:
            reading = _reading(kind, str(value))
        except ValueError:
            reading = None
        if reading is None or probe.setOptionValue(name, reading) != highspy.HighsStatus.kOk:
            raise OptionError(f"HiGHS does not accept {value!r} for highs_{name}")
        typed[name] = probe.getOptionValue(name)[1]
    return typed


def _reading(kind: type, text: str) -> str | int | float:
    """AMPL's drivers take 1e3 for an integer, and Fortran's 1d-8."""
    if kind in (bool, str):
        return text.lower() if kind is bool else text
    number = float(text.lower().replace("d", "e"))
    return int(number) if kind is int and number.is_integer() else number
