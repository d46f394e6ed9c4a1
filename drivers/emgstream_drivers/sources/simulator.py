"""The built-in simulated arm, paced by the clock."""

import time
from dataclasses import replace

from pydantic import Field

from emgstream.plugins import Block, Source, SourceOptions, StreamInfo
from emgstream.recording import Recording
from emgstream.simulation import Fault, Simulator, training_recording


class SimulatorOptions(SourceOptions):
    seed: int = Field(0, ge=0)
    speed: float = Field(1.0, ge=0, le=1000)  # 0: as fast as the reader takes it
    drift: float = Field(0.0, ge=0, le=1)
    rotation_deg: float = Field(0.0, ge=-360, le=360)
    rotation_at_s: float = Field(0.0, ge=0)
    faults: tuple[Fault, ...] = ()


class SimulatorSource(Source):
    Options = SimulatorOptions
    options: SimulatorOptions

    def __init__(self, options: SimulatorOptions) -> None:
        super().__init__(options)
        self.simulator = Simulator(
            options.fs or 1000.0,
            options.channels or 8,
            options.seed,
            drift=options.drift,
            rotation_deg=options.rotation_deg,
            rotation_at_s=options.rotation_at_s,
            faults=options.faults,
        )

    def training_recording(self) -> Recording:
        """Labelled signal from the same arm, with `source.select` applied."""
        recording = training_recording(self.simulator.fs, self.simulator.channels, self.options.seed)
        if self.options.select is None or max(self.options.select) >= recording.channels:
            return recording  # a selection out of range is refused when the source is opened
        return replace(recording, emg=recording.emg[:, list(self.options.select)])

    def open(self) -> StreamInfo:
        self._start, self._sent = time.monotonic(), 0
        return StreamInfo(
            self.simulator.fs, self.simulator.channels, "the simulator", self.options.speed == 1
        )

    def read(self, timeout: float, wanted: int) -> Block:
        rate = self.simulator.fs * self.options.speed
        count = wanted
        if rate:
            time.sleep(max(0, min(timeout, self._start + (self._sent + wanted) / rate - time.monotonic())))
            count = min(
                int((time.monotonic() - self._start) * rate) - self._sent, 10 * int(self.simulator.fs)
            )
        self._sent += count
        is_silent = self.simulator.is_silent
        samples = self.simulator.read(count)
        return Block(samples[:0] if is_silent else samples)

    def close(self) -> None:
        """Nothing is held."""
