"""Ending a command that runs until it is told to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that Ctrl-C, SIGTERM and a closed terminal set, in place of ending the process mid-write."""
    requested = threading.Event()
    # nohup works by ignoring SIGHUP, so that is left as it is.
    heeded = [n for n in _STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, lambda *_: requested.set()) for number in heeded}
    try:
        yield requested
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
