"""Olimex SHIELD-EKG-EMG packets (OpenEEG version 2), in raw counts."""

from emgstream_drivers.sources.codecs.layout import FrameLayout

FS = 250.0  # nominally 256, but the vendor's sketch arms a 4 ms timer
# The last byte holds switch states and is no footer.
LAYOUT = FrameLayout(b"\xa5\x5a\x02", 17, 4, 6, "u16", "big", 3, 1, bits=10)
