import pytest

import mpecopt
from ampl_driver import read_problem
from macmpec_models import write_nl


@pytest.fixture
def as_problem(tmp_path):
    """A Pyomo model as the solver sees it, by way of its .nl file."""

    def read(model):
        write_nl(model, tmp_path / "model.nl")
        return read_problem(tmp_path / "model.nl")

    return read


@pytest.fixture
def certified(as_problem):
    """Solve a Pyomo model, require a certificate, and put the solution into the model."""

    def solve(model, **options):
        problem = as_problem(model)
        result = mpecopt.solve(problem, mpecopt.Options(**options))
        assert result.status is mpecopt.Status.CERTIFIED
        for name, value in zip(problem.variable_names, result.x.tolist(), strict=True):
            if (variable := model.find_component(name)) is not None:
                variable.set_value(value, skip_validation=True)
        return result

    return solve
