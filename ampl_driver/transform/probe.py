"""A script that lets the ASL fail in a process of its own: probe.py LIBRARY COPY EVALUATE.

It calls PyNumero's library without Pyomo, which would take a second to import.
"""

import ctypes
import os
import sys
import threading


def _end_with_parent() -> None:
    os.read(0, 1)  # the parent holds the other end and never writes
    os._exit(1)


def main(library_path: str, copy: str, evaluate: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    library = ctypes.CDLL(library_path)
    library.EXTERNAL_AmplInterface_new_file.restype = ctypes.c_void_p
    functions = os.fsencode(os.environ.get("AMPLFUNC", ""))
    model = ctypes.c_void_p(library.EXTERNAL_AmplInterface_new_file(os.fsencode(copy), functions))
    if evaluate == "1":
        # Asked first for a Hessian, the ASL evaluates everything at the file's starting point with
        # its error messages on. PyNumero turns them off in every other call.
        arguments: list[object] = [model]
        for count in ("n_vars", "n_constraints", "nnz_hessian_lag"):
            size = getattr(library, f"EXTERNAL_AmplInterface_{count}")(model)
            arguments += (ctypes.c_double * size)(*[1.0] * size), size
        library.EXTERNAL_AmplInterface_eval_hes_lag(*arguments, ctypes.c_double(1.0))
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
