"""A Delsys Trigno base station, through the Trigno Control Utility's TCP server."""

import math
import socket
import time
from contextlib import suppress

from pydantic import Field

from emgstream.errors import InputError
from emgstream.plugins import Block, Source, SourceOptions, StreamInfo
from emgstream_drivers.sources.codecs.trigno import FS, SLOTS, TERMINATOR, TrignoCodec
from emgstream_drivers.sources.reader import Reader, receive

COMMAND_PORT, DATA_PORT = 50040, 50041
_NEWER_DATA_PORT = 50043
_CONNECT_S = 3.0
_REPLY_S = 1.0
_START_S = 5.0
_FAREWELL_S = 0.3
_LONGEST_REPLY = 4096


class TrignoOptions(SourceOptions):
    channels: int | None = Field(None, ge=1, le=SLOTS)
    host: str = Field("127.0.0.1", min_length=1)
    command_port: int = Field(COMMAND_PORT, ge=1, le=65535)
    data_port: int = Field(DATA_PORT, ge=1, le=65535)


class TrignoSource(Source):
    Options = TrignoOptions
    options: TrignoOptions
    _commands: socket.socket | None = None
    _data: socket.socket | None = None
    _reader: Reader
    _heard = b""

    def open(self) -> StreamInfo:
        self.close()
        options, self._heard = self.options, b""
        self._name = f"the Trigno at {options.host}"
        try:
            self._commands = self._connect(options.command_port)
            self._reply(_CONNECT_S)  # the greeting
            fs = options.fs or self._rate()
            self._data = data = self._connect(options.data_port)
            if (reply := self._ask("START", _START_S)) and not reply.startswith("OK"):
                raise OSError(
                    f"The Trigno at {options.host} answered START with {reply[:60]!r}. "
                    "Pair the sensors, and close other programs that use it."
                )
        except BaseException:
            self.close()
            raise
        codec = TrignoCodec(options.channels or SLOTS)
        self._reader = Reader(data.fileno(), codec, fs, self._name)
        return StreamInfo(fs, codec.channels, self._name)

    def read(self, timeout: float, wanted: int) -> Block:
        block = self._reader.read(timeout, wanted)
        if not len(block.samples) and "STOPPED" in self._reply(0):
            raise OSError(f"Lost {self._name}: it was stopped in the Trigno Control Utility.")
        return block

    def close(self) -> None:
        with suppress(OSError):
            if self._data is not None:
                self._ask("STOP", _FAREWELL_S)
                self._ask("QUIT", 0)
        for connection in (self._commands, self._data):
            if connection is not None:
                connection.close()
        self._commands = self._data = None

    def _connect(self, port: int) -> socket.socket:
        host = self.options.host
        try:
            connection = socket.create_connection((host, port), _CONNECT_S)
        except UnicodeError as error:
            raise InputError(f"source.host = {host!r} is not a host name or address. Correct it.") from error
        except OSError as error:
            raise OSError(
                f"Cannot reach the Trigno at {host}, port {port}: {error.strerror or error}. "
                "Start the Trigno Control Utility, and check source.host."
            ) from error
        connection.setblocking(False)
        return connection

    def _command_port(self) -> socket.socket:
        if self._commands is None:
            raise OSError(f"The connection to {self._name} was closed.")
        return self._commands

    def _rate(self) -> float:
        """What the server says, or else the usual rate. The daemon checks it against the clock."""
        if self.options.data_port == _NEWER_DATA_PORT:
            rows, seconds = self._ask_number("MAX SAMPLES EMG?"), self._ask_number("FRAME INTERVAL?")
            if rows and seconds:
                return rows / seconds
        return self._ask_number("RATE?") or FS

    def _ask_number(self, query: str) -> float | None:
        try:
            number = float(self._ask(query, _REPLY_S))
        except ValueError:
            return None
        return number if 0 < number < math.inf else None

    def _ask(self, command: str, seconds: float) -> str:
        self._heard = b""
        self._command_port().send(command.encode() + TERMINATOR)
        return self._reply(seconds)

    def _reply(self, seconds: float) -> str:
        """The next message on the command port, or nothing if none comes in time."""
        commands, end = self._command_port(), time.monotonic() + seconds
        while TERMINATOR not in self._heard:
            try:
                data = receive(commands.fileno(), max(0, end - time.monotonic()))
            except OSError as error:
                raise OSError(f"Lost {self._name}: it closed the connection.") from error
            self._heard = (self._heard + data)[-_LONGEST_REPLY:]
            if TERMINATOR not in self._heard and time.monotonic() >= end:
                return ""
        reply, _, self._heard = self._heard.partition(TERMINATOR)
        return reply.decode(errors="replace").strip()
