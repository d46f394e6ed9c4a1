"""One datagram per decision."""

import socket
from contextlib import suppress

from emgstream.decision import Decision
from emgstream_drivers.outputs.address import LOOPBACK, Address, split_address
from emgstream_drivers.outputs.formats import FormatOptions, FormattedOutput

DEFAULT_PORT = 9000
LIBEMG_PORT = 12346


class UdpOptions(FormatOptions):
    address: Address | None = None


class UdpOutput(FormattedOutput):
    Options = UdpOptions
    never_blocks = True
    options: UdpOptions
    _socket: socket.socket | None = None

    def open(self) -> None:
        default_port = LIBEMG_PORT if self.options.format.startswith("libemg") else DEFAULT_PORT
        host, port = split_address(self.options.address or f"{LOOPBACK}:{default_port}")
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        # Where a name has both, IPv4 is what most receivers bind, and UDP cannot tell us that it missed.
        family, kind, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._is_unterminated = self.options.format == "libemg_probabilities"  # as LibEMG sends it
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)
        self._socket.connect(target)  # so that no datagram has to look up its route

    def send(self, decision: Decision) -> None:
        assert self._socket is not None
        if message := self.encode(decision):
            datagram = message[:-1] if self._is_unterminated else message
            try:
                self._socket.send(datagram)
            except OSError:  # an earlier datagram may have found no receiver, which must not cost this one
                with suppress(BlockingIOError, ConnectionRefusedError):
                    self._socket.send(datagram)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None
