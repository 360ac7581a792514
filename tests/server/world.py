"""The network of docs/server.md around a Server: a tagged link, with hnbgw-sim as the cells and the core."""

import contextlib
import fcntl
import json
import operator
import os
import re
import select
import socket
import struct
import subprocess
import threading
from pathlib import Path
from typing import Any, Sequence

from server.machine import PATIENCE, Server
from support.lab import Lab
from support.network import Switch
from support.paths import ROOT, program
from support.processes import Process
from support.waiting import wait_until

GATEWAY, CORE, MACRO, CELLS = "192.0.2.10", "192.0.2.20", "192.0.2.21", ("192.0.2.101", "192.0.2.102")
VLAN = 10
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
MANUAL = (ROOT / "docs/server.md").read_text()


def manual_steps() -> list[str]:
    """The blocks of commands in the manual's recipe."""
    recipe = MANUAL.partition("\n## Set it up\n")[2].partition("\n## ")[0]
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


def plain_server(lab: Lab, package: Path, switch: Switch, address: str) -> Server:
    """One with the package installed, whose NIC stays with its kernel and is plugged into `switch`."""
    number = int(address.rpartition(".")[2])
    lab.host.ip(f"tuntap add tap{number} mode tap")
    lab.host.ip(f"link set tap{number} up")
    switch.connect(f"tap{number}")
    server = Server(lab, package, [
        "-device", f"virtio-net-pci,bus=slot0,netdev=tap,mac=02:00:00:00:00:{number:02x},romfile=",
        "-netdev", f"tap,id=tap,ifname=tap{number},script=no,downscript=no"])
    server.wait_for("ip link set eth0 up")  # udev loads its driver meanwhile
    server.run(f"ip address add {address}/24 dev eth0; apt install ./build/hnbgw_*.deb")
    return server


class World:
    """All that is beyond the server's link, in the lab's host."""

    def __init__(self, lab: Lab, queues: int = 1) -> None:
        """Each queue is a tap device of its own, and frames go in by the first. With one device, the host
        would move a flow to the queue that has answered it, and so reorder it before QEMU's RSS sees it."""
        self._lab = lab
        self.taps = [self._open_tap(f"tap{queue}", queues > 1) for queue in range(queues)]
        self._relay_vlan()
        for address in (CORE, MACRO, *CELLS):
            lab.host.ip(f"address add {address}/24 dev vlan0")
        lab.diagnoses.append(("on the server's link", self._diagnose))

    def server(self, package: Path, nic: str, *devices: str, iommu: bool = True) -> Server:
        """Boots a server whose link ends at the QEMU device `nic`."""
        files = ":".join(map(str, self.taps))
        link = ["-device", f"{nic},id=nic,netdev=tap,romfile=" + ",bus=slot0" * ("bus=" not in nic),
                "-netdev", f"tap,id=tap,fd{'s' * (len(self.taps) > 1)}={files}"]
        return Server(self._lab, package, [*link, *devices], iommu, self.taps)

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

    def hold_calls(self, server: Server, count: int, *options: object) -> Process:
        """Returns once so many phones have voice and data, which they keep. No lost packet holds them up."""
        self.ping()
        simulator = self._lab.spawn(*self._simulator(), "--ues", count, "--handovers", 0,
                                    "--dwell", 3_000_000, "--data-rate", 10, *options,
                                    stdout=subprocess.DEVNULL)
        wait_until(lambda: len(server.ctl("bearers")) == 2 * count, "the calls", PATIENCE)
        return simulator

    def _diagnose(self) -> str:
        counts = self._lab.host.run("cat", "/proc/net/dev").stdout
        return counts + self._lab.host.ip("neighbour")

    def _simulator(self) -> Sequence[object]:
        return [program("hnbgw-sim"), "--json", "--timeout", 1000 * int(PATIENCE), "--gateway", GATEWAY,
                "--iurh", GATEWAY, "--stp", CORE, "--core-media", CORE, "--macro-media", MACRO,
                "--first-cell", CELLS[0]]

    def _open_tap(self, name: str, as_queue: bool = False) -> int:
        """It has no virtio header, so the emulated NIC must finish checksums, and the host checks them."""
        tunsetiff, plain_tap, multi_queue = 0x400454CA, 0x1002, 0x100
        with self._lab.host.entered():
            tap = os.open("/dev/net/tun", os.O_RDWR)
        self._lab.on_close(lambda: os.close(tap))
        fcntl.ioctl(tap, tunsetiff, struct.pack("16sH", name.encode(), plain_tap | multi_queue * as_queue))
        self._lab.host.ip(f"link set {name} up")
        return tap

    def _relay_vlan(self) -> None:
        """Not every host has 8021q, so a thread tags the frames of one more tap device."""
        every_protocol, sol_packet, packet_auxdata, so_rcvbufforce = 3, 263, 8, 33
        untagged = self._open_tap("vlan0")
        trunks = [self._lab.host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) for _ in self.taps]
        for queue, trunk in enumerate(trunks):
            trunk.setsockopt(sol_packet, packet_auxdata, 1)
            trunk.setsockopt(socket.SOL_SOCKET, so_rcvbufforce, 8 << 20)
            trunk.bind((f"tap{queue}", every_protocol))
        stopped, stop = os.pipe()
        watched = [untagged, stopped, *(trunk.fileno() for trunk in trunks)]

        def relay() -> None:
            while stopped not in (ready := select.select(watched, [], [])[0]):
                if untagged in ready:
                    frame = os.read(untagged, 65536)
                    with contextlib.suppress(OSError):  # While QEMU has detached the queue
                        trunks[0].send(frame[:12] + struct.pack("!HH", 0x8100, VLAN) + frame[12:])
                for trunk in trunks:
                    if trunk.fileno() in ready:  # The kernel has moved the tag into struct tpacket_auxdata
                        frame, [(_, _, auxdata)], _, _ = trunk.recvmsg(65536, 64)
                        if struct.unpack("3I4H", auxdata)[5] & 0xFFF == VLAN:
                            os.write(untagged, frame)

        def close() -> None:
            os.close(stop)
            thread.join()
            os.close(stopped)

        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        self._lab.on_close(close)


def expect_calls_to_flow(server: Server, count: int) -> None:
    """Every bearer carries more packets, both ways."""
    def packets() -> list[int]:
        bearers = sorted(server.ctl("bearers"), key=operator.itemgetter("id"))
        assert len(bearers) == 2 * count
        return [bearer[way] for bearer in bearers for way in ("uplink_packets", "downlink_packets")]

    before = packets()
    wait_until(lambda: all(now > then + 20 for now, then in zip(packets(), before)), "traffic", PATIENCE)


def expect_even_workers(server: Server) -> None:
    packets = [worker["packets"] for worker in server.ctl("workers")]
    assert len(packets) == 2 and min(packets) > 0.3 * sum(packets), packets
