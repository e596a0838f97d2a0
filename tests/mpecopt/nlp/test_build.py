"""The choice of Ipopt, and what every binding of it must do."""

import gc
import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from mpecopt.nlp import c_interface
from mpecopt.nlp.build import Build, binding, build_in_use

own_binding = pytest.mark.skipif(binding() is not c_interface, reason="cyipopt is in use")


def hock_schittkowski_71(**changes):
    """Its published minimum is 17.0140173."""

    def hessian(x, y, weight):
        full = np.outer(1 / x, 1 / x) * x.prod() * y[0]
        np.fill_diagonal(full, 2 * y[1])
        full[:, 0] += weight * np.array([2 * x[3], x[3], x[3], 2 * x[0] + x[1] + x[2]])
        full[3, 1:3] += weight * x[0]
        return full[np.tril_indices(4)]

    functions = {
        "objective": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        "gradient": lambda x: np.array(
            [x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()]
        ),
        "constraints": lambda x: np.array([x.prod(), x @ x]),
        "jacobian": lambda x: np.concatenate([x.prod() / x, 2 * x]),
        "jacobianstructure": lambda: np.nonzero(np.ones((2, 4))),
        "hessian": hessian,
        "hessianstructure": lambda: np.tril_indices(4),
        "intermediate": lambda *_: True,
    } | changes
    callbacks = SimpleNamespace(**{name: each for name, each in functions.items() if each})
    bounds = np.ones(4), np.full(4, 5.0), np.array([25.0, 40]), np.array([np.inf, 40])
    problem = binding().Problem(4, 2, callbacks, *bounds)
    problem.add_option("print_level", 0)
    problem.add_option("sb", "yes")
    return problem


START = np.array([1.0, 5, 5, 1])


@pytest.mark.parametrize("changes", [{}, {"hessian": None, "hessianstructure": None}])
def test_a_known_minimum_and_its_multipliers(changes):
    x, info = hock_schittkowski_71(**changes).solve(START)
    assert info["status"] == 0
    assert info["obj_val"] == pytest.approx(17.0140173)
    assert x == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-5)
    assert info["mult_g"] == pytest.approx([-0.552294, 0.161469], abs=1e-5)
    assert info["mult_x_L"] == pytest.approx([1.087871, 0, 0, 0], abs=1e-5)


def test_a_callback_can_stop_the_solve_or_refuse_a_point():
    assert hock_schittkowski_71(intermediate=lambda *_: False).solve(START)[1]["status"] == 5

    def undefined(_):
        raise binding().CyIpoptEvaluationError

    assert hock_schittkowski_71(objective=undefined).solve(START)[1]["status"] == -13


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        hock_schittkowski_71(constraints=lambda _: 1 / 0).solve(START)


@pytest.mark.parametrize(("name", "value"), [("no_such", 1), ("tol", "a"), ("max_iter", 2**32 + 1)])
def test_a_bad_option_is_refused(name, value):
    with pytest.raises((TypeError, OverflowError)):
        hock_schittkowski_71().add_option(name, value)


@own_binding
def test_values_of_the_wrong_size_are_not_written():
    with pytest.raises(ValueError, match="size 9"):
        hock_schittkowski_71(jacobian=lambda _: np.ones(9)).solve(START)


@own_binding
@pytest.mark.filterwarnings("error")
def test_a_signal_is_never_lost_wherever_it_falls(request):
    # Python drops what a handler raises within a callback of the collector, and Hypothesis has one.
    gc.disable()
    request.addfinalizer(gc.enable)

    def ring(*_):
        raise TimeoutError

    def solve_again_and_again(delay):
        signal.setitimer(signal.ITIMER_REAL, delay)
        for _ in range(100):
            problem.solve(START)

    problem, before = hock_schittkowski_71(), signal.signal(signal.SIGALRM, ring)
    try:
        for delay in np.linspace(1e-3, 4e-3, 30):
            with pytest.raises(TimeoutError):
                solve_again_and_again(delay)
            signal.signal(signal.SIGALRM, ring)
    finally:
        signal.signal(signal.SIGALRM, before)


def test_another_thread_can_solve():
    ended = []
    thread = threading.Thread(target=lambda: ended.append(hock_schittkowski_71().solve(START)))
    thread.start()
    thread.join()
    assert ended[0][1]["status"] == 0


def test_the_versions_are_those_that_ipopt_prints(capfd):
    problem = hock_schittkowski_71()
    problem.add_option("print_level", 5)
    problem.solve(START)
    problem.close()
    build = build_in_use()
    banner = f"Ipopt version {build.ipopt}, running with linear solver MUMPS {build.mumps}."
    assert banner in capfd.readouterr().out


@pytest.mark.parametrize(
    ("ipopt", "mumps", "slow"),
    [("3.14.11", "5.5.1", True), ("3.14.19", "5.10.0", False), ("3.11.9", None, True)],
)
def test_an_old_mumps_is_called_slow(ipopt, mumps, slow):
    assert Build("cyipopt", ipopt, mumps).slow == slow


def chosen(folder, choice=""):
    """With a cyipopt in `folder` that comes before any other."""
    (folder / "cyipopt").mkdir()
    (folder / "cyipopt/__init__.py").touch()
    code = "from mpecopt.nlp.build import binding; print(binding().__name__)"
    env = os.environ | {"PYTHONPATH": str(folder), "MPECOPT_IPOPT": choice}
    done = subprocess.run(
        [sys.executable, "-c", code], env=env, capture_output=True, text=True, check=False
    )
    return (done.stdout or done.stderr).splitlines()[-1]


def test_the_official_cyipopt_comes_first(tmp_path):
    assert chosen(tmp_path) == "cyipopt"


@own_binding
def test_the_repackaged_cyipopt_comes_last(tmp_path):
    (tmp_path / "cyipopt_wheels-1.7.0.dev0.dist-info").mkdir()
    assert chosen(tmp_path) == "mpecopt.nlp.c_interface"


@own_binding
def test_the_variable_overrides_the_order(tmp_path):
    assert chosen(tmp_path, "casadi") == "mpecopt.nlp.c_interface"


def test_a_wrong_choice_is_named(tmp_path):
    assert chosen(tmp_path, "ma57").endswith("MPECOPT_IPOPT must be cyipopt or casadi, not 'ma57'")
