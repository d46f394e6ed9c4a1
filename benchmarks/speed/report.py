"""Markdown tables with verdicts, and the machine that they came from."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

import psutil


def print_table(titles, rows):
    """A cell that is a bool is a verdict. Returns whether all were met."""
    for row in [titles, ["---"] * len(titles), *rows]:
        print("|", " | ".join(map(_text, row)), "|")
    print(flush=True)
    return not any(cell is False for row in rows for cell in row)


def _text(cell):
    if isinstance(cell, bool):
        return "met" if cell else "**missed**"
    if isinstance(cell, float):
        return f"{cell:,.{0 if abs(cell) >= 100 else 1 if abs(cell) >= 10 else 2}f}"
    return f"{cell:,}" if isinstance(cell, int) else cell


def hardware():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    return (
        f"{names[0] if names else 'Unnamed processor'} ({platform.machine()}), {cores()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; Linux {platform.release()}; "
        f"Python {platform.python_version()}, {libraries}. "
        f"Load average at the start: {os.getloadavg()[0]:.1f}."
    )


def cores():
    return len(os.sched_getaffinity(0))
