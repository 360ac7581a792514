"""A call (TS 24.008 5) and a short message (TS 24.011, 23.040) between two phones."""

from interop.phone.cell import bcd
from interop.phone.nas import Phone
from interop.phone.per import counted, take_counted

CALL, SHORT_MESSAGE = 1, 4  # CM service types

# A message's first octet is its protocol, and whether its sender began the transaction.
CC, CC_REPLY, SMS, SMS_REPLY = b"\x03", b"\x83", b"\x09", b"\x89"
ALERTING, CALL_PROCEEDING, SETUP, CONNECT, CALL_CONFIRMED = b"\x01", b"\x02", b"\x05", b"\x07", b"\x08"
CONNECT_ACKNOWLEDGE, DISCONNECT, RELEASE_COMPLETE, RELEASE = b"\x0f", b"\x25", b"\x2a", b"\x2d"
CP_DATA, CP_ACK = b"\x01", b"\x04"
RP_DATA_UP, RP_DATA_DOWN, RP_ACK_UP, RP_ACK_DOWN = b"\x00", b"\x01", b"\x02", b"\x03"

AMR_SPEECH = b"\x04" + counted(b"\x20\x84")  # Bearer capability
ISDN_NUMBER = b"\x81"
SERVICE_CENTRE = "1000"
RINGING_TICKS = 75


def connect_call(caller: Phone, callee: Phone, number: str) -> None:
    caller.request_service(CALL)
    caller.send_numbered(CC + SETUP + AMR_SPEECH + b"\x5e" + counted(ISDN_NUMBER + bcd(number)))
    caller.expect(CC_REPLY + CALL_PROCEEDING)
    callee.answer_paging()
    callee.expect(CC + SETUP)
    callee.send_numbered(CC_REPLY + CALL_CONFIRMED + AMR_SPEECH)
    loop = callee.context.cell.loop
    loop.wait(lambda: caller.context.uplink and callee.context.uplink, "both RABs")
    callee.send_numbered(CC_REPLY + ALERTING)
    caller.expect(CC_REPLY + ALERTING)
    # osmo-msc drops a call that is answered before its media gateway is ready, which a phone cannot see.
    loop.idle(RINGING_TICKS)
    callee.send_numbered(CC_REPLY + CONNECT)
    caller.expect(CC_REPLY + CONNECT)
    caller.send_numbered(CC + CONNECT_ACKNOWLEDGE)
    callee.expect(CC + CONNECT_ACKNOWLEDGE)


def hang_up(caller: Phone, callee: Phone) -> None:
    normal_clearing = counted(b"\xe0\x90")
    caller.send_numbered(CC + DISCONNECT + normal_clearing)
    callee.expect(CC + DISCONNECT)
    callee.send_numbered(CC_REPLY + RELEASE)
    callee.expect(CC + RELEASE_COMPLETE)
    caller.expect(CC_REPLY + RELEASE)
    caller.send_numbered(CC + RELEASE_COMPLETE)
    caller.await_release()
    callee.await_release()


def send_text(sender: Phone, number: str, text: str) -> None:
    submit, reference, plain_ucs2 = b"\x01", b"\x2a", b"\x00\x08"
    tpdu = (submit + reference + bytes([len(number)]) + ISDN_NUMBER + bcd(number) + plain_ucs2
            + counted(text.encode("utf-16-be")))
    addresses = counted(b"") + counted(ISDN_NUMBER + bcd(SERVICE_CENTRE))
    sender.request_service(SHORT_MESSAGE)
    sender.context.send_nas(SMS + CP_DATA + counted(RP_DATA_UP + reference + addresses + counted(tpdu)))
    sender.expect(SMS_REPLY + CP_ACK)
    report, _ = take_counted(sender.expect(SMS_REPLY + CP_DATA)[2:])
    assert report.startswith(RP_ACK_DOWN + reference), f"the message was refused: {report.hex()}"
    sender.context.send_nas(SMS + CP_ACK)
    sender.await_release()


def receive_text(receiver: Phone) -> tuple[str, str]:
    """The sender's number, and the text."""
    receiver.answer_paging()
    rpdu = receiver.expect(SMS + CP_DATA)[3:]
    assert rpdu.startswith(RP_DATA_DOWN), rpdu.hex()
    _service_centre, rest = take_counted(rpdu[2:])
    tpdu = take_counted(rest)[1][1:]
    receiver.context.send_nas(SMS_REPLY + CP_ACK)
    receiver.context.send_nas(SMS_REPLY + CP_DATA + counted(RP_ACK_UP + rpdu[1:2]))
    receiver.expect(SMS + CP_ACK)
    receiver.await_release()

    digits, coding_and_time = tpdu[1], 9
    number_end = 3 + (digits + 1) // 2
    return (tpdu[3:number_end][::-1].hex()[::-1][:digits],
            tpdu[number_end + coding_and_time + 1:].decode("utf-16-be"))
