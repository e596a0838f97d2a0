"""LLVM's OpenMP keeps a file for each process, and removes it only at an orderly exit.

One that is left empty, as on a full disk, ends the next process of that number with SIGBUS.
"""

import os
import sys
from contextlib import suppress

FOLDERS = ("/dev/shm", "/tmp")


def remove_openmp_file(pid: int) -> None:
    for folder in FOLDERS if sys.platform == "linux" else ():
        with suppress(OSError):
            os.unlink(f"{folder}/__KMP_REGISTERED_LIB_{pid}_{os.getuid()}")
