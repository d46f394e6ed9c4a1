"""The features of the latest windows, kept for a label that comes after them."""

import math

import numpy as np

from emgstream.arrays import Floats
from emgstream.jit import kernel, specialised
from emgstream.linear_algebra import copy

HISTORY_S = 10.0
MOST_VALUES = 2**21  # caps the history where feature tables are huge


class History:
    """A ring of the values that `table` has held."""

    def __init__(self, table: Floats, increment_ms: float) -> None:
        rows = max(1, min(math.ceil(HISTORY_S * 1000 / increment_ms), MOST_VALUES // table.size))
        self.tables = np.zeros((rows, *table.shape))
        self.count = 0  # windows since the signal was last interrupted
        self._table = table
        self._keep = specialised(_keep, table, self.tables, 0)

    def add(self) -> None:
        self._keep(self._table, self.tables, self.count)
        self.count += 1

    def latest(self, wanted: int) -> Floats:
        """Oldest first. Fewer if there are not so many."""
        count = min(wanted, self.count, len(self.tables))
        return self.tables[np.arange(self.count - count, self.count) % len(self.tables)]


@kernel
def _keep(table: Floats, tables: Floats, count: int) -> None:
    for c in range(len(table)):
        copy(table[c], tables[count % len(tables), c])
