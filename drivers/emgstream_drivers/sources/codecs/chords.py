"""Upside Down Labs Chords packets, in raw counts, and the boards that send them."""

from typing import NamedTuple

from emgstream_drivers.sources.codecs.frames import FrameCodec
from emgstream_drivers.sources.codecs.layout import FrameLayout

MOST_SLOTS = 32
_FRAMES_TO_MEASURE = 6


class Model(NamedTuple):
    slots: int
    bits: int
    fs: float


MODELS = {
    "UNO-R3": Model(6, 10, 250),
    "GENUINO-UNO": Model(6, 10, 250),
    "UNO-CLONE": Model(6, 10, 250),
    "NANO-CLASSIC": Model(8, 10, 250),
    "NANO-CLONE": Model(8, 10, 250),
    "MEGA-2560-R3": Model(16, 10, 250),
    "MEGA-2560-CLONE": Model(16, 10, 250),
    "UNO-R4": Model(6, 14, 500),
    "RPI-PICO-RP2040": Model(3, 12, 500),
    "GIGA-R1": Model(6, 16, 500),
    "STM32F4-BLACK-PILL": Model(8, 12, 500),
    "STM32G4-CORE-BOARD": Model(16, 12, 500),  # the vendor's own programs disagree: 500 or 250 Hz
    "ESP32-S3": Model(16, 12, 500),  # likewise
    "NPG-LITE": Model(3, 12, 500),  # or six slots, under the same name
}


def layout(slots: int, bits: int | None = None) -> FrameLayout:
    return FrameLayout(
        b"\xc7\x7c", 2 * slots + 4, 3, slots, "u16", "big", 2, 1, footers=(b"\x01",), bits=bits
    )


def count_slots(data: bytes) -> int | None:
    """How many samples the packets in `data` hold: they have no length field."""
    for slots in range(1, MOST_SLOTS + 1):
        codec = FrameCodec(layout(slots))
        codec.feed(data)
        # Two or more short packets can pass for a long one, so the shortest that fits is the answer.
        if codec.ready >= _FRAMES_TO_MEASURE:
            return slots
    return None
