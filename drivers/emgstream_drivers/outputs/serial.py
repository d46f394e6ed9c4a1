"""The prosthesis command port: one line per decision."""

from emgstream.decision import Decision
from emgstream_drivers.outputs.command_port import CommandPort, PortOptions
from emgstream_drivers.outputs.formats import Format, FormatOptions, FormattedOutput


class SerialOptions(FormatOptions, PortOptions):
    format: Format = "line"


class SerialOutput(FormattedOutput):
    Options = SerialOptions
    options: SerialOptions
    _port: CommandPort | None = None

    def open(self) -> None:
        self._port = CommandPort(self.options)
        self._line_start = b""

    def send(self, decision: Decision) -> None:
        assert self._port is not None
        # Every time, since a pty reports an empty queue however much it holds. This also drops what the
        # device prints, which would otherwise fill its USB buffer and hang it.
        self._port.discard()
        line = self._line_start + self.encode(decision)
        # Waiting for the line to leave keeps the next discard from cutting it on a slow link.
        if self._port.write(line) and self._port.drain(decision.ttl_ms / 1000):
            self._line_start = b""
        else:
            self._port.discard()
            self._line_start = b"\n"  # ends the half line that may have gone out

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None
