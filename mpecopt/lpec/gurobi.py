"""LPs and MILPs on Gurobi, an optional extra. The only importer of gurobipy."""

import time
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_array

from mpecopt.lpec.big_m import TOLERANCE, Milp, MilpRefusal, MilpSolution
from mpecopt.lpec.program import Goal
from mpecopt.options import OptionError
from mpecopt.problem import Vector

# After these, the dual bound of branch and bound holds.
SOUND = (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.USER_OBJ_LIMIT)


@cache
def environment() -> Any:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise OptionError(f"lpec_solver=gurobi cannot start Gurobi: {error}") from None


class Gurobi:
    def __init__(self, milp: Milp, goal: Goal) -> None:
        self._milp, self._deadline = milp, goal.deadline
        self._model: Any = gurobipy.Model(env=environment())
        for name in ("FeasibilityTol", "OptimalityTol", "IntFeasTol"):
            self._model.setParam(name, TOLERANCE)
        self._columns: Any = self._model.addMVar(len(milp.cost), milp.lower, milp.upper, milp.cost)
        shape = len(milp.row_lower), len(milp.cost)
        matrix: Any = csc_array((milp.values, milp.rows, milp.starts), shape=shape).tocsr()
        equal = milp.row_lower == milp.row_upper
        self._groups = [
            (rows, self._model.addMConstr(matrix[rows], self._columns, sense, limit[rows]))
            for sense, limit, chosen in (
                ("=", milp.row_lower, equal),
                (">", milp.row_lower, np.isfinite(milp.row_lower) & ~equal),
                ("<", milp.row_upper, np.isfinite(milp.row_upper) & ~equal),
            )
            if len(rows := np.flatnonzero(chosen))
        ]

    def relaxation(self, lower: Vector, upper: Vector, cost: Vector) -> MilpSolution:
        self._columns.LB, self._columns.UB, self._columns.Obj = lower, upper, cost
        if (status := self._run()) != GRB.OPTIMAL:
            return MilpSolution(infeasible=status == GRB.INFEASIBLE)
        multipliers = np.zeros(len(self._milp.row_lower))
        for rows, constraints in self._groups:
            multipliers[rows] -= constraints.Pi
        return MilpSolution(self._columns.X, multipliers)

    def branch_and_bound(
        self, start: Vector | None, goal: Goal, second_opinion: bool = False
    ) -> MilpSolution:
        milp, model = self._milp, self._model
        if second_opinion:
            model.reset()
            model.setParam("Presolve", 0)
            model.setParam("Seed", 1)
        self._columns.LB, self._columns.UB = milp.lower, milp.upper
        self._columns[len(milp.cost) - milp.binaries :].VType = GRB.BINARY
        if start is not None:
            self._columns.Start = start
        model.setParam("NodeLimit", goal.nodes)
        if np.isfinite(goal.proved):
            model.setParam("MIPGapAbs", abs(goal.proved) / 10)
        if goal.enough == np.inf:
            model.setParam("SolutionLimit", 1)
        elif np.isfinite(goal.enough):
            model.setParam("BestObjStop", goal.enough)
        if (status := self._run()) not in SOUND:
            return MilpSolution(infeasible=status == GRB.INFEASIBLE)
        columns = self._columns.X if model.SolCount else None
        return MilpSolution(columns, bound=model.ObjBound, nodes=int(model.NodeCount))

    def _run(self) -> int:
        self._model.setParam("TimeLimit", max(self._deadline - time.monotonic(), 0.0))
        try:
            self._model.optimize()
        except gurobipy.GurobiError as error:
            raise MilpRefusal from error
        return int(self._model.Status)
