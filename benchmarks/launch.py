"""launch.py LIMIT COMMAND...: prints the command's seconds, and its peak memory in kilobytes.

A process inherits the peak of the one that starts it, so that one has to be small.
"""

import os
import signal
import sys
import time

if __name__ == "__main__":
    limit, command = float(sys.argv[1]), sys.argv[2:]
    silence = (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)
    began = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ, file_actions=[silence])
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, limit)
    usage = os.wait4(child, 0)[2]
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(time.perf_counter() - began, usage.ru_maxrss)
