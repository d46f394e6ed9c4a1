"""Boards that stream from boot and take no commands."""

from emgstream.errors import InputError
from emgstream_drivers.sources.boards.options import SerialOptions
from emgstream_drivers.sources.boards.wire import Stream, Wire, first_channels
from emgstream_drivers.sources.codecs import olimex
from emgstream_drivers.sources.codecs.frames import FrameCodec
from emgstream_drivers.sources.codecs.lines import LINES_TO_LEARN, LinesCodec

_LEARNING_S = 0.08  # or the lines that were learned from would reach the daemon as a backlog
_QUIET_S = 0.05  # a port that is silent for this long is not in the middle of a line
_LONGEST_BANNER = 128  # lines of one shape: more of them are the signal


def start_lines(wire: Wire, options: SerialOptions) -> Stream:
    assert options.fs is not None
    codec = LinesCodec(options.channels, min(LINES_TO_LEARN, round(_LEARNING_S * options.fs)))
    if head := wire.listen(_QUIET_S):
        codec.feed(head)
    else:
        codec.expect_line_start()
    while not codec.ready:
        codec.feed(wire.listen(1))
        if codec.other_lines >= _LONGEST_BANNER and not codec.ready:
            raise InputError(
                f"{wire.port} prints {codec.other_width} values a line, but source.channels = "
                f"{options.channels}. Set it to {codec.other_width}, and pick among them with source.select."
            )
    return Stream(codec, options.fs, "lines")


def start_olimex(wire: Wire, options: SerialOptions) -> Stream:
    channels = first_channels(options.channels, olimex.LAYOUT.slots, "an Olimex shield")
    return Stream(FrameCodec(olimex.LAYOUT, channels), options.fs or olimex.FS, "Olimex shield")


def start_frames(wire: Wire, options: SerialOptions) -> Stream:
    assert options.fs is not None and options.channels is not None
    return Stream(FrameCodec(options.frame.layout(options.channels)), options.fs, "frames")
