"""The keys of the serial source."""

from typing import Literal, Self

from pydantic import Field, model_validator

from emgstream.plugins import ConfigPath, SourceOptions
from emgstream_drivers.sources.codecs.custom import FrameOptions

Protocol = Literal["lines", "cyton", "chords", "olimex", "spikerbox", "frames"]

_OWNERS = {"gain": "cyton", "bipolar": "cyton", "frame": "frames"}


class SerialOptions(SourceOptions):
    port: ConfigPath
    protocol: Protocol = "lines"
    baud: int | None = Field(None, ge=300, le=100_000_000)
    startup_s: float = Field(10.0, gt=0, le=600)
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24
    bipolar: bool = False
    frame: FrameOptions = Field(default_factory=FrameOptions)

    @model_validator(mode="after")
    def _fits_protocol(self) -> Self:
        for key in sorted(self.model_fields_set & _OWNERS.keys()):
            if _OWNERS[key] != self.protocol:
                raise ValueError(
                    f"{key} is a key of the {_OWNERS[key]} protocol, not {self.protocol}. Remove it"
                )
        return self
