"""Loading the numerics fast. Only the executable does this, since it owns its process.

A small model is solved in a fraction of the time that its imports take. Most of that is spent on
modules that cyipopt and Pyomo load in case they are wanted, and that the solver never uses.
"""

import gc
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


def prepare_process() -> None:
    """To be called before numpy is imported."""
    # Pools of threads are slow to start, slower than one thread on sparse work, and unsafe to fork.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    gc.disable()  # imports and parsing make many objects and no garbage


def load_numerics() -> None:
    """cyipopt would import scipy.optimize; Pyomo, scipy.stats and numpy.testing."""
    from mpecopt.nlp.build import binding

    with _standing_in({"scipy": None, "numpy.testing": ModuleType("numpy.testing")}):
        binding()
        import_module("pyomo.contrib.pynumero.asl")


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
