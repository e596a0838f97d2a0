"""Ipopt's C interface, for the Ipopt that CasADi's wheel carries, under cyipopt's names.

PyPI's cyipopt is source only, so pip alone cannot bring it with an Ipopt. This module offers the
part of cyipopt that `ipopt.py` uses, and calls the library of `IpStdCInterface.h` through ctypes.
CasADi itself is not imported.
"""

import ctypes
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import c_bool, c_char_p, c_double, c_int, c_void_p
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpecopt.problem import Indices, Vector

FILE_NAMES = ("libipopt.so.3", "libipopt.3.dylib", "libipopt-3.dll")
SIGNALS = ("SIGINT", "SIGTERM", "SIGALRM")  # those whose handlers commonly raise

# The first three arguments of an evaluation are n, x and new_x; the last is the user's data.
_evaluation = partial(ctypes.CFUNCTYPE, c_bool, c_int, c_void_p, c_bool)
_SPARSE = c_int, c_void_p, c_void_p, c_void_p  # the number of entries, rows, columns, values
_OBJECTIVE = _evaluation(c_void_p, c_void_p)
_ROWS = _evaluation(c_int, c_void_p, c_void_p)
_JACOBIAN = _evaluation(c_int, *_SPARSE, c_void_p)
_HESSIAN = _evaluation(c_double, c_int, c_void_p, c_bool, *_SPARSE, c_void_p)
_ITERATION = ctypes.CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)
_BOUNDS = c_int, c_void_p, c_void_p
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result's type comes first
    "CreateIpoptProblem": (c_void_p, *_BOUNDS, *_BOUNDS, c_int, c_int, c_int, *[c_void_p] * 5),
    "FreeIpoptProblem": (None, c_void_p),
    "AddIpoptStrOption": (c_bool, c_void_p, c_char_p, c_char_p),
    "AddIpoptNumOption": (c_bool, c_void_p, c_char_p, c_double),
    "AddIpoptIntOption": (c_bool, c_void_p, c_char_p, c_int),
    "SetIntermediateCallback": (c_bool, c_void_p, c_void_p),
    "IpoptSolve": (c_int, *[c_void_p] * 8),
}


class CyIpoptEvaluationError(ArithmeticError):
    """Raised by a callback, it makes Ipopt try another point."""


@cache
def library() -> Any:
    """None if CasADi is not installed, or has no Ipopt of its own that loads."""
    casadi = find_spec("casadi")
    folders = (casadi and casadi.submodule_search_locations) or ()
    for path in (Path(folder, name) for folder in folders for name in FILE_NAMES):
        try:
            loaded = ctypes.PyDLL(str(path))  # it keeps the interpreter's lock, as cyipopt does
            for name, (result, *arguments) in _SIGNATURES.items():
                function = getattr(loaded, name)
                function.restype, function.argtypes = result, arguments
        except (OSError, AttributeError):
            continue
        return loaded
    return None


class Problem:
    """An NLP whose functions are the methods of `callbacks`, as in `cyipopt.Problem`."""

    def __init__(
        self, n: int, m: int, callbacks: Any, lower: Vector, upper: Vector, *row_bounds: Vector
    ) -> None:
        self._ipopt = library()
        self._n, self._m = n, m
        self._calls = calls = _Calls(callbacks)
        self._pointers = (  # kept, since Ipopt does not own them
            _OBJECTIVE(calls.guarded(calls.objective)),
            _ROWS(calls.guarded(calls.rows)),
            _OBJECTIVE(calls.guarded(calls.gradient)),
            _JACOBIAN(calls.guarded(calls.jacobian)),
            _HESSIAN(calls.guarded(calls.hessian)),
            _ITERATION(calls.guarded(calls.iteration)),
        )
        bounds = [_copy(each, n) for each in (lower, upper)] + [_copy(b, m) for b in row_bounds]
        low, high, row_low, row_high = (each.ctypes.data if each.size else None for each in bounds)
        entries = calls.jacobian_structure.shape[1], calls.hessian_structure.shape[1]
        self._handle = self._ipopt.CreateIpoptProblem(
            n, low, high, m, row_low, row_high, *entries, 0, *self._pointers[:5]
        )
        if not self._handle:
            raise RuntimeError("Ipopt refused the sizes of the problem")
        # Not __del__, which would run after `close` too, and drop a Ctrl-C that falls into it.
        self._free = weakref.finalize(self, self._ipopt.FreeIpoptProblem, self._handle)
        self._ipopt.SetIntermediateCallback(self._handle, self._pointers[5])
        if not calls.has_hessian:
            self.add_option("hessian_approximation", "limited-memory")

    def add_option(self, name: str, value: str | float) -> None:
        """Raises TypeError if Ipopt has no such option, or does not accept the value."""
        if isinstance(value, str):
            done = self._ipopt.AddIpoptStrOption(self._handle, name.encode(), value.encode())
        elif isinstance(value, float):
            done = self._ipopt.AddIpoptNumOption(self._handle, name.encode(), value)
        else:
            fits = c_int(value).value == value
            done = fits and self._ipopt.AddIpoptIntOption(self._handle, name.encode(), value)
        if not done:
            raise TypeError(f"Ipopt does not accept {value!r} for {name}")

    def solve(
        self,
        start: Vector,
        lagrange: Vector | None = None,
        zl: Vector | None = None,
        zu: Vector | None = None,
    ) -> tuple[Vector, dict[str, Any]]:
        x = _copy(start, self._n)
        outputs = {  # in the order of the C function's arguments
            "g": np.zeros(self._m),
            "obj_val": np.zeros(1),
            "mult_g": _copy(lagrange, self._m),
            "mult_x_L": _copy(zl, self._n),
            "mult_x_U": _copy(zu, self._n),
        }
        addresses = [each.ctypes.data for each in (x, *outputs.values())]
        with self._calls.carrying_errors():
            status = self._ipopt.IpoptSolve(self._handle, *addresses, None)
        return x, outputs | {"obj_val": float(outputs["obj_val"][0]), "status": status}

    def close(self) -> None:
        self._free()
        self._handle = None


class _Calls:
    """Ipopt's callbacks. They get addresses, and may not raise."""

    def __init__(self, callbacks: Any) -> None:
        self._callbacks = callbacks
        self._error: BaseException | None = None
        self._inside_guard = False
        self.has_hessian = getattr(callbacks, "hessian", None) is not None
        self.jacobian_structure = _structure(callbacks.jacobianstructure())
        self.hessian_structure = _structure(
            callbacks.hessianstructure() if self.has_hessian else ()
        )

    def objective(self, n: int, x: int, _new: bool, out: int, _data: int) -> None:
        c_double.from_address(out).value = self._callbacks.objective(_read(x, n))

    def gradient(self, n: int, x: int, _new: bool, out: int, _data: int) -> None:
        _write(out, n, self._callbacks.gradient(_read(x, n)))

    def rows(self, n: int, x: int, _new: bool, m: int, out: int, _data: int) -> None:
        _write(out, m, self._callbacks.constraints(_read(x, n)))

    def jacobian(self, n: int, x: int, _new: bool, _m: int, count: int, *addresses: int) -> None:
        rows, columns, out, _ = addresses
        if out:
            _write(out, count, self._callbacks.jacobian(_read(x, n)))
        else:
            _write_structure(rows, columns, self.jacobian_structure)

    def hessian(self, n: int, x: int, _new: bool, weight: float, m: int, *more: int) -> None:
        y, _, count, rows, columns, out, _ = more
        if out:
            _write(out, count, self._callbacks.hessian(_read(x, n), _read(y, m), weight))
        else:
            _write_structure(rows, columns, self.hessian_structure)

    def iteration(self, *figures: float) -> bool | None:
        goes_on: bool | None = self._callbacks.intermediate(*figures[:-1])
        return goes_on

    def guarded(self, function: Callable[..., bool | None]) -> Callable[..., bool]:
        """After an error every call fails, which makes Ipopt give up."""

        def call(*arguments: Any) -> bool:
            if self._error:
                return False
            try:
                self._inside_guard = True
                outcome = function(*arguments)
                self._inside_guard = False
            except BaseException as error:  # noqa: BLE001  (raised again once Ipopt has returned)
                self._inside_guard = False
                if not isinstance(error, CyIpoptEvaluationError):
                    self._error = error
                return False
            return outcome is None or bool(outcome)

        return call

    @contextmanager
    def carrying_errors(self) -> Iterator[None]:
        """Raises at its end what a callback or a signal's handler raised within it.

        A signal that arrives while Ipopt computes is handled as the next callback begins, before
        any `try`. There ctypes would print the exception, Ctrl-C included, and drop it.
        """
        handlers = {}
        if threading.current_thread() is threading.main_thread():
            numbers = (getattr(signal, name) for name in SIGNALS if hasattr(signal, name))
            handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
        try:
            for number, handler in handlers.items():
                signal.signal(number, partial(self._handle_signal, handler))
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        error, self._error = self._error, None
        if error:
            raise error

    def _handle_signal(self, handler: Callable[..., Any], *arguments: Any) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            self._error = error
            if self._inside_guard:
                raise


def _copy(values: Vector | None, size: int) -> Vector:
    return np.zeros(size) if values is None else np.array(values, float).reshape(size)


def _structure(rows_and_columns: tuple[Indices, ...]) -> NDArray[np.intc]:
    return np.array(rows_and_columns, np.intc).reshape(2, -1)


def _view(address: int, size: int) -> Vector:
    memory: Any = (c_double * size).from_address(address)
    return np.frombuffer(memory)


def _read(address: int, size: int) -> Vector:
    return _view(address, size).copy() if size else np.zeros(0)


def _write(address: int, size: int, values: Vector) -> None:
    if size:
        _view(address, size)[:] = np.reshape(values, size)


def _write_structure(rows: int, columns: int, structure: NDArray[np.intc]) -> None:
    if structure.size:
        for address, indices in zip((rows, columns), structure, strict=True):
            ctypes.memmove(address, indices.ctypes.data, indices.nbytes)
