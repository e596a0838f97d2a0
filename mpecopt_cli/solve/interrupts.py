"""Catching the signals that ask a run to stop. This is loaded first, so it imports little."""

import signal
import time


class Interrupts:
    """Catches Ctrl-C, SIGTERM and a closed terminal from now on, and notes the first one's time."""

    def __init__(self) -> None:
        self.time: float | None = None
        signal.signal(signal.SIGINT, self._note)
        signal.signal(signal.SIGTERM, self._note)
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, self._note)

    def _note(self, *_: object) -> None:
        self.time = self.time or time.monotonic()
