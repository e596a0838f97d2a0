"""SCIP's search on one program, advanced some nodes at a time."""

import math
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyscipopt.scip import PY_SCIP_EVENTTYPE, PY_SCIP_PARAMSETTING, PY_SCIP_STAGE, Eventhdlr

from mpecopt.problem import Vector
from mpecopt.process_state import shared_by_threads
from mpecopt.scip.blind_spots import EPSILON, HUGE
from mpecopt.scip.build import build
from mpecopt.scip.program import Program

INFINITE = 1e20  # SCIP's
LPS, LPS_PER_NODE = 100, 10  # after which one call of `advance` pauses

COMMON = {
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,  # its own searches would escape our count of work
    "constraints/components/propfreq": -1,
}
# On small models, most of SCIP's time goes into what pays only on hard ones.
LIGHT = {
    "conflict/enable": False,
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
    "constraints/SOS1/maxtightenbds": 0,
}
STRONG_BRANCHING = {  # a proof then needs a quarter of the nodes, if the program is linear
    "constraints/SOS1/autosos1branch": False,
    "constraints/SOS1/nstrongrounds": 1,
    "constraints/SOS1/nstrongiter": 20,
}


@dataclass(frozen=True)
class ScipSettings:
    weight: float  # of the objective, since SCIP's tolerances are absolute below 1
    lower_limit: float  # negative; a bound that is not well above it counts as none
    feastol: float
    thorough: bool = False  # whether to use SCIP's heuristics and cuts


class ScipPoint(NamedTuple):
    v: Vector
    value: float


class SearchState(NamedTuple):
    """The counts are those since the last restart."""

    best: ScipPoint | None = None
    bound: float = -math.inf
    finished: bool = False
    nodes: int = 0
    iterations: int = 0  # of the simplex method
    lps: int = 0


class _Rounds(Eventhdlr):
    """Cuts can go on for ever at one node, most of all where its LP is unbounded."""

    count = limit = 0

    def eventinit(self) -> None:
        self.model.catchEvent(PY_SCIP_EVENTTYPE.LPSOLVED, self)

    def eventexit(self) -> None:
        self.model.dropEvent(PY_SCIP_EVENTTYPE.LPSOLVED, self)

    def eventexec(self, _: Any) -> None:
        self.count += 1
        if self.count >= self.limit:
            self.model.interruptSolve()


class ScipSearch:
    def __init__(self, program: Program, settings: ScipSettings, strong: bool) -> None:
        self.strong, self._weight, self._lower_limit = strong, settings.weight, settings.lower_limit
        self._program = program
        self._may_bound = _is_representable(program, settings.weight)
        self._built = build(program, settings.weight, settings.lower_limit)
        self._bounds, scip = (program.lower, program.upper), self._built.scip
        if not settings.thorough:
            scip.setHeuristics(PY_SCIP_PARAMSETTING.OFF)
            scip.setPresolve(PY_SCIP_PARAMSETTING.FAST)
            if not program.integer.any():
                scip.setSeparating(PY_SCIP_PARAMSETTING.OFF)
            scip.setParams(LIGHT)
        scip.setParams(COMMON | (STRONG_BRANCHING if strong else {}))
        scip.setParam("numerics/feastol", settings.feastol)
        scip.setParam("misc/catchctrlc", _interrupts_raise())
        self.state, self._rounds = SearchState(), _Rounds()
        if not program.is_linear:
            scip.includeEventhdlr(self._rounds, "rounds", "counts LPs")

    def restart(self, lower: Vector, upper: Vector) -> None:
        """A new search within other bounds."""
        scip, (old_lower, old_upper) = self._built.scip, self._bounds
        scip.freeTransform()
        for index in np.flatnonzero((lower != old_lower) | (upper != old_upper)):
            variable = self._built.variables[index]
            scip.chgVarUb(variable, None)
            scip.chgVarLb(variable, max(lower[index], -INFINITE))
            scip.chgVarUb(variable, min(upper[index], INFINITE))
        self._bounds, self.state, self._rounds.count = (lower, upper), SearchState(), 0

    def suggest(self, point: ScipPoint) -> None:
        """SCIP checks the point, and takes it as its own if it is feasible and lower."""
        built, scip, program = self._built, self._built.scip, self._program
        if self.state.finished:
            return
        values = [*zip(built.variables, point.v.tolist(), strict=True)]
        values += [(above, self._weight * part.at(point.v).sum()) for above, part in built.parts]
        results = program.node_values(point.v)
        values += [(variable, results[node]) for node, variable in built.named.items()]
        if built.above_formula is not None:
            m = len(program.row_lower)
            goal = sum(factor * results[at] for owner, at, factor in program.formulas if owner == m)
            values.append((built.above_formula, self._weight * goal))
        values.append((built.shortfall, self._weight * max(self._lower_limit - point.value, 0.0)))
        solution = scip.createOrigSol()
        for variable, value in values:
            scip.setSolVal(solution, variable, value)
        if scip.getStage() == PY_SCIP_STAGE.PROBLEM:
            scip.addSol(solution)
        else:
            scip.trySol(solution, printreason=False)

    def advance(self, nodes: int, seconds: float, gap: float) -> SearchState:
        """Goes on for at most so many nodes and seconds, or until the gap is this small."""
        scip, before = self._built.scip, self.state
        scip.setParam("limits/totalnodes", before.nodes + nodes)
        scip.setParam("limits/time", min(scip.getSolvingTime() + max(seconds, 0.0), INFINITE))
        scip.setParam("limits/absgap", min(gap * self._weight, INFINITE))
        self._rounds.limit = self._rounds.count + LPS + LPS_PER_NODE * nodes
        try:
            with _without_stderr():
                scip.optimize()
        except MemoryError:
            self.state = before._replace(finished=True)
        except Exception:  # noqa: BLE001  (pyscipopt has no class for numerical failures)
            self.state = before._replace(finished=True, bound=-math.inf)
        else:
            self.state = self._state(scip)
        return self.state

    def _state(self, scip: Any) -> SearchState:
        status, best, bound = scip.getStatus(), self.state.best, scip.getDualbound()
        if status == "userinterrupt" and self._rounds.count < self._rounds.limit:
            raise KeyboardInterrupt
        if scip.getNSols():
            solution = scip.getBestSol()
            shortfall = scip.getSolVal(solution, self._built.shortfall)
            value = (scip.getSolObjVal(solution) - shortfall) / self._weight
            if abs(value) * self._weight < INFINITE and (best is None or value < best.value):
                values = [scip.getSolVal(solution, each) for each in self._built.variables]
                best = ScipPoint(np.array(values), value)
        if status in ("unbounded", "inforunbd") or bound < self._weight * self._lower_limit / 2:
            bound = -math.inf
        bound = bound if self._may_bound else -math.inf
        bound = bound / self._weight if abs(bound) < INFINITE else math.copysign(math.inf, bound)
        finished = status not in ("totalnodelimit", "timelimit", "gaplimit", "userinterrupt")
        counted = scip.getStage() in (PY_SCIP_STAGE.SOLVING, PY_SCIP_STAGE.SOLVED)
        iterations, lps = (scip.getNLPIterations(), scip.getNLPs()) if counted else (0, 0)
        lps = max(lps, self._rounds.count)  # SCIP leaves out those that took no iteration
        return SearchState(best, bound, finished, scip.getNTotalNodes(), iterations, lps)


def _is_representable(program: Program, weight: float) -> bool:
    """Whether each coefficient that SCIP would drop belongs to a term that stays as small."""
    terms = program.terms.select(program.terms.one >= 0)
    factor = np.where(terms.owner == len(program.row_lower), weight, 1.0)
    terms = terms._replace(value=np.abs(terms.value) * factor)
    reach = np.clip(np.maximum(-program.lower, program.upper), 0.0, INFINITE)
    lost = terms.select(terms.value <= EPSILON).at(reach)
    return bool((lost <= EPSILON).all() and (terms.value < HUGE).all())


def _interrupts_raise() -> bool:
    """Only then may SCIP take Ctrl-C: another handler is its owner's business."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@shared_by_threads
def _without_stderr() -> Iterator[None]:
    """SCIP's LP solver remarks on its tolerances there, and no setting stops it."""
    kept = None
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        kept = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        if kept is not None:
            os.dup2(kept, 2)
            os.close(kept)
