"""What the decoder tells the limb."""

import json
from functools import lru_cache
from typing import Any, Literal, NamedTuple

REST = "rest"
State = Literal["ok", "degraded", "starting", "no_signal", "bad_signal", "paused", "calibrating", "stopped"]

_quoted = lru_cache(maxsize=1024)(json.dumps)
_SHARES = [f"{n / 10_000:.4f}" for n in range(10_001)]


def _share(value: float) -> str:
    """To four places. After a sleep, looking it up is much quicker than formatting it."""
    return _SHARES[int(10_000 * value + 0.5)] if 0 <= value <= 1 else f"{value:.4f}"


class Decision(NamedTuple):
    """One message of the decision stream. `motion` is called "class" on the wire."""

    seq: int
    sample: int
    raw: str | None
    motion: str
    confidence: float
    speed: float
    state: State
    ttl_ms: int
    probabilities: tuple[float, ...] = ()  # in the order of the model's classes; empty without a window

    @classmethod
    def stop(cls, seq: int, sample: int, state: State, ttl_ms: int) -> "Decision":
        """No motion, for a reason that no window gave."""
        return cls(seq, sample, None, REST, 0.0, 0.0, state, ttl_ms)

    def to_json(self) -> str:
        # Formatted by hand because this runs between the last sample and the command.
        return (
            f'{{"seq": {self.seq}, "sample": {self.sample}, "raw": {_quoted(self.raw)}, '
            f'"class": {_quoted(self.motion)}, "confidence": {_share(self.confidence)}, '
            f'"speed": {_share(self.speed)}, "state": "{self.state}", "ttl_ms": {self.ttl_ms}}}'
        )

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = json.loads(self.to_json())
        return fields
