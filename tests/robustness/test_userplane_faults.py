"""Links, next hops, buffers and workers fail under traffic."""

import os
import select
import signal
import socket
import threading
import time
from pathlib import Path

import pytest

from e2e.simulated_site import Site as SimulatedSite
from network.packets import sctp_init
from network.stream import Stream
from network.topology import (CORE, TWO_CORES, Peer, Site, add_tunnels, configuration, drops, in_use, port,
                              wait_for_balance)
from support.network import veth
from support.threads import stopped_thread
from support.waiting import wait_until
from support.web import METRICS, get


def problems(daemon):
    return daemon.ctl("status")["problems"]


@pytest.fixture
def one_core():
    """On two, the router's kernel lets a new packet overtake those that it has held for a neighbour."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_a_link_flaps(lab, one_core, figure, driver):
    site = Site(lab)
    daemon = site.start(driver)
    stream = Stream(lab, *add_tunnels(daemon, *site.peers()))
    delays = []
    for namespace, interface in ((site.router, "gateway"), (lab.host, "gw0")):
        for _ in range(5):  # Faster than the gateway looks
            namespace.ip(f"link set {interface} down")
            namespace.ip(f"link set {interface} up")
        stream.wait_for_delivery()

        namespace.ip(f"link set {interface} down")
        wait_until(lambda: "NO-CARRIER" in lab.host.ip("link show hnbgw0"), "the twin to lose its carrier")
        wait_until(lambda: problems(daemon) == [f"port net_{driver}0 is down"], "the port to be reported")
        namespace.ip(f"link set {interface} up")
        delays.append(stream.wait_for_delivery())
        wait_until(lambda: problems(daemon) == [], "the report to end")
    stream.finish()
    assert stream.arrived == sorted(stream.arrived)
    wait_for_balance(daemon)
    assert in_use(daemon, "mbufs") == 0
    figure("link up to traffic, longest", max(delays), "ms")


def test_a_route_moves_to_another_port_and_back_without_loss(lab):
    site = Site(lab)
    veth(lab.host, "gw1", site.core, "direct", None, "10.4.0.2/24")
    site.core.sysctl("net.ipv4.conf.all.rp_filter", 0)
    daemon = lab.daemon(configuration(port("af_packet", descriptors=8192),
                                      port("af_packet", "gw1", 1, addresses=["10.4.0.1/24"])))
    site.route_gateway()
    stream = Stream(lab, *add_tunnels(daemon, *site.peers()))
    for leaving_by, change in ((1, f"add {CORE[4]} via 10.4.0.2"), (0, f"delete {CORE[4]}")) * 3:
        before = daemon.ctl("ports")[leaving_by]["sent"]
        lab.host.ip(f"route {change}")
        wait_until(lambda: daemon.ctl("ports")[leaving_by]["sent"] > before + 30, "the stream to move")
    assert stream.finish() == 0
    assert drops(daemon) == {}


def test_the_router_announces_a_new_mac(lab, one_core, figure):
    site = Site(lab)
    daemon = site.start("af_packet")
    site.router.sysctl("net.ipv4.conf.gateway.arp_notify", 1)
    stream = Stream(lab, *add_tunnels(daemon, *site.peers()))
    delays = []
    for number in range(3):
        site.router.ip(f"link set gateway address 02:00:00:00:09:0{number}")
        delays.append(stream.wait_for_delivery())
    figure("packets lost in three changes", stream.finish())
    figure("new MAC address to traffic, longest", max(delays), "ms")
    assert stream.arrived == sorted(stream.arrived)
    wait_for_balance(daemon)


def tunnels_to_dead_neighbours(site, daemon, cell):
    tunnels = []
    for address in ("10.2.0.7", "10.2.0.8", "10.2.0.9"):
        site.router.ip(f"address add {address}/32 dev gateway")
        peer = Peer(site.router, address, 2)
        site.router.ip(f"address delete {address}/32 dev gateway")
        tunnels += add_tunnels(daemon, cell, peer)
    return tunnels


def test_large_mbufs_run_out_and_come_back(lab):
    """Long packets for three dead neighbours hold them all. No peer can use the ordinary ones up."""
    site = Site(lab)
    daemon = site.start("af_packet", keys={"descriptors": 8192})
    cell, core = site.peers()
    working, = add_tunnels(daemon, cell, core)
    dead = tunnels_to_dead_neighbours(site, daemon, cell)
    stream = Stream(lab, working)

    def is_exhausted():
        for tunnel in dead * 40:
            tunnel.uplink(0, 2500)
        large, = (pool for pool in daemon.ctl("pools") if pool["pool"] == "large_mbufs")
        return large["in_use"] == large["capacity"] and "no_buffer" in drops(daemon)

    wait_until(is_exhausted, "the large mbufs to run out")
    wait_until(lambda: in_use(daemon, "large_mbufs") == 0, "them to come back")
    assert stream.finish() == 0
    working.check(2500)
    wait_for_balance(daemon)
    assert [in_use(daemon, pool) for pool in ("mbufs", "neighbour_queue", "reassembly")] == [0, 0, 0]


def test_dead_neighbours_that_fill_the_gtpu_socket_cost_the_living_nothing(lab, one_core):
    site = Site(lab)
    daemon = site.start("socket")
    lab.host.sysctl("net.ipv4.neigh.gw0.retrans_time_ms", 60_000)  # What waits for them stays
    lab.host.sysctl("net.ipv4.neigh.gw0.unres_qlen_bytes", 8 << 20)  # So that three do as much as a hundred
    cell, core = site.peers()
    working, = add_tunnels(daemon, cell, core)
    dead = tunnels_to_dead_neighbours(site, daemon, cell)
    stream = Stream(lab, working)
    for _ in range(50):
        for tunnel in dead * 20:
            tunnel.uplink(0, 8000)
        stream.wait_for_delivery()
    assert stream.finish() == 0
    assert stream.arrived == sorted(stream.arrived)
    assert "UdpSndbufErrors" in lab.host.run("nstat", "--ignore", "--noupdate").stdout, "it was never full"
    assert drops(daemon) == {}


class Watchdog:
    """Stands in for systemd, and counts what it is told."""

    def __init__(self, lab):
        self.feeds = 0
        self._open = True
        self._socket = lab.host.open_socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(lab.folder / "notify"))
        self.environment = dict(os.environ, NOTIFY_SOCKET=self._socket.getsockname(), WATCHDOG_USEC="60000")
        thread = threading.Thread(target=self._listen)
        thread.start()
        lab.on_close(thread.join)
        lab.on_close(lambda: setattr(self, "_open", False))

    def is_fed(self):
        """Within fifteen of the gateway's intervals."""
        before = self.feeds
        time.sleep(0.3)
        return self.feeds > before

    def _listen(self):
        while self._open:
            if select.select([self._socket], [], [], 0.1)[0]:
                self.feeds += self._socket.recv(99) == b"WATCHDOG=1"


def test_a_stalled_worker_is_reported_and_its_calls_outlive_the_stall(lab, figure):
    """A polling worker is always in the middle of a turn, so it holds grace periods up as well."""
    watchdog = Watchdog(lab)
    # Otherwise a handover could time out, and uplink that waits from a cell just left be refused.
    patience = '[timers]\nrelocation_guard = "2min"\nuplink_linger = "2min"'
    site = SimulatedSite(lab, userplane='idle = "poll"', tables=patience, env=watchdog.environment)
    daemon = site.gateway
    run = site.start("--ues", 2, "--handovers", 30, "--timeout", 30_000)
    wait_until(lambda: daemon.ctl("relocations")["ended"]["completed"], "the first handover")
    raw = site.world.open_socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_SCTP)
    raw.settimeout(20)

    with stopped_thread(daemon.pid, "hnbgw-worker0"):
        began = time.monotonic()
        daemon.wait_for_log("error worker 0 has stalled")
        figure("stall to report", time.monotonic() - began, "s")
        assert problems(daemon) == ["worker 0 has stalled"]
        assert get(lab, METRICS + "/health") == (503, "worker 0 has stalled\n")
        assert 'hnbgw_worker_stalled{worker="0"} 1\n' in get(lab, METRICS + "/metrics")[1]
        wait_until(lambda: not watchdog.is_fed(), "the watchdog to go hungry")

        began = time.monotonic()
        raw.sendto(sctp_init(1000, 29169), (str(site.gateway_address), 0))
        while raw.recv(2000)[22:24] != (1000).to_bytes(2, "big"):
            assert time.monotonic() < began + 20, "INIT got no answer"
        figure("SCTP INIT to its answer meanwhile", 1000 * (time.monotonic() - began), "ms")
        daemon.ctl("bearers", "add-static", "--count", 100, "--cell", site.first_cell, "--core", site.core)
        daemon.ctl("bearers", "remove-static", "--all")
        assert in_use(daemon, "quarantine") == 100
        assert run.process.running

    began = time.monotonic()
    daemon.wait_for_log(r"worker 0 runs again after \d+ ms")
    figure("return to report", time.monotonic() - began, "s")
    assert [(worker["stalled"], worker["stalls"]) for worker in daemon.ctl("workers")] == [(False, 1)]
    wait_until(watchdog.is_fed, "the watchdog to be fed again")
    assert run.report()["packets"]["lost"] == 0
    daemon.wait_for_empty_pools()
    wait_for_balance(daemon)


@pytest.mark.skipif(len(TWO_CORES) < 2, reason="needs two cores")
def test_a_stalled_worker_holds_up_neither_the_other_nor_the_end(lab, figure):
    site = Site(lab)
    daemon = site.start("socket", cores=TWO_CORES)
    tunnels = add_tunnels(daemon, *site.peers(), count=2)
    for tunnel in tunnels:
        tunnel.check()
    assert in_use(daemon, "bearers") == 2
    wait_until(lambda: in_use(daemon, "mbufs") == 0, "the mbufs that sockets keep ready to count as free")
    stream = Stream(lab, tunnels[1])
    with stopped_thread(daemon.pid, "hnbgw-worker0"):
        daemon.wait_for_log("worker 0 has stalled")
        assert [worker["stalled"] for worker in daemon.ctl("workers")] == [True, False]
        assert stream.finish() == 0

        began = time.monotonic()
        daemon.signal(signal.SIGTERM)
        wait_until(lambda: "State:\tZ" in Path(f"/proc/{daemon.pid}/status").read_text(), "its exit")
        figure("SIGTERM to exit", time.monotonic() - began, "s")
    assert daemon.wait() == 1
    assert "worker 0 does not stop" in daemon.log()
