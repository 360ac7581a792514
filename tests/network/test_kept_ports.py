"""Sockets, rings and TAP interfaces from one gateway process to the next, with kernel sockets as peers."""

import contextlib
import json
import os
import signal
import time

import pytest

from network.packets import rtp
from network.stream import Stream
from network.topology import (GATEWAY, ROUTER, TWO_CORES, Site, add_call, add_tunnels, configuration, mac_of,
                              port, relay)
from restart.kept_gateway import crash, keeping, kill_and_wait, start


def start_keeping(site, driver, shared, keys=None, **userplane):
    if shared:
        site.address_gateway()
    daemon = start(site.lab, keeping(configuration(port(driver, **(keys or {})), **userplane)))
    site.route_gateway()
    return daemon


@contextlib.contextmanager
def between_two_processes(daemon):
    """This thread stays on one core meanwhile, or veth could reorder what it sends."""
    pid, cores = daemon.ctl("status")["pid"], os.sched_getaffinity(0)
    os.kill(daemon.pid, signal.SIGSTOP)
    try:
        kill_and_wait(pid)
        os.sched_setaffinity(0, TWO_CORES[:1])
        yield
    finally:
        os.sched_setaffinity(0, cores)
        os.kill(daemon.pid, signal.SIGCONT)


def kernel_side(host):
    return host.ip("-oneline -4 address show"), host.ip("route show"), mac_of(host, "gw0")


def unreachables_sent(host):
    counts = json.loads(host.run("nstat", "--json", "--ignore", "--noupdate", "--zeros").stdout)["kernel"]
    return counts["IcmpOutDestUnreachs"] + counts["Icmp6OutDestUnreachs"]


@pytest.mark.parametrize("driver, shared", [("socket", True), ("af_packet", False), ("af_packet", True)],
                         ids=["socket", "af_packet-tap", "af_packet-shared"])
def test_what_arrives_between_two_processes_waits_for_the_second(lab, driver, shared):
    site = Site(lab)
    daemon = start_keeping(site, driver, shared, {"descriptors": 64}, cores=TWO_CORES)
    cell, core = site.peers(4, 6)
    tunnels = add_tunnels(daemon, cell, core, 2)
    call = add_call(daemon, cell, (core.address, core.rtp_port))
    uplink = (call["uplink_address"], call["uplink_port"])
    for tunnel in tunnels:
        tunnel.check()
    before = kernel_side(lab.host)

    for waiting in (20, 0, 20, 20):  # The rings wrap round on the way
        with between_two_processes(daemon):
            sent = [tunnels[0].uplink(serial) for serial in range(waiting)]
            spoken = [rtp(sequence, b"speech") for sequence in range(waiting)]
            for packet in spoken:
                cell.rtp.sendto(packet, uplink)
        assert [core.gtpu.recv(2000) for _ in sent] == sent
        assert [core.rtp.recv(2000) for _ in spoken] == spoken
        for tunnel in tunnels:
            tunnel.check()
    assert kernel_side(lab.host) == before
    assert unreachables_sent(lab.host) == 0
    assert daemon.ctl("status")["cold_starts"] == 0


def test_the_socket_driver_loses_nothing_when_the_number_of_workers_changes(lab):
    site = Site(lab)
    daemon = start_keeping(site, "socket", True)
    tunnels = add_tunnels(daemon, *site.peers(), 2)
    tunnels[0].check()
    stream = Stream(lab, tunnels[1])
    for cores in (TWO_CORES, TWO_CORES[:1]):
        daemon.write_config(keeping(configuration(port("socket"), cores=cores, max_bearers=100_000)))
        daemon.ctl("restart")
        assert len(daemon.ctl("workers")) == len(cores)
        stream.wait_for_delivery()
    assert stream.finish() == 0


@pytest.mark.parametrize("shared", [False, True], ids=["tap", "shared"])
def test_addresses_follow_the_settings_and_are_taken_back_by_the_last_process(lab, shared):
    site = Site(lab)
    if shared:
        lab.host.ip("address add 10.2.0.9/24 dev gw0")
    at_first = kernel_side(lab.host), lab.host.run("sysctl", "net.ipv4.conf.gw0.arp_ignore").stdout

    def settings(*addresses, **userplane):
        own = port("af_packet", addresses=[f"{address}/24" for address in addresses], gateways=[ROUTER[4]])
        return keeping(configuration(own, **userplane))

    daemon = start(lab, settings(GATEWAY[4], "10.2.0.3"))
    tunnel, = add_tunnels(daemon, *site.peers())
    tunnel.check()
    daemon.write_config(settings("10.2.0.4", GATEWAY[4], cores=TWO_CORES))
    daemon.ctl("restart")
    tunnel.check()
    addresses = kernel_side(lab.host)[0]
    assert "10.2.0.4/24" in addresses and "10.2.0.3" not in addresses and "hnbgw1" not in addresses
    assert daemon.stop() == 0
    assert (kernel_side(lab.host), lab.host.run("sysctl", "net.ipv4.conf.gw0.arp_ignore").stdout) == at_first


@pytest.mark.parametrize("shared", [False, True], ids=["tap", "shared"])
def test_af_xdp_starts_afresh_and_the_kernel_refuses_nothing_meanwhile(lab, shared):
    site = Site(lab)
    daemon = start_keeping(site, "af_xdp", shared)
    cell, core = site.peers()
    tunnel, = add_tunnels(daemon, cell, core)
    call = add_call(daemon, cell, (core.address, core.rtp_port))
    stream = Stream(lab, tunnel)
    assert crash(daemon)["cold_starts"] == 0
    stream.finish()
    packet = rtp(1, b"speech")
    assert relay(cell.rtp, packet, (call["uplink_address"], call["uplink_port"]), core.rtp) == packet
    site.ping(GATEWAY[4])
    assert unreachables_sent(lab.host) == 0


@pytest.mark.long
@pytest.mark.parametrize("driver", ["socket", "af_packet"])
def test_the_gap_after_a_kill_with_a_thousand_calls(lab, figure, driver):
    site = Site(lab)
    daemon = start_keeping(site, driver, driver == "socket")
    cell, core = site.peers()
    call = daemon.ctl("bearers", "add-static", "--count", 1000, "--kind", "voice-transparent",
                      "--cell", cell.address, "--cell-port", cell.rtp_port,
                      "--core", core.address, "--core-port", core.rtp_port)[0]
    uplink, packet = (call["uplink_address"], call["uplink_port"]), rtp(1, b"speech")
    gaps = []
    for _ in range(5):
        assert relay(cell.rtp, packet, uplink, core.rtp) == packet
        pid, began = daemon.ctl("status")["pid"], time.monotonic()
        kill_and_wait(pid)
        assert relay(cell.rtp, packet, uplink, core.rtp) == packet
        gaps.append(round(1000 * (time.monotonic() - began)))
    figure(f"longest gap in media on {driver}", max(gaps), "ms")


def test_a_memif_server_keeps_its_tap_interface_and_its_random_mac_address(lab):
    device = f"net_memif0,role=server,socket={lab.folder}/memif.sock,socket-abstract=no"
    memif = {"driver": "dpdk", "device": device, "addresses": ["10.2.0.1/24"]}
    daemon = start(lab, keeping(configuration(memif)))
    before = lab.host.ip("-oneline -4 address show"), mac_of(lab.host, "hnbgw0")
    assert crash(daemon)["cold_starts"] == 0
    assert (lab.host.ip("-oneline -4 address show"), mac_of(lab.host, "hnbgw0")) == before
