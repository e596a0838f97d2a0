"""Finding PyNumero's compiled library, and having it load a rewritten copy."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from ampl_driver.errors import LibraryError
from ampl_driver.transform.handover import readable_once

BUNDLED = Path(__file__).parents[1] / "native" / "libpynumero_ASL.so"
WITHOUT_LIBRARY = "PyNumero's library was not found, so CasADi takes its place"
HOW_TO_GET = """\
Any one of these provides it:
  on Debian or Ubuntu: apt-get install g++, then install mpecopt again with pip --no-cache-dir
  with conda:          conda install -c conda-forge pynumero_libraries
  with IDAES:          pip install idaes-pse && idaes get-extensions
  with CMake:          pyomo build-extensions"""


class MissingLibrary(LibraryError):
    """CasADi can then take its place, unless the model calls imported functions."""


def is_available() -> bool:
    try:
        return bool(find_library())
    except MissingLibrary:
        return False


def find_library() -> str:
    """The library built at install time, or else the one that Pyomo finds."""
    from pyomo.contrib.pynumero.asl import AmplInterface

    if BUNDLED.is_file() and AmplInterface.ASLib is None:
        AmplInterface.libname = str(BUNDLED)
    if not AmplInterface.available():
        raise MissingLibrary(f"PyNumero's library pynumero_ASL was not found. {HOW_TO_GET}")
    return str(AmplInterface.libname)


def load(copy: bytes, scratch: Path | None) -> Any:
    """PyNumero's `AmplInterface` for a copy."""
    from pyomo.contrib.pynumero.asl import AmplInterface

    library = find_library()
    functions = os.environ.get("AMPLFUNC")
    with readable_once(copy, scratch) as path:
        try:
            return AmplInterface(path)
        except OSError as error:
            raise LibraryError(f"{library} cannot be loaded ({error}). {HOW_TO_GET}") from None
        finally:
            if functions is not None:  # PyNumero takes it out of the environment
                os.environ["AMPLFUNC"] = functions


def complaint(copy: bytes, scratch: Path | None, *, evaluate: bool) -> str | None:
    """What the ASL says as it ends a process that loads the copy and, if asked, evaluates it.

    That is the only way in which it tells of a missing imported function, or of the operation
    that failed. Returns None if the process lived.
    """
    probe = Path(__file__).with_name("probe.py")
    lifeline, held = os.pipe()
    try:
        with readable_once(copy, scratch) as path:
            done = subprocess.run(
                [sys.executable, "-I", "-S", probe, find_library(), path, str(int(evaluate))],
                stdin=lifeline,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                check=False,
            )
    finally:
        os.close(lifeline)
        os.close(held)
    if done.returncode == 0:
        return None
    return " ".join(done.stderr.decode(errors="replace").replace(path, "the model").split())
