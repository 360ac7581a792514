"""A gateway that keeps its calls, with the stand-in for the kernel's SCTP sockets, and its peers."""

import os
import select
import signal
import subprocess
from pathlib import Path
from typing import Any, Optional

from network.packets import GTPU_PORT, g_pdu, serial_of, user_packet
from robustness.busy_site import PHONES, BusySite
from support.daemon import MINIMAL, Daemon, simulated_core
from support.lab import Lab
from support.paths import program
from support.waiting import DEADLINE, wait_until


def keeping(config: str) -> str:
    return config.replace("[gateway]", "[gateway]\nkeep_calls = true", 1)


KEEPING = keeping(MINIMAL)


def for_every_way(iuh: str, stp: str, port: str) -> str:
    """No timer is so short that a slow restart outlasts it."""
    return KEEPING.replace("127.0.0.1:", f"{iuh}:").replace("127.0.0.10/8", port) + f"""
[iurh]
listen = "{iuh}:25471"

[access]
cells = "any"

[relocation]
private_messages = true
end_ranap_locally = true

[timers]
rab_assignment = "2min"
release = "2min"
relocation_guard = "2min"
""" + simulated_core(stp)


WITH_CALLS = for_every_way("127.0.0.1", "127.0.0.1", "127.0.0.10/8")


def with_stand_in(**variables: str) -> dict[str, str]:
    return {**os.environ, "LD_PRELOAD": str(program("../tests/bin/libsctp_shim.so")), **variables}


def start(lab: Lab, config: str = KEEPING, **options: Any) -> Daemon:
    options.setdefault("env", with_stand_in())
    return lab.daemon(config, **options)


def install(path: Path, script: str) -> None:
    """As a package does: a new file takes the old one's name."""
    new = path.with_name("new")
    new.write_text(f"#!/bin/sh\n{script}\n")
    new.chmod(0o755)
    new.rename(path)


def children_of(pid: int) -> list[int]:
    """Those that have not ended."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
        except (OSError, ValueError):
            continue
        if int(parent) == pid and state != "Z":
            found.append(int(path.parent.name))
    return found


def kill_and_wait(pid: int, number: int = signal.SIGKILL, target: Optional[int] = None) -> None:
    """Returns when `pid` has ended. The signal goes to `target`, if that is another."""
    process = os.pidfd_open(pid)
    try:
        os.kill(target or pid, number)
        assert select.select([process], [], [], DEADLINE)[0], f"process {pid} lives on"
    finally:
        os.close(process)


def crash(gateway: Daemon, number: int = signal.SIGKILL) -> Any:
    """Returns the successor's status. Asking at once shows that no client is refused in the gap."""
    kill_and_wait(gateway.ctl("status")["pid"], number)
    return gateway.ctl("status")


def descriptors_of(gateway: Daemon) -> dict[int, str]:
    found = {}
    for link in Path(f"/proc/{gateway.pid}/fd").iterdir():
        try:
            found[int(link.name)] = os.readlink(link)
        except FileNotFoundError:
            pass
    return found


def checkpoint_of(gateway: Daemon) -> Path:
    number, = (number for number, name in descriptors_of(gateway).items() if "hnbgw checkpoint" in name)
    return Path(f"/proc/{gateway.pid}/fd/{number}")


class Tunnel:
    """A static bearer between two kernel sockets."""

    def __init__(self, lab: Lab, gateway: Daemon, bearer: Any = None) -> None:
        self.cell, self.core = (lab.host.udp(address, GTPU_PORT) for address in ("127.0.0.4", "127.0.0.5"))
        self.bearer = bearer or gateway.ctl("bearers", "add-static", "--count", 1, "--cell", "127.0.0.4",
                                            "--core", "127.0.0.5")[0]
        self._sent = self._received = 0

    def send(self) -> None:
        self._sent += 1
        self.cell.sendto(g_pdu(self.bearer["uplink_teid"], user_packet(self._sent)),
                         (self.bearer["uplink_address"], GTPU_PORT))

    def check(self) -> None:
        """All that was sent arrives in order, and one packet more."""
        self.send()
        while self._received < self._sent:
            self._received += 1
            assert serial_of(self.core.recv(2000)) == self._received


class Calls(BusySite):
    """The phones of `hnbgw-sim --directed`, on the gateway's own host."""

    def __init__(self, lab: Lab, gateway: Daemon, *options: object, stand_in: bool = True,
                 phones: int = PHONES, window: int = 8) -> None:
        self.lab, self.gateway = lab, gateway
        self.sim = lab.spawn(program("hnbgw-sim"), "--json", "--directed", "--quiet", "--cells", 3,
                             "--ues", phones, "--data-rate", 20, "--window", window,
                             "--timeout", round(2000 * DEADLINE), *options, stdin=subprocess.PIPE,
                             stdout=subprocess.PIPE, env=with_stand_in() if stand_in else None)
        self.tell("report")
        self.await_core()
        wait_until(lambda: self.count("cells") == 3, "the cells to register")
