"""What the decoder tells the limb."""

import json
from functools import lru_cache
from typing import Any, Literal, NamedTuple

REST = "rest"
State = Literal["ok", "degraded", "starting", "no_signal", "bad_signal", "paused", "calibrating", "stopped"]

_quoted = lru_cache(maxsize=1024)(json.dumps)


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
            f'"class": {_quoted(self.motion)}, "confidence": {self.confidence:.4f}, '
            f'"speed": {self.speed:.4f}, "state": "{self.state}", "ttl_ms": {self.ttl_ms}}}'
        )

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = json.loads(self.to_json())
        return fields
