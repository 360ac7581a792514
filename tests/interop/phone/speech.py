"""Speech in Iu-UP (TS 25.415) in RTP (TS 25.414 5.1.3)."""

import hashlib
import random
import socket
import struct
from typing import Callable, Optional

from interop.phone.loop import Loop
from network.packets import iuup

Format = tuple[int, int, int]  # The bits of each subflow
AMR_12_2, AMR_5_9, SILENCE, NO_DATA = (81, 103, 60), (55, 63, 0), (39, 0, 0), (0, 0, 0)
FORMATS = (AMR_12_2, AMR_5_9, SILENCE, NO_DATA)  # By RFCI
INITIALISATION, INITIALISATION_ACK = 0xE0, 0xE4
MOST_IN_FLIGHT = 50


def frame_of(speaker: str, number: int) -> tuple[Format, bytes]:
    """A frame that tells whose it is and its place."""
    format_ = (AMR_12_2, AMR_5_9)[number // 4 % 2]
    noise = hashlib.shake_128(f"{speaker} {number}".encode()).digest((sum(format_) + 7) // 8 - 3)
    return format_, number.to_bytes(2, "big") + noise + b"\0"


class Leg:
    """One cell's end of a voice bearer."""

    def __init__(self, loop: Loop, address: str, gateway: tuple[str, int],
                 formats: tuple[Format, ...] = FORMATS) -> None:
        self.gateway = gateway
        self.formats = formats
        self.frame_number = 0
        self.heard: list[tuple[Format, bytes]] = []
        self._on_acknowledged: Optional[Callable[[], None]] = None
        self._ssrc, self._sequence = random.getrandbits(32), random.getrandbits(15)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.port = self._bind(address)
        loop.readers[self._socket] = self._receive

    def initialise(self, on_acknowledged: Callable[[], None]) -> None:
        self._on_acknowledged = on_acknowledged
        three_subflows, version_1_with_crc = b"\x06", b"\0\1\0"
        rfcis = b"".join(bytes([rfci | (rfci == len(self.formats) - 1) << 7, *sizes])
                         for rfci, sizes in enumerate(self.formats))
        self._send(iuup(INITIALISATION, 0, three_subflows + rfcis + version_1_with_crc))

    def speak(self, format_: Format, payload: bytes) -> None:
        self._send(iuup(self.frame_number % 16, self.formats.index(format_), payload))
        self.frame_number += 1

    def _bind(self, address: str) -> int:
        for port in range(40000, 41000, 2):
            try:
                self._socket.bind((address, port))
                return port
            except OSError:
                continue
        raise AssertionError(f"no RTP port is free on {address}")

    def _send(self, frame: bytes) -> None:
        self._sequence += 1
        header = struct.pack("!BBHII", 0x80, 96, self._sequence, 320 * self._sequence, self._ssrc)
        self._socket.sendto(header + frame, self.gateway)

    def _receive(self) -> None:
        packet, sender = self._socket.recvfrom(2000)
        frame = packet[12:]
        assert sender == self.gateway, f"a packet from {sender}"
        assert frame == iuup(frame[0], frame[1], frame[4:]), f"a wrong CRC in {frame.hex()}"
        if frame[0] == INITIALISATION_ACK and self._on_acknowledged:
            acknowledged, self._on_acknowledged = self._on_acknowledged, None
            acknowledged()
        else:
            assert frame[0] < 16 and frame[1] < len(self.formats), f"no good speech: {frame.hex()}"
            self.heard.append((self.formats[frame[1]], frame[4:]))


class Talk:
    """One direction of a call. Each phone's legs are in the order in which it has had them."""

    def __init__(self, loop: Loop, speaker: str, mouths: list[Leg], ears: list[Leg]) -> None:
        self.spoken = 0
        self.talking = True
        self._speaker, self._mouths, self._ears = speaker, mouths, ears
        loop.tickers.append(self._tick)

    def arrived(self) -> int:
        """How many frames the listener should have by now, going by the latest."""
        return max((self._number(ear.heard[-1]) + 1 for ear in self._ears if ear.heard), default=0)

    def check(self) -> None:
        """Each cell must have had an unbroken run, beginning no later than where the one before it ended."""
        end = 0
        for ear in self._ears:
            run = [frame for frame in ear.heard if frame[0] != SILENCE]
            first = self._number(run[0])
            assert first <= end, f"frames {end} to {first - 1} of {self._speaker} were lost in a handover"
            end = first + len(run)
            assert run == [frame_of(self._speaker, number) for number in range(first, end)], (
                f"speech of {self._speaker} is damaged, lost or out of order: {list(map(self._number, run))}")
            assert end < self.spoken or ear is self._ears[-1], "a cell that was left still gets speech"
        assert end == self.spoken

    @staticmethod
    def _number(frame: tuple[Format, bytes]) -> int:
        return -1 if frame[0] == SILENCE else int.from_bytes(frame[1][:2], "big")

    def _tick(self) -> None:
        # The MSC may announce the answer before its media gateway has joined the two legs.
        if not any(format_ == SILENCE for format_, _ in self._ears[0].heard):
            self._mouths[-1].speak(SILENCE, bytes(5))
        elif self.talking and self.spoken - self.arrived() < MOST_IN_FLIGHT:
            self._mouths[-1].speak(*frame_of(self._speaker, self.spoken))
            self.spoken += 1
