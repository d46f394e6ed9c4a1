import itertools
import os
from contextlib import ExitStack

import pytest

from emgstream_drivers.emulators import make_emulator
from tests.service.rig import Daemon, arm, check_stream, make_model
from tests.support import ROOT

# Long enough that a busy machine is seldom taken for a silent device. The campaign times the default.
TIMEOUT_MS = 300


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    return make_model(tmp_path_factory.mktemp("model") / "arm.model")


@pytest.fixture(scope="session")
def learner(tmp_path_factory):
    """A model that learns from every window."""
    return make_model(tmp_path_factory.mktemp("model") / "learner.model", preset="chen2013")


@pytest.fixture
def start(tmp_path, model):
    """Starts daemons, and checks afterwards that each one's messages were safe."""
    daemons, numbers = [], itertools.count()

    def start(keys=None, *flags, window=200, **options):
        keys = {"model.path": model, "service.timeout_ms": TIMEOUT_MS, **(keys or {})}
        daemon = stack.enter_context(Daemon(tmp_path / f"daemon{next(numbers)}", keys, *flags, **options))
        daemons.append((daemon, window))
        return daemon

    with ExitStack() as stack:
        yield start
    for daemon, window in daemons:
        check_stream(daemon.limb.messages, window)


@pytest.fixture
def plug(tmp_path):
    """Plugs in an emulated device. By default its wearer holds `close`."""

    def plug(protocol="lines", signal=None, **options):
        emulator = make_emulator(protocol, signal or arm(), link=tmp_path / "board", **options)
        return stack.enter_context(emulator)

    with ExitStack() as stack:
        yield plug


@pytest.fixture
def gripping(start):
    """Starts a daemon on the simulator, and returns once the limb is closing."""

    def gripping(keys=None, **options):
        daemon = start(keys, **options).ready()
        stack.enter_context(daemon.connect()).request("cue", **{"class": "close"})
        daemon.limb.wait(motion="close")
        return daemon

    with ExitStack() as stack:
        yield gripping


@pytest.fixture
def faulty_drivers(tmp_path):
    """An environment in which the drivers of `faulty.py` are installed."""
    package = tmp_path / "site" / "faulty-0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 0\n")
    (package / "entry_points.txt").write_text(
        "[emgstream.sources]\nfaulty = tests.service.faulty:FaultySource\n"
        "[emgstream.outputs]\nfaulty = tests.service.faulty:FaultyOutput\n"
    )
    return {"PYTHONPATH": os.pathsep.join(map(str, (package.parent, ROOT)))}
