import os
import shlex
import signal
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

from tests.support.executable import SCRIPTS, Executable  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Clients find the executables under test, and no setting of the developer's reaches them.
os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
for name in ("mpecopt_options", "solver_msg", "AMPLFUNC", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(name, None)
# A shell starts a background job with Ctrl-C ignored, and the tests of interrupts would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def solver(tmp_path):
    """The installed executable, in an empty folder."""
    folders = tmp_path / "work", tmp_path / "scratch"
    for folder in folders:
        folder.mkdir()
    return Executable(*folders)


@pytest.fixture
def without_scip(monkeypatch):
    """The default as it is on a model that is too large for the global search."""
    monkeypatch.setattr("mpecopt.search.bounding.search.LARGEST_QUADRATIC", -1)


@pytest.fixture(scope="session")
def amplfunc(tmp_path_factory):
    """The environment that provides the imported functions of support/functions.cpp."""
    library = tmp_path_factory.mktemp("functions") / "functions.so"
    source = Path(__file__).with_name("support") / "functions.cpp"
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    subprocess.run([*compiler, "-shared", "-fPIC", source, "-o", library], check=True)
    return {"AMPLFUNC": str(library)}
