"""Helpers that tests of several stages share."""

import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
EMGSTREAM = [sys.executable, "-m", "emgstream"]


def emgstream(*words, expect=0, **options):
    """Run a command in a process of its own and check its exit code."""
    done = subprocess.run([*EMGSTREAM, *map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_for(condition, timeout=60.0):
    """Poll until `condition()` is true and return its value. The timeout only bounds a failure."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value
