"""What a restart costs, and what keeping calls costs. A stand-in replaces only the kernel's SCTP sockets."""

import os
import re
import select
import signal
import subprocess
import time
from datetime import datetime
from pathlib import Path
from typing import Iterator

from bench.driver.gateway import GATEWAY_MAC, LOAD_MAC, WITH_PEERS
from bench.driver.measure import Bench, Figure, Measure, ratio
from bench.driver.signalling_measures import HUGE_HEAP
from network.packets import rtp
from restart.kept_gateway import WITH_CALLS, Calls, keeping, start, with_stand_in
from support.daemon import Daemon
from support.lab import Lab
from support.network import veth
from support.paths import program
from support.processes import Process
from support.waiting import DEADLINE, wait_until

PROBE_INTERVAL = 0.002
HOSTS = {name: f"10.88.0.{number}" for name, number in
         (("core", 2), ("macro", 3), ("probe", 4), ("cell", 16), ("second", 17), ("third", 18))}


class Site:
    """A gateway and speech calls that have each been handed over, across a veth pair or on its one end."""

    def __init__(self, bench: Bench, driver: str, count: int) -> None:
        self.lab = lab = Lab(bench.lab.folder / f"{driver}-{count}")
        lab.folder.mkdir()
        bench.lab.on_close(lab.close)
        # The stand-in's sockets do not leave their namespace, so both ends are in one.
        veth(lab.host, "relay", lab.host, "world")
        lab.host.ip(f"link set dev world address {LOAD_MAC}")
        for address in (*HOSTS.values(), *(["10.88.0.1"] if driver == "socket" else [])):
            lab.host.ip(f"address add {address}/24 dev world")
        config = WITH_CALLS.replace("127.0.0.10/8", "10.88.0.1/24").replace(
            "[access]", '[access]\nbearer_prefixes = "10.88.0.0/24"')
        if driver != "socket":
            lab.host.ip(f"link set dev relay address {GATEWAY_MAC}")
            lab.host.ip(f"neighbour add 10.88.0.1 lladdr {GATEWAY_MAC} dev world")
            neighbours = ", ".join(f'"{host}" = "{LOAD_MAC}"' for host in HOSTS.values())
            config = config.replace('driver = "socket"', f'driver = "dpdk"\nneighbours = {{{neighbours}}}\n'
                                    'device = "net_af_packet0,iface=relay,framecnt=4096"')
        self.gateway = start(lab, config, preexec_fn=lambda: use_both_cores(bench))
        self.calls = Calls(lab, self.gateway, "--service", "voice", "--handovers", 1_000_000,
                           "--dwell", 2 * count, "--first-cell", HOSTS["cell"], "--core-media", HOSTS["core"],
                           "--macro-media", HOSTS["macro"], "--tolerate-loss",
                           phones=bench.scaled(count), window=2 if count > 100 else 0)
        self.calls.run_handovers(bench.scaled(count))
        self.calls.tell("hold")
        self.calls.await_count("bearers", bench.scaled(count))
        self._probe = self.gateway.ctl("bearers", "add-static", "--count", 1, "--kind", "voice-transparent",
                                       "--cell", HOSTS["probe"], "--core", HOSTS["probe"],
                                       "--cell-port", 9000, "--core-port", 9002)[0]
        self._cell, self._core = (lab.host.udp(HOSTS["probe"], port) for port in (9000, 9002))
        self._sequence = 0

    def gap_after_kill(self) -> float:
        """From the kill until a packet that was sent after the death has been relayed."""
        pid = self.gateway.ctl("status")["pid"]
        process = os.pidfd_open(pid)
        killed = time.monotonic()
        os.kill(pid, signal.SIGKILL)
        select.select([process], [], [], DEADLINE)
        os.close(process)
        while select.select([self._core], [], [], 0)[0]:
            self._core.recv(99)
        while time.monotonic() - killed < DEADLINE:
            self._sequence += 1
            self._cell.sendto(rtp(self._sequence % 60_000, b"probe"),
                              (self._probe["uplink_address"], self._probe["uplink_port"]))
            if select.select([self._core], [], [], PROBE_INTERVAL)[0]:
                break
        gap = time.monotonic() - killed
        time.sleep(1)
        return gap


def use_both_cores(bench: Bench) -> None:
    os.sched_setaffinity(0, {bench.load_core, bench.worker_core})


def media(bench: Bench) -> Iterator[Figure]:
    for driver in ("socket", "af_packet"):
        site = Site(bench, driver, 1000)
        gaps = [1000 * site.gap_after_kill() for _ in range(bench.runs)]
        status = site.gateway.ctl("status")
        assert status["cold_starts"] == 0 and status["bearers"] == bench.scaled(1000) + 1, status
        yield Figure(f"Gap after SIGKILL, 1,000 calls, {driver}", "ms", gaps, at_most=500)
        site.lab.close()

    site = Site(bench, "socket", 100)
    for _ in range(bench.runs):
        assert site.gateway.ctl("restart")["kept"]["bearers"] == bench.scaled(100) + 1
        time.sleep(0.5)
    packets = site.calls.tell("end")["packets"]
    yield Figure("Lost in all planned restarts, 100 calls, socket", "packets", [packets["lost"]], at_most=0)
    yield Figure("Sent in those calls", "packets", [packets["sent"]])


class Crowd:
    """A gateway whose UEs each have a connection and a packet bearer."""

    def __init__(self, bench: Bench, cells: int, ues: int, keep: bool = True) -> None:
        namespace = bench.lab.namespace()
        config = re.sub(r"\[sctp\][^[]*", "", WITH_PEERS).replace("10.88.0.0/24", "127.0.0.0/8").replace(
            "[iuh]", "[iuh]\nmessages_per_second = 1000000\nregistrations_per_second = 100000") + f"""
[timers]
uplink_linger = "1ms"

[userplane]
max_bearers = {ues + 1000}
echo_interval = "0s"

[[userplane.port]]
driver = "socket"
addresses = ["127.0.0.10/8"]
"""
        environment = {**HUGE_HEAP, **with_stand_in(HNBGW_BENCH_SCTP="kernel")}
        self.gateway: Daemon = start(bench.lab, keeping(config) if keep else config, namespace=namespace,
                                     env=environment, preexec_fn=lambda: use_both_cores(bench))
        self.peers: Process = bench.lab.spawn(
            program("signalling_bench"), "roam", cells, ues, "127.0.0.2", "127.0.0.3", "127.0.0.4",
            os.devnull, namespace=namespace, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.handovers = int(self.peers.read_line())

    def tell(self, *commands: str) -> int:
        """Returns how many handovers they made."""
        before = self.handovers
        for command in commands:
            self.peers.write_line(command)
            self.handovers = int(self.peers.read_line())
        return self.handovers - before

    def microseconds_for_a_handover(self, *commands: str) -> float:
        tasks = Path(f"/proc/{self.gateway.ctl('status')['pid']}/task")

        def worked() -> int:
            return sum(int(path.read_text().split()[0]) for path in tasks.glob("*/schedstat"))

        before = worked()
        count = self.tell(*commands)
        time.sleep(0.01)
        return (worked() - before) / 1000 / count

    def seconds_to_restore(self, *lines: str) -> list[float]:
        """From a kill to each of these lines of the log."""
        pid, seen = self.gateway.ctl("status")["pid"], len(self.gateway.log())
        killed = time.time()
        os.kill(pid, signal.SIGKILL)
        found = [wait_until(lambda: re.search(rf"^(\S+)Z .*{line}", self.gateway.log()[seen:], re.M), line)
                 for line in lines]
        return [datetime.fromisoformat(f"{match[1]}+00:00").timestamp() - killed for match in found]


def million(bench: Bench) -> Iterator[Figure]:
    cells, ues = (10, 1000) if bench.quick else (10_000, 1_000_000)
    crowd = Crowd(bench, cells, ues)
    forwarding, ready = zip(*(crowd.seconds_to_restore("forwarding", "is ready") for _ in range(bench.runs)))
    status = crowd.gateway.ctl("status")
    assert (status["ues"], status["bearers"], status["cold_starts"]) == (ues, ues, 0), status
    crowd.tell("singly")
    yield Figure(f"From SIGKILL to forwarding, {ues:,} UEs", "s", forwarding)
    yield Figure(f"From SIGKILL to signalling, {ues:,} UEs", "s", ready, at_most=5)
    size, = (path.stat().st_size for path in Path(f"/proc/{crowd.gateway.pid}/fd").iterdir()
             if "hnbgw checkpoint" in os.readlink(path))
    yield Figure("The checkpoint, for each UE", "bytes", [size / ues])
    crowd.gateway.stop(signal.SIGKILL)


def copy(bench: Bench) -> Iterator[Figure]:
    crowds = [Crowd(bench, 100, 1000 if bench.quick else 10_000, keep) for keep in (False, True)]
    for name, commands in (("one at a time", ["singly"] * (1 if bench.quick else 5)),
                           ("in batches", ["prepare", "complete"])):
        runs = [[crowd.microseconds_for_a_handover(*commands) for crowd in crowds]
                for _ in range(bench.runs + 1)]
        plain, kept = zip(*runs[1:])
        without = Figure(f"Handovers {name}, keep_calls off", "µs", plain, baseline=True)
        with_copy = Figure(f"Handovers {name}, keep_calls on", "µs", kept)
        yield from (without, with_copy)
        yield ratio(f"Handovers {name}, on to off", with_copy, without, at_most=1.1)
    for crowd in crowds:
        crowd.gateway.stop(signal.SIGKILL)


STAND_IN = " Unix sockets stand in for the kernel's SCTP sockets."

MEASURES = [
    Measure("restart", "Media through a crash and a planned restart",
            "hnbgw-sim holds AMR calls. For the gap, one more voice bearer gets a packet every 2 ms from the "
            "gateway's death until one is relayed. In the planned restarts every call sends at its full "
            "rate, and every packet is checked." + STAND_IN, media),
    Measure("restore", "Restoring a million UEs",
            "10,000 cells have 100 UEs each, with an Iu connection and a packet bearer, all made by "
            "signalling. The times are those of the successor's log." + STAND_IN, million),
    Measure("checkpoint", "What keeping calls adds to a handover",
            "Two daemons with 10,000 UEs take turns. CPU is all that each process used, in the kernel too."
            + STAND_IN, copy),
]
