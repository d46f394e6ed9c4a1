"""A board on a serial port."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from emgstream.errors import InputError
from emgstream.plugins import Block, Source, StreamInfo
from emgstream_drivers.ports import open_port
from emgstream_drivers.sources.boards import chords, cyton, one_way, spikerbox
from emgstream_drivers.sources.boards.options import Protocol, SerialOptions
from emgstream_drivers.sources.boards.wire import Stream, Wire
from emgstream_drivers.sources.codecs.lines import LinesCodec
from emgstream_drivers.sources.reader import Reader


class Board(NamedTuple):
    start: Callable[[Wire, SerialOptions], Stream]
    baud: int  # the first to try
    needs: tuple[str, ...] = ()  # the keys that stand for what the board cannot say


BOARDS: dict[Protocol, Board] = {
    "lines": Board(one_way.start_lines, 115_200, ("fs",)),
    "cyton": Board(cyton.start, 115_200),
    "chords": Board(chords.start, chords.BAUDS[0]),
    "olimex": Board(one_way.start_olimex, 57_600),
    "spikerbox": Board(spikerbox.start, spikerbox.BAUDS[0]),
    "frames": Board(one_way.start_frames, 115_200, ("fs", "channels")),
}


class SerialSource(Source):
    Options = SerialOptions
    options: SerialOptions
    _wire: Wire | None = None
    _reader: Reader

    def __init__(self, options: SerialOptions) -> None:
        super().__init__(options)
        for key in BOARDS[options.protocol].needs:
            if getattr(options, key) is None:
                raise InputError(
                    f"source.{key} is missing, and the {options.protocol} protocol does not state it. "
                    f"Add it to the config, or pass --set source.{key}=VALUE."
                )
        if options.protocol == "lines":
            LinesCodec()  # compiles its kernel, while no samples are piling up behind an open port
        if options.protocol == "frames" and options.channels:
            options.frame.layout(options.channels)  # refuse a bad one now, not when the board appears

    def open(self) -> StreamInfo:
        """Returns with the first samples. Giving up sooner would reboot an Arduino again and again."""
        options, board = self.options, BOARDS[self.options.protocol]
        self.close()
        link = open_port(str(options.port), options.baud or board.baud)
        wire = self._wire = Wire(link, options.startup_s)
        try:
            codec, fs, name, head = board.start(wire, options)
            codec.feed(head)
            while not codec.ready:
                codec.feed(wire.listen(1))
        except BaseException:
            self.close()
            raise
        self._reader = Reader(link.fileno(), codec, fs, str(options.port))
        return StreamInfo(fs, codec.channels, f"{options.port} ({name})")

    def read(self, timeout: float, wanted: int) -> Block:
        return self._reader.read(timeout, wanted)

    def close(self) -> None:
        wire, self._wire = self._wire, None
        if wire is not None:
            with suppress(OSError):
                wire.close()
