"""The phone's side of TS 24.008: just enough mobility management, and one PDP context."""

import socket

from interop.phone.cell import CS, LAC, PLMN, PS, RAC, RELEASED, SECURED, Cell, bcd
from interop.phone.per import counted
from interop.phone.usim import Usim

IMEI, IMEISV = "350000000000010", "3500000000000101"
T3317 = 15  # Seconds for the answer to a Service Request, 11.2.2

# The protocol discriminator and the message type, 10.2 and 10.4
LOCATION_UPDATING_REQUEST, LOCATION_UPDATING_ACCEPT = b"\x05\x08", b"\x05\x02"
AUTHENTICATION_REQUEST, AUTHENTICATION_RESPONSE = b"\x05\x12", b"\x05\x14"
TMSI_REALLOCATION_COMPLETE = b"\x05\x1b"
CM_SERVICE_REQUEST, PAGING_RESPONSE = b"\x05\x24", b"\x06\x27"
ATTACH_REQUEST, ATTACH_ACCEPT, ATTACH_COMPLETE = b"\x08\x01", b"\x08\x02", b"\x08\x03"
SERVICE_REQUEST, SERVICE_ACCEPT = b"\x08\x0c", b"\x08\x0d"
CIPHERING_REQUEST, CIPHERING_RESPONSE = b"\x08\x12", b"\x08\x13"
GMM_IDENTITY_REQUEST, GMM_IDENTITY_RESPONSE = b"\x08\x15", b"\x08\x16"
ACTIVATE_PDP_REQUEST, ACTIVATE_PDP_ACCEPT = b"\x0a\x41", b"\x8a\x42"
DEACTIVATE_PDP_REQUEST, DEACTIVATE_PDP_ACCEPT = b"\x0a\x46", b"\x8a\x47"
INFORMATION = (b"\x05\x32", b"\x08\x21")

NO_KEY = 7
CLASSMARK_2 = counted(b"\x57\x58\xa6")


def identity(kind: int, digits: str) -> bytes:
    """10.5.1.4, with its length."""
    return counted(bcd(f"{kind | len(digits) % 2 << 3:x}{digits}"))


class Phone:
    def __init__(self, cell: Cell, usim: Usim) -> None:
        self.context = cell.register(usim.imsi)
        self._loop = cell.loop
        self._usim = usim
        self._sequence = 0
        self._p_tmsi = b""

    def update_location(self) -> None:
        no_key_and_imsi_attach, classmark = b"\x72", b"\x57"
        self._connect_cs(LOCATION_UPDATING_REQUEST + no_key_and_imsi_attach + PLMN + LAC + classmark)
        self.expect(LOCATION_UPDATING_ACCEPT)
        self.send_numbered(TMSI_REALLOCATION_COMPLETE)
        self.await_release()

    def request_service(self, service: int) -> None:
        """Security Mode Command stands for CM Service Accept, 4.5.1.1."""
        self._connect_cs(CM_SERVICE_REQUEST + bytes([NO_KEY << 4 | service]) + CLASSMARK_2)
        self.expect(SECURED)

    def answer_paging(self) -> None:
        paged, imsi = self.context.cell.paged, bcd(self._usim.imsi)
        self._loop.wait(lambda: imsi in paged, "Paging")
        self._connect_cs(PAGING_RESPONSE + bytes([NO_KEY]) + CLASSMARK_2)
        self._sequence = -1  # Paging Response has no number
        self.expect(SECURED)
        paged.remove(imsi)

    def attach(self) -> None:
        network_capability, no_key_and_gprs_attach, drx = counted(b"\xe5\xe0"), b"\x71", b"\0\0"
        radio_capability = counted(bytes.fromhex("1493022a8000"))
        self.context.connect(PS, ATTACH_REQUEST + network_capability + no_key_and_gprs_attach + drx
                             + identity(1, self._usim.imsi) + PLMN + LAC + RAC + radio_capability)
        self._p_tmsi = self.expect(ATTACH_ACCEPT).partition(b"\x18\x05\xf4")[2][:4]
        self.context.send_nas(ATTACH_COMPLETE)
        self.await_release()

    def activate_context(self) -> str:
        """Returns the phone's IPv4 address."""
        for_signalling = b"\x00"
        request = SERVICE_REQUEST + for_signalling + counted(b"\xf4" + self._p_tmsi)
        self.context.connect(PS, request)
        # osmo-sgsn accepts an attach before its HLR has answered, and forgets a request that comes between.
        if not self._loop.run_until(lambda: self.context.to_phone, T3317):
            self.context.send_nas(request)
        self.expect(SERVICE_ACCEPT)
        nsapi_and_sapi, any_quality, dynamic_ipv4 = b"\x05\x03", counted(bytes(11)), counted(b"\x01\x21")
        access_point = b"\x28" + counted(counted(b"internet"))
        self.context.send_nas(ACTIVATE_PDP_REQUEST + nsapi_and_sapi + any_quality + dynamic_ipv4
                              + access_point)
        accept = self.expect(ACTIVATE_PDP_ACCEPT)
        return socket.inet_ntoa(accept.partition(b"\x2b\x06\x01\x21")[2][:4])

    def deactivate_context(self) -> None:
        regular_deactivation = b"\x24"
        self.context.send_nas(DEACTIVATE_PDP_REQUEST + regular_deactivation)
        self.expect(DEACTIVATE_PDP_ACCEPT)

    def expect(self, wanted: bytes) -> bytes:
        """Answers the network's questions until it sends what is wanted."""
        while (message := self._receive()) != RELEASED:
            kind = message[:2]
            if message.startswith(wanted):
                return message
            if kind == AUTHENTICATION_REQUEST:
                result = self._usim.authenticate(message[3:19], message[21:37])
                self.send_numbered(AUTHENTICATION_RESPONSE + result[:4] + b"\x21" + counted(result[4:]))
            elif kind == CIPHERING_REQUEST:
                result = self._usim.authenticate(message[5:21], message[24:40])
                self.context.send_nas(CIPHERING_RESPONSE + bytes([message[3] >> 4]) + b"\x22" + result[:4]
                                      + b"\x23" + identity(3, IMEISV) + b"\x29" + counted(result[4:]))
            elif kind == GMM_IDENTITY_REQUEST:
                asked = message[2] & 7
                digits = {1: self._usim.imsi, 2: IMEI, 3: IMEISV}[asked]
                self.context.send_nas(GMM_IDENTITY_RESPONSE + identity(asked, digits))
            elif message != SECURED:
                assert kind in INFORMATION, f"got {message.hex()} while waiting for {wanted.hex()}"
        raise AssertionError(f"released while waiting for {wanted.hex()}")

    def await_release(self) -> None:
        while self._receive() != RELEASED:
            pass

    def send_numbered(self, message: bytes) -> None:
        """Numbers the message, or the MSC would take it for a duplicate: TS 24.007 11.2.3.2.3."""
        self._sequence = (self._sequence + 1) % 4
        self.context.send_nas(bytes([message[0], message[1] | self._sequence << 6]) + message[2:])

    def _connect_cs(self, start: bytes) -> None:
        self._sequence = 0
        self.context.connect(CS, start + identity(1, self._usim.imsi))

    def _receive(self) -> bytes:
        self._loop.wait(lambda: self.context.to_phone, f"a message for {self._usim.imsi}")
        return self.context.to_phone.popleft()
