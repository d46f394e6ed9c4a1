"""The PSYONIC Ability Hand, under position control."""

import threading
import time
from collections.abc import Sequence

from pydantic import Field

from emgstream.decision import Decision
from emgstream.errors import InputError, suggest
from emgstream.plugins import Output
from emgstream_drivers.outputs.codecs.ability_hand import JOINTS, ReplyDecoder, position_command, read_command
from emgstream_drivers.outputs.command_port import CommandPort
from emgstream_drivers.outputs.joints import HandOptions, JointMap, Travel

REPLY_TIMEOUT_S = 0.1
KEEP_ALIVE_S = 0.05  # the hand gives up its position after 300 ms without a frame
LONGEST_ABSENCE_S = 0.25
MAX_UNANSWERED = 10
MAX_LEAD_DEGREES = 15.0  # how far a target may run ahead of a finger that an object has stopped

FULL_TRAVEL = {joint: Travel(0, -100 if joint == "thumb_rotator" else 100) for joint in JOINTS}
GRIPS = {
    name: dict(zip(JOINTS, angles, strict=True))
    for name, angles in {
        "open": (0, 0, 0, 0, 0, 0),
        "power": (90, 90, 90, 90, 50, -80),
        "key": (90, 90, 90, 90, 70, 0),
        "pinch": (55, 0, 0, 0, 45, -65),
        "tripod": (55, 55, 90, 90, 45, -80),
        "point": (0, 90, 90, 90, 50, 0),
    }.items()
}


class AbilityHandOptions(HandOptions):
    baud: int = Field(460_800, ge=1200, le=12_000_000)
    hand_address: int = Field(0x50, ge=1, le=255)
    limits: dict[str, tuple[float, float]] = Field(default_factory=dict)


class AbilityHandOutput(Output):
    """Only reads the hand until the first movement, so that connecting disturbs no grip."""

    Options = AbilityHandOptions
    options: AbilityHandOptions

    def __init__(self, options: AbilityHandOptions, classes: Sequence[str]) -> None:
        super().__init__(options, classes)
        self.clock = time.monotonic
        self._map = JointMap(options, _travels(options.limits), classes, GRIPS)
        self._port: CommandPort | None = None
        self._targets: dict[str, float] | None = None  # kept across reconnects: they are the grip
        self._measured: dict[str, float] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._keeper: threading.Thread | None = None

    def open(self) -> None:
        self._port = CommandPort(self.options)
        self._replies = ReplyDecoder()
        self._unanswered = 1
        self._failure: OSError | None = None
        while self._unanswered:
            self._exchange()
        self._closing.clear()
        self._keeper = threading.Thread(target=self._keep_alive, name="ability hand", daemon=True)
        self._keeper.start()

    def send(self, decision: Decision) -> None:
        with self._lock:
            if self._failure is not None:
                raise self._failure
            self._read_if_absent()
            targets = self._targets or self._measured
            moved = self._map.advance(targets, decision, self.clock())
            if moved and not self._unanswered:
                self._targets = targets | {j: self._leashed(j, targets[j], new) for j, new in moved.items()}
            self._exchange()

    def close(self) -> None:
        """Sends nothing: telling the hand to leave API mode would only let go of the grip sooner."""
        self._closing.set()
        if self._keeper is not None:
            self._keeper.join()
            self._keeper = None
        if self._port is not None:
            self._port.close()
            self._port = None

    def _leashed(self, joint: str, old: float, new: float) -> float:
        low, high = self._measured[joint] - MAX_LEAD_DEGREES, self._measured[joint] + MAX_LEAD_DEGREES
        return min(max(new, min(low, old)), max(high, old))

    def _keep_alive(self) -> None:
        while not self._closing.wait(KEEP_ALIVE_S):
            with self._lock:
                try:
                    if time.monotonic() - self._last_frame_time > KEEP_ALIVE_S:
                        self._read_if_absent()
                        self._exchange()
                except OSError as error:
                    self._failure = error
                    return

    def _read_if_absent(self) -> None:
        """If this process was held up, the hand may have left API mode and moved."""
        if time.monotonic() - self._last_frame_time > LONGEST_ABSENCE_S:
            self._unanswered = self._unanswered or 1
            self._exchange()

    def _exchange(self) -> None:
        """One frame and its reply. A silent hand is only asked where it is, which is harmless when late."""
        assert self._port is not None
        address, was_silent = self.options.hand_address, self._unanswered > 0
        self._port.discard()
        if self._targets is None or was_silent:
            self._port.write(read_command(address))
        else:
            self._port.write(position_command(address, self._targets.values()))
        self._last_frame_time = time.monotonic()
        if not self._read_reply(self._port, self._last_frame_time + REPLY_TIMEOUT_S):
            self._unanswered += 1
            if self._unanswered > MAX_UNANSWERED:
                raise OSError(
                    f"No Ability Hand answers on {self.options.port}. Check its power, baud and "
                    "hand_address, and that We16, We46 and We47 were set in the PSYONIC app."
                )
            return
        self._unanswered = 0
        if was_silent and self._has_left_its_targets():
            self._targets = None  # going back to them would be a movement that nobody asked for

    def _read_reply(self, port: CommandPort, deadline: float) -> bool:
        while data := port.read(deadline):
            if replies := self._replies.feed(data):
                self._measured = replies[-1]
                return True
            if time.monotonic() > deadline:
                break
        return False

    def _has_left_its_targets(self) -> bool:
        errors = (abs(target - self._measured[joint]) for joint, target in (self._targets or {}).items())
        return max(errors, default=0.0) > MAX_LEAD_DEGREES + 2  # a squeezing finger sits at the full lead


def _travels(limits: dict[str, tuple[float, float]]) -> dict[str, Travel]:
    travels = dict(FULL_TRAVEL)
    for joint, ends in limits.items():
        if joint not in JOINTS:
            raise InputError(f"limits: there is no joint {joint!r}. {suggest(joint, JOINTS)}")
        low, high = sorted(FULL_TRAVEL[joint])
        if ends[0] == ends[1] or not all(low <= end <= high for end in ends):
            raise InputError(
                f"limits.{joint} is not allowed. Give two different angles from {low} to {high}."
            )
        travels[joint] = Travel(*sorted(ends, key=abs))
    return travels
