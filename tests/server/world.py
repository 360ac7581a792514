"""The network of docs/server.md around a Server: a tagged link, with hnbgw-sim as the cells and the core."""

import fcntl
import json
import os
import re
import select
import socket
import struct
import subprocess
import threading
from typing import Any, Sequence

from server.machine import PATIENCE, Server
from support.lab import Lab
from support.paths import ROOT, program
from support.processes import Process
from support.waiting import wait_until

GATEWAY, CORE, MACRO, CELLS = "192.0.2.10", "192.0.2.20", "192.0.2.21", ("192.0.2.101", "192.0.2.102")
VLAN = 10
TAP = "tap,id=tap,ifname=tap0,script=no,downscript=no,vnet_hdr=off"  # So that the host checks the checksums
# Otherwise its DMA bypasses the IOMMU that VFIO programs.
VIRTIO = "virtio-net-pci,disable-legacy=on,iommu_platform=on"
# With RSS, QEMU 7.2 stops receiving for good once a ring has been full.
VIRTIO_WITH_RSS = f"{VIRTIO},mq=on,vectors=8,rss=on,rx_queue_size=1024"

# Changes to the manual's recipe.
ADDRESSES = '["192.0.2.10/24", "192.0.2.11/24"]'
ONE_ADDRESS = (ADDRESSES, '["192.0.2.10/24"]')
EVERY_WAY = ("[access]", f'''[iurh]
listen = "{GATEWAY}"
[relocation]
private_messages = true
end_ranap_locally = true
[access]''')
START = "systemctl enable --now hnbgw"


def manual_steps() -> list[str]:
    """The blocks of commands in the manual's recipe."""
    recipe = (ROOT / "docs/server.md").read_text().partition("\n## Set it up\n")[2].partition("\n## ")[0]
    return re.findall(r"^```sh\n(.*?)^```", recipe, re.MULTILINE | re.DOTALL)


def follow_manual(server: Server, *changes: tuple[str, str], until: str = "") -> list[str]:
    """Returns what each step printed. Each change replaces some text of the recipe. With `until`, it stops
    before the step that has that text."""
    steps = manual_steps()
    for old, new in changes:
        assert any(old in step for step in steps), f"the manual does not say {old!r}"
        steps = [step.replace(old, new) for step in steps]
    count = next(at for at, step in enumerate(steps) if until in step) if until else len(steps)
    return [server.run(step) for step in steps[:count]]


def nic(model: str, queues: int = 1) -> list[str]:
    return ["-device", f"{model},id=nic,bus=slot0,netdev=tap,romfile=", "-netdev", f"{TAP},queues={queues}"]


class World:
    """All that is beyond tap0, in the lab's host."""

    def __init__(self, lab: Lab, tagged: bool = True, queues: int = 1) -> None:
        self._lab = lab
        lab.host.ip("tuntap add tap0 mode tap" + " multi_queue" * (queues > 1))
        lab.host.ip("link set tap0 up")
        self.interface = self._add_vlan() if tagged else "tap0"
        for address in (CORE, MACRO, *CELLS):
            lab.host.ip(f"address add {address}/24 dev {self.interface}")

    def ping(self, address: str = GATEWAY) -> None:
        wait_until(lambda: self._lab.host.run("ping", "-c", 1, "-W", 1, address, check=False).returncode == 0,
                   f"{address} to answer", PATIENCE)

    def hand_over(self, *options: object) -> Any:
        """Runs the simulator to its end, and expects no loss. Its window slows the traffic down when the
        emulator stands still, so that no queue overflows."""
        self.ping()
        done = self._lab.host.run(*self._simulator(), "--quiet", "--window", 8, *options,
                                  timeout=PATIENCE, check=False)
        assert done.returncode == 0, " ".join(done.stdout.split()) + done.stderr
        report = json.loads(done.stdout)
        assert report["handovers"] > 0 and report["packets"]["sent"] > 0 and report["packets"]["lost"] == 0
        return report

    def hold_calls(self, server: Server, count: int) -> Process:
        """Returns once so many phones have voice and data, which they keep. No lost packet holds them up."""
        self.ping()
        simulator = self._lab.spawn(*self._simulator(), "--ues", count, "--handovers", 0, "--dwell", 3_000_000,
                                    "--data-rate", 10, stdout=subprocess.DEVNULL)
        wait_until(lambda: server.ctl("status")["bearers"] == 2 * count, "the calls", PATIENCE)
        return simulator

    def _simulator(self) -> Sequence[object]:
        return [program("hnbgw-sim"), "--json", "--timeout", 1000 * int(PATIENCE), "--gateway", GATEWAY,
                "--iurh", GATEWAY, "--stp", CORE, "--core-media", CORE, "--macro-media", MACRO,
                "--first-cell", CELLS[0]]

    def _add_vlan(self) -> str:
        """Not every host has 8021q, so a thread tags the frames of a second tap device."""
        tunsetiff, plain_tap, every_protocol, sol_packet, packet_auxdata = 0x400454CA, 0x1002, 3, 263, 8
        host = self._lab.host
        with host.entered():
            untagged = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(untagged, tunsetiff, struct.pack("16sH", b"vlan0", plain_tap))
        host.ip("link set vlan0 up")
        trunk = host.open_socket(socket.AF_PACKET, socket.SOCK_RAW)
        trunk.setsockopt(sol_packet, packet_auxdata, 1)
        trunk.setsockopt(socket.SOL_SOCKET, 33, 8 << 20)  # SO_RCVBUFFORCE
        trunk.bind(("tap0", every_protocol))
        stopped, stop = os.pipe()

        def relay() -> None:
            while stopped not in (ready := select.select([untagged, trunk.fileno(), stopped], [], [])[0]):
                if untagged in ready:
                    frame = os.read(untagged, 65536)
                    trunk.send(frame[:12] + struct.pack("!HH", 0x8100, VLAN) + frame[12:])
                if trunk.fileno() in ready:  # The kernel has moved the tag into struct tpacket_auxdata
                    frame, [(_, _, auxdata)], _, _ = trunk.recvmsg(65536, 64)
                    if struct.unpack("3I4H", auxdata)[5] & 0xFFF == VLAN:
                        os.write(untagged, frame)

        def close() -> None:
            os.close(stop)
            thread.join()
            os.close(stopped)
            os.close(untagged)

        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        self._lab.on_close(close)
        return "vlan0"


def expect_calls_to_flow(server: Server, count: int) -> None:
    """Every bearer carries more packets, both ways."""
    def packets() -> list[int]:
        bearers = sorted(server.ctl("bearers"), key=lambda bearer: bearer["id"])
        assert len(bearers) == 2 * count
        return [bearer[way] for bearer in bearers for way in ("uplink_packets", "downlink_packets")]

    before = packets()
    wait_until(lambda: all(now > then + 20 for now, then in zip(packets(), before)), "traffic", PATIENCE)


def expect_even_workers(server: Server) -> None:
    packets = [worker["packets"] for worker in server.ctl("workers")]
    assert len(packets) == 2 and min(packets) > 0.3 * sum(packets), packets
