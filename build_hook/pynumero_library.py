"""The wheel's build hook: compile PyNumero's wrapper of the AMPL Solver Library (ASL).

Pyomo ships the wrapper's source but not the library. The ASL is linked in statically, so the
result needs none at run time. Where it cannot be built, the wheel is pure Python and the solver
uses the library that Pyomo finds.
"""

import compileall
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

DESTINATION = "ampl_driver/native"
LIBRARY = "libpynumero_ASL.so"
PACKAGE = "libamplsolver-dev"
# A folder laid out like Debian's package, to use instead of the system's ASL.
ROOT_VARIABLE = "MPECOPT_ASL_ROOT"
COMMAND_SECONDS = 300  # an unreachable mirror must not hang the install
MUSL_VARIABLE = "MPECOPT_ALLOW_MUSL"
NOT_ON_MUSL = (
    "mpecopt needs CasADi and PySCIPOpt, which have no wheels for a Linux with musl, such as "
    "Alpine. Use one with glibc, such as the image python:3.12. If you have built those two "
    f"yourself, install again with {MUSL_VARIABLE}=1."
)


class CannotBuild(Exception):
    """This machine lacks something that the library needs."""


def run(*command: str | Path, folder: Path) -> None:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=COMMAND_SECONDS,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise CannotBuild(f"{command[0]}: {error}") from error
    if done.returncode:
        raise CannotBuild(f"{command[0]} failed: {done.stderr.strip()[-500:]}")


def asl_under(root: Path) -> tuple[Path, Path, Path] | None:
    """The ASL's headers, static library and licence, if Debian's package is under `root`."""
    headers = root / "usr/include/ampl-netlib-solvers"
    archive = root / "usr/lib" / (sysconfig.get_config_var("MULTIARCH") or "") / "libamplsolver.a"
    if not archive.is_file():
        archive = next(root.glob("usr/lib/*/libamplsolver.a"), archive)
    parts = headers, archive, root / "usr/share/doc" / PACKAGE / "copyright"
    return parts if all(part.exists() for part in parts) else None


def fetch_package(scratch: Path) -> Path:
    """Unpack Debian's package into `scratch`. Lists and cache of its own spare apt the root."""
    for folder in ("lists/partial", "cache/archives/partial"):
        (scratch / folder).mkdir(parents=True)
    apt = ("apt-get", f"-oDir::State::Lists={scratch}/lists", f"-oDir::Cache={scratch}/cache")
    try:
        run(*apt, "update", folder=scratch)
    except CannotBuild as error:
        # One broken source fails the update, although the others may hold the package.
        print(error, file=sys.stderr)
    run(*apt, "download", PACKAGE, folder=scratch)
    for package in scratch.glob("*.deb"):
        run("dpkg-deb", "-x", package, scratch / "package", folder=scratch)
    return scratch / "package"


def build(target: Path, scratch: Path) -> None:
    """Put the library and the licences of what it holds into the folder `target`."""
    if sys.platform != "linux":
        raise CannotBuild("the library is only built on Linux")
    compiler = shlex.split(os.environ.get("CXX", "")) or [
        next(filter(shutil.which, ("c++", "g++", "clang++")), "c++")
    ]
    if not shutil.which(compiler[0]):
        raise CannotBuild(f"the C++ compiler {compiler[0]} was not found")
    pyomo = find_spec("pyomo")
    if pyomo is None or pyomo.origin is None:
        raise CannotBuild("Pyomo, which holds the source, is not installed")
    site = Path(pyomo.origin).parent.parent
    source = site / "pyomo/contrib/pynumero/src/AmplInterface.cpp"

    root = Path(os.environ.get(ROOT_VARIABLE, "/"))
    asl = asl_under(root) or asl_under(fetch_package(scratch))
    if asl is None:
        raise CannotBuild(f"{PACKAGE} does not hold the expected files")
    headers, archive, licence = asl
    run(
        *compiler,
        *("-O2", "-fPIC", "-shared", "-s", f"-I{headers}", source, archive, "-ldl", "-lm"),
        # Hidden, the ASL's symbols cannot meet those of another ASL in the same process.
        *("-Wl,--exclude-libs,ALL", "-Wl,--no-undefined", "-o", scratch / LIBRARY),
        folder=scratch,
    )
    target.mkdir(exist_ok=True)
    (target / LIBRARY).unlink(missing_ok=True)  # a running solver may have the old one mapped
    shutil.copy(scratch / LIBRARY, target / LIBRARY)
    shutil.copyfile(licence, target / "LICENSE.ASL")
    for pyomo_licence in site.glob("[Pp]yomo-*.dist-info/**/LICENSE*"):
        shutil.copyfile(pyomo_licence, target / "LICENSE.Pyomo")


class PynumeroLibrary(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # pip builds this wheel first, and would then fail on a dependency without saying why.
        musl = "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "")
        if musl and not os.environ.get(MUSL_VARIABLE):
            sys.exit(NOT_ON_MUSL)
        self.scratch = Path(tempfile.mkdtemp(prefix="mpecopt-build-"))
        editable = version == "editable"
        if editable:
            # pip compiles only what it copies. Where Python may not cache, each start would.
            for package in self.build_config.packages:
                compileall.compile_dir(Path(self.root, package), quiet=2)
        target = Path(self.root, DESTINATION) if editable else self.scratch / "native"
        try:
            build(target, self.scratch)
        except CannotBuild as reason:
            self.app.display_warning(
                f"PyNumero's library was not built ({reason}). "
                "mpecopt will use the one that Pyomo finds; see docs/install.md."
            )
            return
        if not editable:
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["tag"] = f"py3-none-{platform}"
            build_data["pure_python"] = False
            build_data["force_include"][str(target)] = DESTINATION

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
