"""A board on a pty, paced in real time, and a limb on UDP, timed by one clock."""

import json
import os
import select
import socket
import struct
import time
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from emgstream_drivers.sources.codecs.lines import encode_lines
from tests.service.rig import Daemon
from tests.support import wait_for

SO_TIMESTAMPNS = 35  # Linux; the socket module lacks the name
TIMESPEC = struct.Struct("ll")
WARM_UP_S = 2.0
LAST_REPLY_S = 0.05


class Wire:
    """The board writes one text line for each sample, and repeats its recording."""

    def __init__(self, recording):
        self.fs, self._lines = recording.fs, encode_lines(recording.emg)
        self._board, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self._board, False)  # a reader that has died must raise, not hang
        self.port = os.ttyname(self._far_end)
        self._limb = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._limb.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._limb.bind(("127.0.0.1", 0))
        self.udp_port = self._limb.getsockname()[1]
        self._written_ns, self.datagrams = [], []
        self._began, self._unmeasured = 0.0, 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._board)
        os.close(self._far_end)
        self._limb.close()

    def greet(self, process):
        """Wait until `process` has the port open, then play for long enough that it has settled."""
        wait_for(lambda: self._is_open_in(process), timeout=500)
        time.sleep(0.5)  # opening a port goes on to empty it
        os.write(self._board, b"ready\r\n")
        self._began = time.monotonic()
        self.warm_up()

    def warm_up(self):
        """Only what is played after this is measured."""
        self.play(WARM_UP_S)
        self._unmeasured = len(self._written_ns)
        self.datagrams.clear()

    def _is_open_in(self, process):
        if process.poll() is not None:
            raise SystemExit(
                f"{process.args} ended with code {process.returncode} before it opened the port."
            )
        with suppress(FileNotFoundError):
            return any(
                str(link.readlink()) == self.port for link in Path(f"/proc/{process.pid}/fd").iterdir()
            )

    def play(self, seconds):
        """Like a real board, it keeps to its own clock: lines that are overdue go at once."""
        written = self._written_ns
        for number in range(len(written), len(written) + round(seconds * self.fs)):
            self._listen(self._began + number / self.fs)
            line = self._lines[number % len(self._lines)]
            written.append(time.time_ns())  # the clock of the kernel's stamps
            while line:
                try:
                    line = line[os.write(self._board, line) :]
                except BlockingIOError:
                    if not select.select([], [self._board], [], 10)[1]:
                        raise SystemExit("Nothing has read the port for 10 s.") from None

    def _listen(self, until):
        while select.select([self._limb], [], [], max(0, until - time.monotonic()))[0]:
            datagram, [(_, _, stamp)], *_ = self._limb.recvmsg(4096, socket.CMSG_SPACE(TIMESPEC.size))
            seconds, nanoseconds = TIMESPEC.unpack(stamp)
            self.datagrams.append((datagram, seconds * 10**9 + nanoseconds, time.time_ns()))

    def latencies(self, daemon=None):
        """Decisions x 2: the seconds from a window's last line to its datagram being sent, and being read."""
        self._listen(time.monotonic() + LAST_REPLY_S)
        written = self._written_ns
        if daemon is not None:  # its `sample` names a line only if it has counted every line
            daemon.status_when(lambda status: status["source"]["samples"] == len(written))
        messages = ((json.loads(datagram), times) for datagram, *times in self.datagrams)
        nanoseconds = [
            [at - written[message["sample"] - 1] for at in times]
            for message, times in messages
            if message["raw"] is not None and message["sample"] > self._unmeasured
        ]
        return np.array(nanoseconds).reshape(-1, 2) / 1e9

    @contextmanager
    def daemon(self, folder, model_path):
        """`emgstream run` between this board and this limb, with every other setting at its default."""
        source = {"source.driver": "serial", "source.port": self.port, "source.fs": self.fs}
        keys = {"model.path": model_path, "outputs.limb.address": f"127.0.0.1:{self.udp_port}"}
        with Daemon(folder, source | keys) as daemon:
            self.greet(daemon.process)
            yield daemon
