"""AMPL's `solve_result_num` for each way in which a solve can end."""

from typing import NamedTuple

from mpecopt.result import Status


class Verdict(NamedTuple):
    code: int
    words: str


INTEGERS_REFUSED = Verdict(530, "general integer variables refused")
_PLAIN = {
    Status.CERTIFIED: Verdict(0, "certified B-stationary point"),
    Status.UNCERTIFIED: Verdict(100, "feasible point without a certificate"),
    Status.DESCENT: Verdict(101, "feasible point with a descent step"),
    Status.INFEASIBLE: Verdict(200, "locally infeasible problem"),
    Status.UNBOUNDED: Verdict(300, "unbounded problem"),
    Status.FAILED: Verdict(500, "solver failure"),
    Status.POINT_INFEASIBLE: Verdict(510, "the given point is infeasible"),
    Status.UNDEFINED: Verdict(520, "a function could not be evaluated"),
}
_LIMITS = {
    Status.INTERRUPTED: Verdict(401, "interrupted"),
    Status.TIME_LIMIT: Verdict(402, "time limit reached"),
    Status.ITERATION_LIMIT: Verdict(403, "iteration limit reached"),
}
_WITHOUT_POINT = 70  # AMPL's convention: 470-499 are the limits without a feasible point


def verdict(status: Status, feasible: bool) -> Verdict:
    if status in _PLAIN:
        return _PLAIN[status]
    code, words = _LIMITS[status]
    if feasible:
        return Verdict(code, f"{words}, with a feasible point")
    return Verdict(code + _WITHOUT_POINT, f"{words}, without a feasible point")


def all_verdicts() -> list[Verdict]:
    found = {verdict(status, feasible) for status in Status for feasible in (True, False)}
    return sorted(found | {INTEGERS_REFUSED})
