"""The checksums that a frame may end in."""

from binascii import crc32, crc_hqx
from collections.abc import Callable
from functools import cache, reduce
from operator import xor
from typing import Literal, NamedTuple

ChecksumName = Literal[
    "sum8", "negated_sum8", "xor8", "crc8", "crc16_ccitt", "crc16_xmodem", "crc16_modbus", "crc32"
]


class Checksum(NamedTuple):
    size: int
    compute: Callable[[bytes], int]


@cache
def _crc8_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [(crc << 1 ^ 0x07 * (crc >> 7)) & 0xFF for crc in table]
    return table


@cache
def _modbus_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [crc >> 1 ^ 0xA001 * (crc & 1) for crc in table]
    return table


def _crc8(data: bytes) -> int:
    table, crc = _crc8_table(), 0
    for byte in data:
        crc = table[crc ^ byte]
    return crc


def _crc16_modbus(data: bytes) -> int:
    table, crc = _modbus_table(), 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


CHECKSUMS: dict[ChecksumName, Checksum] = {
    "sum8": Checksum(1, lambda data: sum(data) & 0xFF),
    "negated_sum8": Checksum(1, lambda data: -sum(data) & 0xFF),
    "xor8": Checksum(1, lambda data: reduce(xor, data, 0)),
    "crc8": Checksum(1, _crc8),
    "crc16_ccitt": Checksum(2, lambda data: crc_hqx(data, 0xFFFF)),
    "crc16_xmodem": Checksum(2, lambda data: crc_hqx(data, 0)),
    "crc16_modbus": Checksum(2, _crc16_modbus),
    "crc32": Checksum(4, crc32),
}
