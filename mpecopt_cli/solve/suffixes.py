"""What the .sol file says of each pair, each variable's bounds, the rates and the global bound."""

from collections.abc import Iterator

import numpy as np

from ampl_driver.protocol.sol import Owner, Suffix
from mpecopt_cli.solve.reply import Reply


def suffixes_of(reply: Reply, objno: int) -> Iterator[Suffix]:
    result, outline = reply.result, reply.outline
    for name, states in ("branch", result.branch), ("biactive", result.biactive):
        values = dict(zip(outline.pair_rows, states.astype(int).tolist(), strict=False))
        yield Suffix(name, Owner.ROW, values, integer=True)
    if len(result.bound_duals):
        yield from _bound_duals(reply)
    if rates := reply.rates:
        for owner, numbers in (Owner.VARIABLE, rates.x[: len(reply.x)]), (Owner.ROW, rates.duals):
            yield Suffix("sens_rate", owner, dict(enumerate(numbers.tolist())))
        if outline.has_objective:
            yield Suffix("sens_rate", Owner.OBJECTIVE, {objno - 1: rates.objective})
    if bound := result.global_bound:
        for name, value in (
            ("bestbound", bound.value),
            ("absmipgap", bound.absolute_gap),
            ("relmipgap", bound.relative_gap),
        ):
            if outline.has_objective:
                yield Suffix(name, Owner.OBJECTIVE, {objno - 1: value})
            yield Suffix(name, Owner.PROBLEM, {0: value})


def _bound_duals(reply: Reply) -> Iterator[Suffix]:
    """Ipopt's two suffixes add up to `rc`, each at its own bound."""
    x, (lower, upper) = np.array(reply.x), reply.outline.bounds
    rc = reply.result.bound_duals[: len(x)]
    presses_down = rc < 0 if reply.outline.maximise else rc > 0
    with np.errstate(invalid="ignore"):
        at_lower = np.where(lower == upper, presses_down, x - lower <= upper - x)
    yield Suffix("rc", Owner.VARIABLE, dict(enumerate(rc.tolist())))
    for name, bound, active in (
        ("ipopt_zL_out", lower, at_lower),
        ("ipopt_zU_out", upper, ~at_lower),
    ):
        bounded = np.flatnonzero(np.isfinite(bound))
        values = np.where(active, rc, 0.0)[bounded]
        yield Suffix(
            name, Owner.VARIABLE, dict(zip(bounded.tolist(), values.tolist(), strict=True))
        )
