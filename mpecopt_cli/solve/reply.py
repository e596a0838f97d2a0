"""Gathering the worker's messages into the run's answer, however the run ends."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ampl_driver.protocol import codes
from ampl_driver.protocol.start import StartingPoint
from ampl_driver.transform.prepared import Outline
from mpecopt.certification.sensitivity.rates import Rates
from mpecopt.nlp.build import Build
from mpecopt.result import Progress, Residuals, Result, Status, Step, effort_of
from mpecopt_cli.solve.log import CommandLog
from mpecopt_cli.solve.supervisor import Cut
from mpecopt_cli.solve.worker import Crash, Final, Message, Remark

_UNREAD = Outline([], [], [], 0, 0, 0, True, False, [], np.zeros((2, 0)))


@dataclass(frozen=True)
class Reply:
    verdict: codes.ResultCode
    result: Result  # its vectors are empty where nothing is known of them
    outline: Outline
    build: Build | None  # unknown if the run ended before Ipopt was loaded
    rates: Rates | None = None

    @property
    def x(self) -> list[float]:
        """Without the variable that stands in where a model has none."""
        count = None if self.outline is _UNREAD else len(self.outline.variable_names)
        return list(self.result.x[:count].tolist())


class Collector:
    """Keeps the best point so far. Raises what the worker refused to solve."""

    def __init__(self, log: CommandLog, start: StartingPoint | None) -> None:
        self.has_point = self.finished = False
        self._log = log
        self._outline = _UNREAD
        self._best = _unjudged(list(start.x) if start else [])
        self._history: list[Step] = []
        self._failure: Cut | None = None
        self._build: Build | None = None
        self._rates: Rates | None = None

    def receive(self, message: Message) -> None:
        match message:
            case Outline():
                self._outline, self._best = message, _unjudged(message.start)
                self._log.model(message)
            case Step():
                self._history.append(message)
                self._log.step(message)
            case Build():
                self._build = message
                self._log.build(message)
            case Remark():
                self._log.remark(message.text)
            case Progress():
                self._log.progress(message)
            case Result():
                self._best, self.has_point = message, True
            case Rates():
                self._rates = message
            case Final(result):
                self._best, self.finished = result, True
            case Crash(summary, traceback):
                self._log.details(traceback.rstrip())
                self._failure, self.finished = Cut(Status.FAILED, summary), True
            case _:
                raise message

    def reply(self, cut: Cut | None, seconds: float) -> Reply:
        result = self._best
        if cut := cut or self._failure:
            result = replace(
                result, effort=effort_of(self._history, seconds), history=tuple(self._history)
            )
            if result.status is Status.CERTIFIED:
                why = cut.detail or cut.status.value.replace("_", " ")
                note = f"the search for a better minimum was cut short: {why}"
                result = replace(result, detail=f"{result.detail}\n{note}".strip())
            elif not _is_proved_infeasible(result):
                detail = f"{result.detail if result.feasible else ''}\n{cut.detail}".strip()
                result = replace(result, status=cut.status, detail=detail, certificate=None)
        verdict = codes.verdict(result.status, result.feasible)
        if _is_proved_infeasible(result):
            verdict = codes.PROVED_INFEASIBLE
        return Reply(verdict, result, self._outline, self._build, self._rates)


def _is_proved_infeasible(result: Result) -> bool:
    bound = result.global_bound
    return result.status is Status.INFEASIBLE and bound is not None and math.isinf(bound.value)


def _unjudged(x: list[float]) -> Result:
    """Stands in until the solver has looked at the starting point."""
    return Result(
        status=Status.FAILED,
        x=np.array(x, float),
        objective=math.nan,
        duals=np.zeros(0),
        feasible=False,
        residuals=Residuals(math.nan, math.nan, math.nan),
        violations=(),
        branch=np.zeros(0, np.intp),
        biactive=np.zeros(0, bool),
    )
