"""The framing that HNBAP, RUA and RANAP share, in aligned PER."""

import struct
from typing import NamedTuple

INITIATING, SUCCESSFUL, OUTCOME = 0x00, 0x20, 0x60
REJECT, IGNORE = 0x00, 0x40

Ie = tuple[int, int, bytes]  # Identifier, criticality, value


class Pdu(NamedTuple):
    kind: int
    procedure: int
    ies: dict[int, bytes]


def bits(*fields: tuple[int, int]) -> bytes:
    """Fields of a value and a width each, padded to whole octets."""
    packed = size = 0
    for value, width in fields:
        packed, size = packed << width | value, size + width
    return (packed << -size % 8).to_bytes((size + 7) // 8, "big")


def counted(value: bytes) -> bytes:
    """An open type or unbounded octet string, shorter than 16,384 octets."""
    return (bytes([len(value)]) if len(value) < 128 else (0x8000 | len(value)).to_bytes(2, "big")) + value


def take_counted(octets: bytes) -> tuple[bytes, bytes]:
    """The value at the start of `octets`, and the rest."""
    start, length = (1, octets[0]) if octets[0] < 128 else (2, int.from_bytes(octets[:2], "big") & 0x3FFF)
    return octets[start:start + length], octets[start + length:]


def container(*ies: Ie) -> bytes:
    fields = (struct.pack("!HB", key, criticality) + counted(value) for key, criticality, value in ies)
    return len(ies).to_bytes(2, "big") + b"".join(fields)


def encode(kind: int, procedure: int, criticality: int, *ies: Ie) -> bytes:
    return bytes([kind, procedure, criticality]) + counted(b"\0" + container(*ies))


def decode(octets: bytes) -> Pdu:
    message, _ = take_counted(octets[3:])
    ies, rest = {}, message[3:]
    for _index in range(int.from_bytes(message[1:3], "big")):
        key = int.from_bytes(rest[:2], "big")
        ies[key], rest = take_counted(rest[3:])
    return Pdu(octets[0], octets[1], ies)
