"""Keeps the demo's simulated wearer from running ahead of the dashboard, which gives it its cues."""

import random
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

from emgstream.plugins import Block
from emgstream.ui import practice
from emgstream.ui.dashboard import Dashboard
from emgstream_drivers.sources.simulator import SimulatorSource

LEAD = 200  # samples
HEARD, DRAFT = Path("heard"), Path("heard.new")


def install():
    """Call in both processes. The trials then also come in the same order each time."""
    take_event = Dashboard._take_event

    def take_and_tell(dashboard, event):
        take_event(dashboard, event)
        if event["event"] == "samples":
            # A link holds the number itself, so nothing waits for the disk.
            DRAFT.symlink_to(str(event["first"]))
            DRAFT.replace(HEARD)

    def read(source, timeout, wanted):
        simulator = source.simulator
        time.sleep(wanted / simulator.fs / source.options.speed)
        with suppress(FileNotFoundError):
            if simulator.samples_read > int(HEARD.readlink().name) + LEAD:
                wanted = 0
        return Block(simulator.read(wanted))

    Dashboard._take_event, SimulatorSource.read = take_and_tell, read
    practice.random = SimpleNamespace(Random=lambda: random.Random(0))
