"""Decisions on standard output."""

import os

from emgstream_drivers.outputs.formats import FormatOptions
from emgstream_drivers.outputs.journal import JournalOutput

STDOUT = 1


class StdoutOutput(JournalOutput):
    Options = FormatOptions

    def open_descriptor(self) -> int:
        # Not sys.stdout: a thread stuck inside its lock would abort the interpreter at exit.
        return os.dup(STDOUT)
