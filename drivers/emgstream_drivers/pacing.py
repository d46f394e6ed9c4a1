"""Releasing samples by the clock, for sources that could produce them at once."""

import time
from collections.abc import Callable


class Pacer:
    """Counts the samples that have fallen due at `rate` a second since it was made.

    It goes by the time since the start, so late wake-ups do not add up to a drift.
    """

    def __init__(
        self,
        rate: float,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._rate, self._clock, self._sleep = rate, clock, sleep
        self._start = clock()
        self._taken = 0

    def take(self, timeout: float, wanted: int) -> int:
        """Wait until `wanted` samples are due, or `timeout` s. Return how many are, and count them taken."""
        wait = self._start + (self._taken + wanted) / self._rate - self._clock()
        if min(wait, timeout) > 0:
            self._sleep(min(wait, timeout))
        due = int((self._clock() - self._start) * self._rate) - self._taken
        # Rounding must not hold back a sample that was waited for.
        due = max(due, wanted if wait <= timeout else 0)
        self._taken += due
        return due
