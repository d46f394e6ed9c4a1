"""The PSYONIC Ability Hand's extended API, with byte stuffing."""

import struct
from collections.abc import Iterable

JOINTS = ("index", "middle", "ring", "little", "thumb_flexor", "thumb_rotator")
COUNTS_PER_DEGREE = 32767 / 150
POSITION = 0x10
READ_ONLY = 0xA0
SHORT_REPLY = 2  # added to a header, it asks for the reply without touch data
REPLY_BYTES = {0: 72, 1: 72, SHORT_REPLY: 39}
FLAG = b"\x7e"


def position_command(address: int, degrees: Iterable[float], reply: int = SHORT_REPLY) -> bytes:
    counts = (int(angle * COUNTS_PER_DEGREE) for angle in degrees)
    return _frame(struct.pack("<BB6h", address, POSITION + reply, *counts))


def read_command(address: int) -> bytes:
    return _frame(bytes([address, READ_ONLY + SHORT_REPLY]))


def _frame(body: bytes) -> bytes:
    body += bytes([-sum(body) & 0xFF])
    return FLAG + body.replace(b"\x7d", b"\x7d\x5d").replace(FLAG, b"\x7d\x5e") + FLAG


class ReplyDecoder:
    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> list[dict[str, float]]:
        """The joint angles, in degrees, of each sound reply that `data` completes."""
        *frames, rest = (self.pending + data).split(FLAG)
        self.pending = rest[-2 * max(REPLY_BYTES.values()) :]
        replies = (frame.replace(b"\x7d\x5e", FLAG).replace(b"\x7d\x5d", b"\x7d") for frame in frames)
        return [_angles(reply) for reply in replies if _is_sound(reply)]


def _is_sound(reply: bytes) -> bool:
    return bool(reply) and len(reply) == REPLY_BYTES.get(reply[0] & 0x0F) and sum(reply) % 256 == 0


def _angles(reply: bytes) -> dict[str, float]:
    counts = struct.unpack_from("<12h", reply, 1)[::2]
    return {joint: count / COUNTS_PER_DEGREE for joint, count in zip(JOINTS, counts, strict=True)}
