"""The multipliers of bounds, and what is said of a global bound."""

import math
from dataclasses import replace

import pytest

import mpecopt
from ampl_driver.protocol.keywords import parse
from ampl_driver.reading.header import open_model
from ampl_driver.reading.segments import read_stub
from ampl_driver.transform.prepared import prepare, to_problem
from mpecopt import Status
from mpecopt.result import GlobalBound
from mpecopt_cli.solve.log import CommandLog
from mpecopt_cli.solve.message import solve_message
from mpecopt_cli.solve.reply import Collector
from mpecopt_cli.solve.suffixes import suffixes_of
from mpecopt_cli.solve.supervisor import Cut
from tests.support.models import corner
from tests.support.nl import Model, apply


@pytest.mark.parametrize("sign", [1, -1])
def test_bound_multipliers_have_ipopts_names_and_signs(solver, sign):
    model = Model()
    boxes = (1, 5), (-5, -2), (-1, 1), (3, 3), (-math.inf, math.inf)
    squares = apply("sum", *(model.variable("x", *box) ** 2 for box in boxes))
    model.minimise(sign * squares, sense=int(sign < 0))
    found = solver.solve(model).real_suffixes
    for name, expected in (
        ("rc", [2, -4, 0, 6, 0]),
        ("ipopt_zL_out", [2, 0, 0, 6]),
        ("ipopt_zU_out", [0, -4, 0, 0]),
    ):
        signed = {index: sign * value for index, value in enumerate(expected)}
        assert found["variable", name] == pytest.approx(signed, abs=1e-5)


def cut_short(folder, **fields):
    """The reply when Ctrl-C comes after a provisional result with these fields."""
    path = corner().write(folder / "model.nl")
    model = prepare(read_stub(open_model(path)), 1, relax_integrality=False)
    collector = Collector(CommandLog(path, parse("outlev=0")), None)
    collector.receive(model.outline)
    collector.receive(replace(mpecopt.solve(to_problem(model)), **fields))
    return collector.reply(Cut(Status.INTERRUPTED), seconds=1.0)


@pytest.mark.parametrize("closed", [False, True])
def test_a_bound_outlasts_a_cut_and_only_a_closed_gap_is_called_optimal(tmp_path, closed):
    reply = cut_short(tmp_path, global_bound=GlobalBound(0.75, 0.25, 0.125, closed))
    message = solve_message(reply)
    assert ("globally optimal" in message) == closed
    assert "objective below 0.75; the gap is 0.25 (0.125 relative)" in message
    values = {each.name: each.values[0] for each in suffixes_of(reply, objno=1) if each.owner > 1}
    assert values == {"bestbound": 0.75, "absmipgap": 0.25, "relmipgap": 0.125}


def test_proved_infeasibility_has_a_code_of_its_own(tmp_path):
    bound = GlobalBound(math.inf, math.inf, math.inf, closed=False)
    reply = cut_short(tmp_path, status=Status.INFEASIBLE, feasible=False, global_bound=bound)
    assert reply.verdict.code == 201
    assert "proves" in solve_message(reply)
