"""Wheels built from the checkout, installed into a folder of their own and run from elsewhere."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from ampl_driver.transform.library import WITHOUT_LIBRARY, find_library
from build_hook.pynumero_library import PynumeroLibrary
from tests.support.models import corner
from tests.support.nl import apply
from tests.support.sol import read_sol

CHECKOUT = Path(__file__).parents[1]


def run(*command, folder, **env):
    return subprocess.run(
        command, cwd=folder, env=os.environ | env, capture_output=True, text=True, check=False
    )


def install(folder, **env):
    """Returns the wheel. Its files go to folder/site; the dependencies are this Python's."""
    python = sys.executable, "-m"
    built = run(*python, "hatchling", "build", "-twheel", f"-d{folder}", folder=CHECKOUT, **env)
    assert built.returncode == 0, built.stderr
    (wheel,) = folder.glob("*.whl")
    flags = "--no-deps", "--no-index", "--no-compile", "--target=site"
    installed = run(*python, "pip", "install", *flags, wheel, folder=folder)
    assert installed.returncode == 0, installed.stderr
    corner().write(folder / "model.nl")
    return wheel


def solve(folder):
    env = {"PYTHONPATH": str(folder / "site"), "PYOMO_CONFIG_DIR": str(folder / "pyomo-home")}
    return run(folder / "site/bin/mpecopt", "model", "-AMPL", folder=folder, **env)


def test_the_wheel_is_for_this_platform_and_carries_the_library_and_its_licences(tmp_path):
    wheel = install(tmp_path)
    assert wheel.stem.endswith("-py3-none-" + sysconfig.get_platform().replace("-", "_"))
    with zipfile.ZipFile(wheel) as archive:
        native = {Path(name).name for name in archive.namelist() if "/native/" in name}
        assert native == {"libpynumero_ASL.so", "LICENSE.ASL", "LICENSE.Pyomo"}
        assert b"AMPL Optimization" in archive.read("ampl_driver/native/LICENSE.ASL")
    assert solve(tmp_path).returncode == 0
    assert read_sol(tmp_path / "model.sol").x == pytest.approx([3, 0], abs=1e-6)


def test_without_a_compiler_casadi_evaluates_until_pyomo_finds_a_library(tmp_path):
    assert install(tmp_path, CXX="no-such-compiler").stem.endswith("-py3-none-any")
    model = corner()
    model.objectives[0].body += apply("cosh", model.variables[0] - 3)
    model.write(tmp_path / "model.nl")
    assert WITHOUT_LIBRARY in solve(tmp_path).stdout
    answer = read_sol(tmp_path / "model.sol")
    assert (answer.code, answer.x) == (0, pytest.approx([3, 0], abs=1e-6))

    (tmp_path / "pyomo-home/lib").mkdir(parents=True)
    shutil.copy(find_library(), tmp_path / "pyomo-home/lib")
    done = solve(tmp_path)
    assert (done.returncode, WITHOUT_LIBRARY in done.stdout) == (0, False)
    assert read_sol(tmp_path / "model.sol").code == 0


def test_without_the_asl_or_its_package_the_install_still_succeeds(tmp_path):
    (apt := tmp_path / "apt-get").write_text(
        f'#!/bin/sh\necho "$@" >> "{tmp_path}/asked"\nexit 100\n'
    )
    apt.chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    assert install(tmp_path, MPECOPT_ASL_ROOT=str(tmp_path), PATH=path).stem.endswith("-any")
    assert (tmp_path / "asked").read_text().endswith("download libamplsolver-dev\n")


def test_on_musl_the_install_stops_and_says_what_to_do(monkeypatch):
    monkeypatch.setattr(sysconfig, "get_config_var", {"HOST_GNU_TYPE": "x86_64-linux-musl"}.get)
    with pytest.raises(SystemExit, match="Use one with glibc"):
        PynumeroLibrary(CHECKOUT, {}, None, None, "dist", "wheel").initialize("standard", {})


@pytest.mark.parametrize("status", [0, 1])
def test_make_prefers_conda_and_falls_back_on_pip(tmp_path, status):
    for name, ending in (("conda", status), ("python", 0)):
        script = f'#!/bin/sh\necho {name} "$@" >> "{tmp_path}/asked"\nexit {ending}\n'
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    arguments = (tmp_path / name for name in ("python", "env", "conda"))
    assert run("sh", "build_hook/make_venv.sh", *arguments, folder=CHECKOUT).returncode == 0
    asked = (tmp_path / "asked").read_text()
    assert f"conda env create --quiet --prefix {tmp_path}/env --file environment.yml" in asked
    assert ("python -m venv" in asked) == bool(status)
