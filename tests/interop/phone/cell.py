"""The cell's side of Iuh: HNBAP, RUA and RANAP, with the IE numbers of TS 25.469, 25.468 and 25.413."""

import collections
import socket
import struct
from typing import NamedTuple, Optional

from interop.phone.loop import PATIENCE, Loop
from interop.phone.per import (IGNORE, INITIATING, OUTCOME, REJECT, SUCCESSFUL, Ie, Pdu, bits, container,
                               counted, decode, encode, take_counted)
from interop.phone.speech import Leg

CS, PS = b"\x00", b"\x80"
PLMN, LAC, RAC, SAC = bytes.fromhex("00f110"), b"\0\1", b"\1", b"\0\1"
RNC_ID = 23
IUH_PORT = 29169
HNBAP, RUA = 20, 19
SCTP_SNDINFO, SCTP_RECVRCVINFO = 2, 32
DOWNLINK_TEID = 0x5EED0001

HNB_REGISTER, UE_REGISTER, UE_DEREGISTER = 1, 3, 4
CONNECT, RUA_TRANSFER, DISCONNECT, CONNECTIONLESS = 1, 2, 3, 4
RAB_ASSIGNMENT, IU_RELEASE, SECURITY_MODE, PAGING, INITIAL_UE, DIRECT_TRANSFER = 0, 1, 6, 14, 19, 20

# What a phone learns from its cell, beside NAS messages.
SECURED, RELEASED = b"secured", b"released"


class Endpoint(NamedTuple):
    address: str
    association: int  # A TEID, or a Binding ID, which begins with a port

    @staticmethod
    def at_end_of(item: bytes) -> "Endpoint":
        """Osmocom's RAB items end with an IPv4 address, bare or NSAP, and the association."""
        nsap = item.find(b"\x35\x00\x01")
        address = item[nsap + 3:nsap + 7] if nsap >= 0 else item[-9:-5]
        return Endpoint(socket.inet_ntoa(address), int.from_bytes(item[-4:], "big"))

    def rtp(self) -> tuple[str, int]:
        return self.address, self.association >> 16

    def after(self, *fields: tuple[int, int], domain: bytes) -> bytes:
        """As RANAP has it, behind the bit fields that come first in the item."""
        return (bits(*fields, (0, 1), (32 - 1, 8)) + socket.inet_aton(self.address)
                + bits((domain == CS, 2)) + self.association.to_bytes(4, "big"))


def bcd(digits: str) -> bytes:
    padded = digits + "f" * (len(digits) % 2)
    return bytes.fromhex(padded[::-1])[::-1]


class Cell:
    """A registered cell."""

    def __init__(self, loop: Loop, number: int, address: str, gateway: str) -> None:
        self.loop, self.number, self.address = loop, number, address
        self.identity = RNC_ID << 16 | number
        self.contexts: dict[bytes, Context] = {}
        self.newcomers: list[Context] = []  # Those that the gateway has opened
        self.paged: set[bytes] = set()
        self._answers: list[Pdu] = []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_SCTP)
        self._socket.setsockopt(socket.IPPROTO_SCTP, SCTP_RECVRCVINFO, 1)
        self._socket.settimeout(PATIENCE)
        self._socket.bind((address, 0))
        self._socket.connect((gateway, IUH_PORT))
        loop.readers[self._socket] = self._receive

        name = f"1001122-{number:04}@cells.example".encode()
        self.rnc_id = self.ask(
            HNB_REGISTER, (3, REJECT, ((len(name) - 1) << 6).to_bytes(2, "big") + name), (8, REJECT, b"\0"),
            (9, REJECT, PLMN), (11, REJECT, bits((self.identity, 28))), (6, REJECT, LAC), (7, REJECT, RAC),
            (10, REJECT, SAC))[14]

    def register(self, imsi: str) -> "Context":
        identity = bytes([(len(bcd(imsi)) - 3) << 1]) + bcd(imsi)
        accept = self.ask(UE_REGISTER, (5, REJECT, identity), (12, IGNORE, b"\x40"), (13, REJECT, b"\x0d"))
        return Context(self, accept[4])

    def ask(self, procedure: int, *ies: Ie) -> dict[int, bytes]:
        """An HNBAP procedure that must succeed."""
        self.send(HNBAP, encode(INITIATING, procedure, REJECT, *ies))
        self.loop.wait(lambda: self._answers, f"the answer to HNBAP procedure {procedure}")
        answer = self._answers.pop()
        assert (answer.kind, answer.procedure) == (SUCCESSFUL, procedure), f"refused: {answer}"
        return answer.ies

    def send(self, ppid: int, message: bytes) -> None:
        info = struct.pack("!4xI8x", ppid)
        self._socket.sendmsg([message], [(socket.IPPROTO_SCTP, SCTP_SNDINFO, info)])

    def _receive(self) -> None:
        message, ancillary, _, _ = self._socket.recvmsg(65536, 64)
        assert message, "the gateway has closed the association"
        pdu = decode(message)
        if struct.unpack_from("!8xI", ancillary[0][2]) == (HNBAP,):
            if pdu.procedure == UE_DEREGISTER:
                del self.contexts[pdu.ies[4]]
            else:
                self._answers.append(pdu)
            return
        ranap = decode(take_counted(pdu.ies[4])[0]) if 4 in pdu.ies else None
        if pdu.procedure == CONNECTIONLESS:
            if ranap and ranap.procedure == PAGING:
                self.paged.add(ranap.ies[23][1:])
            return
        if pdu.procedure == CONNECT:
            self.newcomers.append(Context(self, pdu.ies[3]))
        assert 3 in pdu.ies, f"the gateway sent {pdu}"
        context = self.contexts[pdu.ies[3]]
        if pdu.ies[7] != context.domain:
            return
        if pdu.procedure == DISCONNECT:
            context.to_phone.append(RELEASED)
        elif ranap:
            context.serve(ranap)


class Context:
    """A UE at a cell, with one signalling connection at a time."""

    def __init__(self, cell: Cell, identifier: bytes) -> None:
        self.cell, self.identifier = cell, identifier
        self.domain = CS
        self.to_phone: collections.deque[bytes] = collections.deque()
        self.unserved: dict[int, Pdu] = {}  # The latest message of each other procedure
        self.rab_id = 0
        self.uplink: Optional[Endpoint] = None
        self.leg: Optional[Leg] = None
        cell.contexts[identifier] = self

    def downlink(self) -> Endpoint:
        return Endpoint(self.cell.address, self.leg.port << 16 if self.leg else DOWNLINK_TEID)

    def connect(self, domain: bytes, nas: bytes) -> None:
        self.domain, self.uplink, self.leg = domain, None, None
        routing_area = [(55, IGNORE, RAC)] if domain == PS else []
        connection = bits((0, 1), (int.from_bytes(self.identifier, "big") % (1 << 22), 22), (domain == PS, 1))
        ranap = encode(INITIATING, INITIAL_UE, IGNORE, (3, IGNORE, domain), (15, IGNORE, b"\0" + PLMN + LAC),
                       *routing_area, (58, IGNORE, b"\0" + PLMN + LAC + SAC), (16, IGNORE, counted(nas)),
                       (79, IGNORE, connection), (86, IGNORE, PLMN + self.cell.rnc_id))
        self._send_rua(CONNECT, ranap, (6, REJECT, b"\x40"))

    def send(self, kind: int, procedure: int, criticality: int, *ies: Ie) -> None:
        self._send_rua(RUA_TRANSFER, encode(kind, procedure, criticality, *ies))

    def send_nas(self, nas: bytes) -> None:
        area: list[Ie] = [(15, IGNORE, b"\0" + PLMN + LAC), (55, IGNORE, RAC)] if self.domain == PS else []
        self.send(INITIATING, DIRECT_TRANSFER, IGNORE, (16, IGNORE, counted(nas)), *area)

    def serve(self, ranap: Pdu) -> None:
        if ranap.procedure == DIRECT_TRANSFER:
            self.to_phone.append(take_counted(ranap.ies[16])[0])
        elif ranap.procedure == IU_RELEASE:
            self._send_rua(DISCONNECT, encode(SUCCESSFUL, IU_RELEASE, REJECT), (1, IGNORE, b"\0"))
            self.to_phone.append(RELEASED)
        elif ranap.procedure == SECURITY_MODE:
            uia1, uea1 = (6, REJECT, b"\x00"), (5, IGNORE, b"\x10")
            self.send(SUCCESSFUL, SECURITY_MODE, REJECT, *([uia1, uea1] if 11 in ranap.ies else [uia1]))
            self.to_phone.append(SECURED)
        elif ranap.procedure == RAB_ASSIGNMENT:
            self._assign_bearer(ranap)
        else:
            self.unserved[ranap.procedure] = ranap

    def _assign_bearer(self, request: Pdu) -> None:
        first, _ = take_counted(request.ies[54][6:])  # Osmocom sets up one RAB at a time
        self.rab_id = int.from_bytes(first[:2], "big") >> 1 & 0xFF
        uplink = Endpoint.at_end_of(first)

        def respond() -> None:
            self.uplink = uplink
            item = self.downlink().after((0b01100, 5), (self.rab_id, 8), domain=self.domain)
            self.send(OUTCOME, RAB_ASSIGNMENT, REJECT, (52, IGNORE, b"\0" + container((51, IGNORE, item))))

        if self.domain == PS:
            respond()
        else:
            # Like a real cell, it names its port only when its Initialisation has been acknowledged.
            self.leg = Leg(self.cell.loop, self.cell.address, uplink.rtp())
            self.leg.initialise(respond)

    def _send_rua(self, procedure: int, ranap: bytes, *ies: Ie) -> None:
        self.cell.send(RUA, encode(INITIATING, procedure, IGNORE, (7, REJECT, self.domain),
                                   (3, REJECT, self.identifier), *ies, (4, REJECT, counted(ranap))))
