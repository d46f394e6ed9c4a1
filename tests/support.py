"""Helpers that tests of several stages share."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
EMGSTREAM = [sys.executable, "-m", "emgstream"]
PATIENCE_S = 240.0  # only bounds a failure


def emgstream(*words, expect=0, **options):
    """Run a command in a process of its own and check its exit code."""
    done = subprocess.run([*EMGSTREAM, *map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_for(condition, timeout=PATIENCE_S):
    """Poll until `condition()` is true and return its value. The timeout only bounds a failure."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


def patched(*lines, patient=()):
    """An environment whose Python processes first run `lines`, and lift the time limits named in `patient`.

    A limit is named as `module.CONSTANT`. Lift one only where the test is about something else.
    """
    for name in patient:
        module = name.rpartition(".")[0]
        lines += (f"import {module}", f"{name} = max({name}, {PATIENCE_S})")
    code = "\n".join(lines)
    folder = Path(tempfile.mkdtemp(prefix="patches-", dir=Path.cwd()))
    # Python would only print an error, and then run unpatched.
    (folder / "sitecustomize.py").write_text(
        f"try:\n    exec({code!r})\nexcept Exception as error:\n    raise SystemExit(repr(error))\n"
    )
    return {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (folder, ROOT)))}


def free_port(kind=socket.SOCK_STREAM):
    """It and the next stay free: the kernel hands out higher ones, and each worker has its own."""
    first = 20_000 + 8 * (os.getpid() % 1500)
    for port in range(first, first + 200, 2):
        with suppress(OSError), socket.socket(type=kind) as probe, socket.socket(type=kind) as following:
            probe.bind(("127.0.0.1", port))
            following.bind(("127.0.0.1", port + 1))
            return port
    raise OSError(f"There is no free port from {first}.")
