"""Registers with the core through the gateway, and pings a host over the new bearer."""

import argparse
import signal
import socket
import struct

from interop.phone.cell import DOWNLINK_TEID, Cell, Context
from interop.phone.loop import PATIENCE, Loop
from interop.phone.nas import Phone
from interop.phone.usim import subscriber

GTP_U_PORT = 2152
G_PDU = 255
PINGS = 5
CUES = (signal.SIGUSR1, signal.SIGUSR2)


def with_checksum(octets: bytes, offset: int) -> bytes:
    checksum: int = -sum(struct.unpack(f"!{len(octets) // 2}H", octets)) % 0xFFFF
    return octets[:offset] + checksum.to_bytes(2, "big") + octets[offset + 2:]


def ping(context: Context, source: str, target: str) -> None:
    uplink = context.uplink
    assert uplink, "no RAB was assigned"
    addresses = socket.inet_aton(source), socket.inet_aton(target)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as tunnel:
        tunnel.settimeout(PATIENCE)
        tunnel.bind((context.cell.address, GTP_U_PORT))
        for sequence in range(PINGS):
            echo = with_checksum(struct.pack("!BxxxHH", 8, 1, sequence) + bytes(range(56)), 2)
            ip_header = struct.pack("!BxH4xBBxx4s4s", 0x45, 20 + len(echo), 64, 1, *addresses)
            packet = with_checksum(ip_header, 10) + echo
            tunnel.sendto(struct.pack("!BBHI", 0x30, G_PDU, len(packet), uplink.association) + packet,
                          (uplink.address, GTP_U_PORT))
            answer, (relay, _) = tunnel.recvfrom(2000)
            reply = answer[-len(packet):]
            assert struct.unpack("!xB2xI", answer[:8]) == (G_PDU, DOWNLINK_TEID), answer.hex()
            assert (reply[12:16], reply[20], reply[24:]) == (addresses[1], 0, echo[4:]), answer.hex()
    print(f"{PINGS} replies from {target} through {relay}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cell", default="10.99.0.9", help="an address of this host")
    parser.add_argument("--gateway", default="10.99.0.1")
    parser.add_argument("--ping", default="172.16.222.1")
    parser.add_argument("--stay", action="store_true",
                        help="keep the session until SIGUSR1, and ping again on that and on SIGUSR2")
    options = parser.parse_args()
    signal.pthread_sigmask(signal.SIG_BLOCK, CUES)

    phone = Phone(Cell(Loop(), 1, options.cell, options.gateway), subscriber(1))
    phone.update_location()
    print("location updated", flush=True)
    phone.attach()
    print("attached", flush=True)
    address = phone.activate_context()
    print(f"PDP context with address {address}", flush=True)
    ping(phone.context, address, options.ping)
    stays = options.stay
    while stays:
        stays = signal.sigwait(CUES) == signal.SIGUSR2
        ping(phone.context, address, options.ping)
    phone.deactivate_context()
    print("deactivated")


main()
