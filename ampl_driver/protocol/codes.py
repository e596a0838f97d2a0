"""AMPL's `solve_result_num` for each way in which a solve can end."""

from typing import NamedTuple

from mpecopt.result import Status


class ResultCode(NamedTuple):
    code: int
    words: str


_RETIRED = ResultCode(530, "general integer variables refused")  # listed for stored results
PROVED_INFEASIBLE = ResultCode(201, "infeasible problem, as the global search proves")
_PLAIN = {
    Status.CERTIFIED: ResultCode(0, "certified B-stationary point"),
    Status.UNCERTIFIED: ResultCode(100, "feasible point without a certificate"),
    Status.DESCENT: ResultCode(101, "feasible point with a descent step"),
    Status.INFEASIBLE: ResultCode(200, "locally infeasible problem"),
    Status.UNBOUNDED: ResultCode(300, "unbounded problem"),
    Status.FAILED: ResultCode(500, "solver failure"),
    Status.POINT_INFEASIBLE: ResultCode(510, "the given point is infeasible"),
    Status.UNDEFINED: ResultCode(520, "a function could not be evaluated"),
}
_LIMITS = {
    Status.INTERRUPTED: ResultCode(401, "interrupted"),
    Status.TIME_LIMIT: ResultCode(402, "time limit reached"),
    Status.ITERATION_LIMIT: ResultCode(403, "iteration limit reached"),
}
_WITHOUT_POINT = 70  # AMPL's convention: 470-499 are the limits without a feasible point


def verdict(status: Status, feasible: bool) -> ResultCode:
    if status in _PLAIN:
        return _PLAIN[status]
    code, words = _LIMITS[status]
    if feasible:
        return ResultCode(code, f"{words}, with a feasible point")
    return ResultCode(code + _WITHOUT_POINT, f"{words}, without a feasible point")


def all_verdicts() -> list[ResultCode]:
    found = {verdict(status, feasible) for status in Status for feasible in (True, False)}
    return sorted(found | {_RETIRED, PROVED_INFEASIBLE})
