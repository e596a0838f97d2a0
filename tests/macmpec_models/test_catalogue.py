import subprocess
import sys
from collections import Counter

import pytest

import mpecopt
from macmpec_models import CATALOGUE

# These must end at their published values. The other small models may stop at a local minimum.
SAMPLE = """
    bar-truss-3 bard1 bard2 bard3m bilevel2m bilevel3 desilva gauvin design-cent-1 design-cent-4
    ex9.1.1 ex9.1.2 ex9.2.2 ex9.2.6 gnash10 gnash15m nash1a stackelberg1 incid-set2c-8 incid-set2-8
    hs044-i liswet1-050 sl1 kth2 ralph1 outrata31 outrata34 pack-comp2-8 pack-rig1c-8 pack-rig2p-8
    pack-rig3-8 qpec1 flp2 scholtes1 scholtes4 hakonsen taxmcp
""".split()  # noqa: SIM905
SMALL = [name for name, each in CATALOGUE.items() if each.family not in ("pack", "incid-set")]
# The least value over all branches, where it is under the published one.
BELOW_PUBLISHED = {"ex9.2.5": 5}


def to_published_digits(value):
    return pytest.approx(value, rel=2e-4, abs=1e-5)


def test_the_catalogue_is_complete():
    families = Counter(each.family for each in CATALOGUE.values())
    assert families.total() == 153
    assert families["pack"] + families["incid-set"] == 54
    assert {CATALOGUE[name].family for name in SAMPLE} == set(families)
    assert sum(each.infeasible for each in CATALOGUE.values()) == 4


@pytest.mark.parametrize("name", SAMPLE)
def test_a_sample_of_each_family_reaches_its_published_value(name, certified):
    instance = CATALOGUE[name]
    assert certified(instance.build()).objective == to_published_digits(instance.best_known)


@pytest.mark.parametrize("name", [name for name in SMALL if name not in SAMPLE])
def test_no_small_model_beats_its_published_value(name, as_problem):
    """One that does has lost a constraint."""
    instance = CATALOGUE[name]
    problem = as_problem(instance.build())
    assert problem.maximise == (instance.sense == "max")
    result = mpecopt.solve(problem, mpecopt.Options(explore=False))
    assert result.feasible
    best = BELOW_PUBLISHED.get(name, instance.best_known)
    better = max if problem.maximise else min
    assert better(result.objective, best) == to_published_digits(best)


@pytest.mark.parametrize(
    ("name", "variables", "rows", "pairs"),
    [("incid-set1c-16", 485, 506, 225), ("pack-comp1p-16", 467, 466, 225)],
)
def test_a_finer_mesh_has_the_collection_s_size(name, variables, rows, pairs, as_problem):
    problem = as_problem(CATALOGUE[name].build())
    sizes = len(problem.start), len(problem.row_lower), len(problem.pairs.rows)
    assert sizes == (variables, rows, pairs)


def test_the_starting_point_reaches_the_solver(as_problem):
    instance = CATALOGUE["gnash15"]
    start = instance.starting_point()
    assert start["x"] == 75  # outside its bounds, as in the collection
    problem = as_problem(instance.build())
    assert dict(zip(problem.variable_names, problem.start, strict=True)) == start


def test_reading_the_catalogue_does_not_load_pyomo():
    code = "import sys, macmpec_models; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
