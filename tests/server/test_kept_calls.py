"""With keep_calls, under systemd and on kernel SCTP, calls outlive the gateway's process."""

import signal

import pytest

from interop.osmocom import (GATEWAY_CONFIG, PYTHON, Core, assert_that_the_mgw_got_two_unbroken_streams,
                             await_nodes)
from server.machine import PATIENCE
from server.world import START, VIRTIO, World, expect_calls_to_flow, follow_manual, plain_server
from support.capture import tshark
from support.network import Switch
from support.waiting import wait_until

pytestmark = pytest.mark.long
KEEP_CALLS = ("[gateway]", "[gateway]\nkeep_calls = true")
# SCTP's INIT, ABORT and SHUTDOWN, RLSD and Error Indication. Calls at rest need no HNBAP or RANAP at all.
SIGNS_OF_A_RESTART = ("sctp.chunk_type in {1, 6, 7} || hnbap || ranap || sccp.message_type == 4"
                      " || gtp.message == 26")

MAKE_NEWER_PACKAGE = """
dpkg-deb --raw-extract build/hnbgw_*.deb newer
sed -i 's/^Version: .*/&+1/' newer/DEBIAN/control
dpkg-deb -Znone --build newer newer.deb
"""


def service_of(server):
    return server.run("systemctl show -p MainPID -p NRestarts -p ActiveState hnbgw")


def test_a_call_through_osmo_msc_outlives_an_upgrade_of_the_package(lab, package):
    core = Core(lab, tap_address="10.99.0.254/24")
    switch = Switch(lab.host)
    switch.connect("tap0")
    lab.host.ip("address del 10.99.0.254/24 dev tap0")
    lab.host.ip(f"address add 10.99.0.254/24 dev {switch.name}")
    core.start_all()
    server = plain_server(lab, package, switch, "10.99.0.1")
    server.run(f"cat >/etc/hnbgw/hnbgw.toml <<'END'\n{GATEWAY_CONFIG.replace(*KEEP_CALLS)}\nEND")
    server.run(MAKE_NEWER_PACKAGE + START)
    await_nodes(lambda: server.ctl("core"))

    call = core.guest.spawn(*PYTHON, "interop.held_call", 3 * PATIENCE)
    call.wait_for_log("talking", PATIENCE)
    capture = lab.capture("tap0")
    expect_calls_to_flow(server, 1)
    before, service = server.ctl("status"), service_of(server)
    assert before["sctp"] == "kernel"

    server.run("apt install ./newer.deb")
    successor = server.ctl("status")["pid"]
    assert successor != before["pid"] and service_of(server) == service
    assert server.run(f"readlink /proc/{successor}/exe") == "/usr/bin/hnbgw"  # The old one is "(deleted)"
    expect_calls_to_flow(server, 1)
    pcap = capture.save()
    assert tshark(pcap, SIGNS_OF_A_RESTART) == []
    assert_that_the_mgw_got_two_unbroken_streams(pcap, 40)

    core.guest.signal(call, "USR1")
    call.wait_for_log(r"(all \d+ frames from 100. arrived intact\n){2}hung up", PATIENCE)
    wait_until(lambda: server.ctl("status")["bearers"] == 0, "the bearers to be freed", PATIENCE)
    assert tshark(capture.save(), "ranap.Reset_element || hnbap.HNBRegisterRequest_element") == []


def test_calls_on_a_pci_port_outlive_a_kill_and_a_restart(lab, package, figure):
    """The gaps are an emulator's, in which most of the time goes to the start of DPDK and of the device."""
    world = World(lab)
    server = world.server(package, VIRTIO)
    follow_manual(server, KEEP_CALLS)
    simulator = world.hold_calls(server, 2, "--tolerate-loss")
    service = service_of(server)

    def has_successor(pid):
        return server.attempt("hnbgw-ctl status")[0] == 0 and server.ctl("status")["pid"] != pid

    for event, command in (("SIGKILL", "kill -KILL {}"), ("hnbgw-ctl restart", "hnbgw-ctl restart")):
        expect_calls_to_flow(server, 2)
        capture = lab.capture("vlan0")
        expect_calls_to_flow(server, 2)
        pid = server.ctl("status")["pid"]
        server.run(command.format(pid))
        wait_until(lambda: has_successor(pid), "the successor", PATIENCE)
        expect_calls_to_flow(server, 2)

        pcap = capture.save()
        assert tshark(pcap, SIGNS_OF_A_RESTART) == []
        relayed = [float(time) for time, in tshark(pcap, "udp && ip.src#1 == 192.0.2.10/31",
                                                   "frame.time_relative")]
        gap = max(later - earlier for earlier, later in zip(relayed, relayed[1:]))
        figure(f"gap in media after {event}", gap, "s")
    assert simulator.running and service_of(server) == service

    # Signalling has come back too: the calls end in order.
    capture = lab.capture("vlan0")
    simulator.signal(signal.SIGINT)
    wait_until(lambda: server.ctl("status")["bearers"] == 0, "the calls to end", PATIENCE)
    assert tshark(capture.save(), "ranap.Iu_ReleaseComplete_element && ip.src == 192.0.2.10")
