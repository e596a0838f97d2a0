import pytest

from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.stall import StallMonitor, StallTest


@pytest.mark.parametrize(
    ("factor", "status", "ended"),
    [(0.9, NlpStatus.ABANDONED, 30), (0.5, None, 99)],
)
def test_a_solve_is_given_up_unless_it_nears_its_rows(factor, status, ended):
    monitor = StallMonitor(StallTest(30, absolute=1e-4))
    for iteration in range(100):
        monitor.see(iteration, factor**iteration, restoring=False)
        if monitor.status:
            break
    assert (monitor.status, iteration) == (status, ended)
