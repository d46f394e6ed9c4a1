"""Drivers that go wrong for as long as a file of a certain name is in the working folder."""

import time
from pathlib import Path

from emgstream.plugins import Block, Output
from emgstream_drivers.sources.simulator import SimulatorSource


def hang_while(name):
    while Path(name).exists():
        Path(f"{name}.seen").touch()
        time.sleep(0.01)


class FaultySource(SimulatorSource):
    def read(self, timeout, wanted):
        hang_while("hang-read")
        if Path("raise-read").exists():
            raise ZeroDivisionError("a driver's defect")
        block = super().read(timeout, wanted)
        return Block(block.samples[:, :3]) if Path("misshape").exists() else block

    def close(self):
        hang_while("hang-close")


class FaultyOutput(Output):
    """Writes what it is given to `delivered.jsonl`."""

    def open(self):
        if Path("absent").exists():
            raise OSError("The hand is not there.")

    def send(self, decision):
        if Path("raise-send").exists():
            raise ZeroDivisionError("a driver's defect")
        with Path("delivered.jsonl").open("a") as file:
            print(decision.to_json(), file=file)
        hang_while("hang-send")

    def close(self):
        """Nothing is held."""
