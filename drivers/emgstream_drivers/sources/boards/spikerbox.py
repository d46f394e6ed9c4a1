"""Starting a Backyard Brains SpikerShield or SpikerBox."""

import time
from itertools import cycle

from emgstream.errors import InputError
from emgstream_drivers.sources.boards.options import SerialOptions
from emgstream_drivers.sources.boards.wire import Stream, Wire, first_channels
from emgstream_drivers.sources.codecs import spikerbox
from emgstream_drivers.sources.codecs.spikerbox import SHIELD, count_channels

BAUDS = (222_222, 500_000, 230_400)
_ASK_EVERY_S = 0.1
_BAUD_S = 2.5  # longer than an Uno takes to boot
_ASKS_OF_A_STREAM = 8  # the oldest shield sketch streams but never answers
_SWITCH_S = 1.0


def start(wire: Wire, options: SerialOptions) -> Stream:
    kind = _identify(wire, options)
    board = f"SpikerBox {kind}" if kind else "SpikerShield"
    is_shield = kind in (SHIELD, None)
    if is_shield:
        wanted = options.channels and first_channels(options.channels, spikerbox.MOST_CHANNELS, "a shield")
        # Always sent, or the count would depend on who had the port last.
        wire.send(b"c:%d;\n" % (wanted or 1))
        wire.wait(lambda heard: count_channels(heard) == (wanted or 1), _SWITCH_S)
    else:
        wire.send(b"start:;\n")
        wire.stop_command = b"h:;\n"
    slots = wire.wait(count_channels)
    assert slots is not None
    fs = options.fs or (spikerbox.SHIELD_FS / slots if is_shield else _box_rate(kind, slots))
    if not fs:
        raise InputError(f"The rate of the {board} on {wire.port} is not known. Set source.fs.")
    channels = first_channels(options.channels, slots, f"the {board} on {wire.port}")
    return Stream(spikerbox.SpikerBoxCodec(slots, spikerbox.BITS.get(kind or "", 14), channels), fs, board)


def _identify(wire: Wire, options: SerialOptions) -> str | None:
    """The hardware type, or None if the board streams without giving one."""
    bauds, unanswered = cycle([options.baud] if options.baud else BAUDS), 0
    while True:
        wire.set_baud(next(bauds))
        end = time.monotonic() + _BAUD_S
        while time.monotonic() < end or unanswered:
            if reply := wire.ask(b"b:;\n", rb"HWT: ?(\w+);", _ASK_EVERY_S):
                return reply[1].decode()
            unanswered += count_channels(wire.heard) is not None
            if unanswered == _ASKS_OF_A_STREAM:
                return None


def _box_rate(kind: str | None, slots: int) -> float | None:
    return {"MSBPCDC": 10_000 if slots <= 2 else 5000, "HUMANSB": 5000, "HHIBOX": 10_000}.get(kind or "")
