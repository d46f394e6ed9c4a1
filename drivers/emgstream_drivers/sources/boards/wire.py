"""Talking to a board while it starts."""

import os
import re
import termios
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import serial

from emgstream.errors import InputError
from emgstream_drivers.sources.codecs.base import Codec
from emgstream_drivers.sources.reader import receive

_MOST_HEARD = 65_536
_LOOK_S = 0.005  # between looks at what has been heard

Found = TypeVar("Found")


class Stream(NamedTuple):
    """A board that has been started. `head` is what has already been read of its frames."""

    codec: Codec
    fs: float
    board: str
    head: bytes = b""


class Wire:
    """An open port, what was heard on it since the last command, and the time left to start in."""

    def __init__(self, link: serial.Serial, startup_s: float) -> None:
        self.link, self.port = link, link.port
        self.heard = b""
        self.stop_command = b""  # sent when the port is closed
        self._startup_s, self._deadline = startup_s, time.monotonic() + startup_s

    def send(self, command: bytes) -> None:
        self.heard = b""
        try:
            os.write(self.link.fileno(), command)
        except BlockingIOError:
            pass  # a board that never reads may still stream
        except OSError as error:
            raise self._lost(error) from error

    def set_baud(self, baud: int) -> None:
        if baud != self.link.baudrate:
            try:
                self.link.baudrate = baud
            except (ValueError, termios.error) as error:
                raise OSError(f"{self.port} refuses {baud} baud. Set source.baud to the board's.") from error

    def listen(self, seconds: float) -> bytes:
        """The next bytes, if any come in time. They are also added to `heard`."""
        if time.monotonic() > self._deadline:
            raise TimeoutError(self._no_start())
        try:
            data = receive(self.link.fileno(), max(0, min(seconds, 0.1)))
        except OSError as error:
            raise self._lost(error) from error
        self.heard = (self.heard + data)[-_MOST_HEARD:]
        return data

    def wait(self, find: Callable[[bytes], Found | None], seconds: float = float("inf")) -> Found | None:
        """Listen until `find` finds something in what was heard, or for `seconds`."""
        end = time.monotonic() + seconds
        while True:
            self.listen(end - time.monotonic())
            if (found := find(self.heard)) or time.monotonic() >= end:
                return found
            time.sleep(_LOOK_S)

    def ask(self, command: bytes, reply: bytes, seconds: float) -> re.Match[bytes] | None:
        """Send a command, and wait for the regular expression `reply`."""
        self.send(command)
        return self.wait(re.compile(reply).search, seconds)

    def close(self) -> None:
        # The kernel would wait up to 30 s for a board that does not read to take the commands it was sent.
        with suppress(OSError, termios.error):
            self.link.reset_output_buffer()
            self.send(self.stop_command)
        self.link.close()

    def _lost(self, error: OSError) -> OSError:
        return OSError(f"Lost {self.port} while it was starting: {error.strerror or error}.")

    def _no_start(self) -> str:
        if not self.heard:
            return (
                f"{self.port} sent no samples in {self._startup_s:g} s. Check that the board is on, "
                "and source.protocol; raise source.startup_s if it starts slowly."
            )
        return (
            f"{self.port} sent no samples in {self._startup_s:g} s, but did send {self.heard[-32:]!r}. "
            f"Check source.protocol, and source.baud (now {self.link.baudrate})."
        )


def first_channels(wanted: int | None, slots: int, board: str) -> int:
    """A board with a fixed number of slots is cut down to the first `source.channels`."""
    if wanted is not None and wanted > slots:
        raise InputError(f"source.channels = {wanted}, but {board} has {slots}. Lower it, or remove it.")
    return wanted or slots
