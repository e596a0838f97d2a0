"""Loading the numerics fast. Only the executable does this, since it owns its process.

A small model is solved in a fraction of the time that its imports take. Most of that is spent on
what libraries prepare in case it is wanted, and the solver never uses.
"""

import gc
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NoReturn

from mpecopt.engine.openmp import remove_openmp_file

PYNUMERO = "pyomo.contrib.pynumero.asl"
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


def prepare_process() -> None:
    """To be called before numpy is imported."""
    # Pools of threads are slow to start, slower than one thread on sparse work, and unsafe to fork.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    gc.disable()  # imports and parsing make many objects and no garbage
    _defer_dataclass_methods()
    remove_openmp_file(os.getpid())


def leave(status: int) -> NoReturn:
    """At once, since tearing down the interpreter takes as long as a small solve."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
    remove_openmp_file(os.getpid())
    os._exit(status)


def load_numerics() -> None:
    """cyipopt would import scipy.optimize; Pyomo, scipy.stats and numpy.testing."""
    from mpecopt.nlp.build import binding

    _defer_masked_arrays()
    with _standing_in({"scipy": None, "numpy.testing": ModuleType("numpy.testing")}):
        binding()
        with suppress(ImportError, AttributeError), _standing_in(_bare_pyomo()):
            import_module(PYNUMERO)
        import_module(PYNUMERO)  # in the usual way, if this Pyomo needs more than the stand-ins


def _bare_pyomo() -> dict[str, ModuleType]:
    """Pyomo's packages without their own imports, and the two names that PyNumero's module uses."""
    import numpy

    from ampl_driver.transform.library import BUNDLED

    found = find_spec("pyomo")
    if "pyomo" in sys.modules or not (found and found.origin and BUNDLED.is_file()):
        return {}
    contents: dict[str, dict[str, Any]] = {
        name: {"__path__": [os.path.join(os.path.dirname(found.origin), *name.split(".")[1:])]}
        for name in ("pyomo", "pyomo.contrib", "pyomo.contrib.pynumero")
    }
    contents["pyomo.common.dependencies"] = {"numpy": numpy}
    contents["pyomo.common.fileutils"] = {"find_library": lambda _: str(BUNDLED)}
    modules = {name: ModuleType(name) for name in contents}
    for name, module in modules.items():
        vars(module).update(contents[name])
    return modules


def _defer_masked_arrays() -> None:
    """numpy.unique loads numpy.ma to ask if an array is masked. None is, until that is loaded."""
    import numpy

    if "numpy.ma" not in sys.modules:
        vars(numpy)["ma"] = deferred = ModuleType("numpy.ma")
        vars(deferred)["is_masked"] = vars(deferred)["isMaskedArray"] = lambda _: False
        vars(deferred)["__getattr__"] = lambda name: getattr(import_module("numpy.ma"), name)


def _defer_dataclass_methods() -> None:
    """Up to 3.12, Python compiles six methods for each frozen dataclass. A run calls about one."""
    import dataclasses

    if not (create := getattr(dataclasses, "_create_fn", None)):
        return

    def deferred(name: str, *source: Any, **context: Any) -> Any:
        if name == "__init__":
            return create(name, *source, **context)
        compiled = cache(lambda: create(name, *source, **context))

        def method(*arguments: Any) -> Any:
            return compiled()(*arguments)

        method.__name__ = name
        return method

    vars(dataclasses)["_create_fn"] = deferred


def keep_freed_memory() -> None:
    """MUMPS frees its workspace after each factorisation, and fresh pages are slow to touch."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 32 << 20)  # the most that it allows
        mallopt(M_TRIM_THRESHOLD, 256 << 20)


def resume_collection() -> None:
    """What exists by now lives to the end, so the collector need never look at it."""
    gc.freeze()
    gc.enable()


@contextmanager
def _standing_in(modules: Mapping[str, ModuleType | None]) -> Iterator[None]:
    """None makes an import fail, as if the module were not installed."""
    absent = {name: module for name, module in modules.items() if name not in sys.modules}
    sys.modules.update(absent)  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]
