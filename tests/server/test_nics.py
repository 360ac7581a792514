"""The other NICs that QEMU has. igb needs QEMU 8 or later, as in Debian 13."""

import pytest

from server.machine import NICS, PATIENCE
from server.world import (ADDRESSES, EVERY_WAY, ONE_ADDRESS, VIRTIO, VIRTIO_WITH_RSS, World,
                          expect_calls_to_flow, expect_even_workers, follow_manual)
from support.processes import run
from support.waiting import wait_until

pytestmark = pytest.mark.long
needs_igb = pytest.mark.skipif('"igb"' not in run("qemu-system-x86_64", "-device", "help").stdout,
                               reason="this QEMU has no igb")


def steering_of(server):
    port, = server.ctl("ports")
    return port["tunnel_steering"], port["call_steering"]


@pytest.mark.parametrize("model, queues, steering", [
    pytest.param(VIRTIO_WITH_RSS, 2, ("software", "rss"), id="virtio-rss"),
    pytest.param(VIRTIO, 1, ("software", "software"), id="virtio"),
    pytest.param("e1000e", 1, ("software", "software"), id="e1000e"),
    pytest.param("e1000", 1, ("software", "software"), id="e1000"),
    pytest.param("vmxnet3", 1, ("software", "software"), id="vmxnet3"),
    pytest.param("igb", 1, ("software", "rss"), id="igb", marks=needs_igb)])
def test_one_address_loads_both_workers_in_every_way(lab, package, figure, model, queues, steering):
    world = World(lab, queues=queues)
    server = world.server(package, model)
    follow_manual(server, ONE_ADDRESS, EVERY_WAY)
    assert steering_of(server) == steering
    for way in ("tnl-update", "iurh", "relayed", "ranap", "core"):
        figure(f"{way}: packets, none lost", world.hand_over("--ues", 2, "--way", way)["packets"]["sent"])
    expect_even_workers(server)

    for up in (False, True):
        server.set_link("nic", up)
        server.wait_for(f"grep -qx {int(up)} /sys/class/net/hnbgw0/carrier")
    server.run("systemctl kill --signal KILL hnbgw")
    server.wait_for("test $(systemctl show -P NRestarts hnbgw) = 1 && systemctl is-active hnbgw")
    world.hand_over()


@needs_igb
def test_igb_brings_every_packet_to_the_worker_that_the_gateway_expects(lab, package):
    world = World(lab)
    server = world.server(package, "igb")
    follow_manual(server)
    assert steering_of(server) == ("rss", "rss")
    world.hand_over("--ues", 4)
    assert [worker["passed_on"] for worker in server.ctl("workers")] == [0, 0]
    expect_even_workers(server)


@needs_igb
def test_a_virtual_function_gets_its_vlan_and_groups_and_keeps_its_calls_through_a_reset(lab, package):
    world = World(lab)
    lab.host.ip("address add 2001:db8::20/64 dev vlan0")
    server = world.server(package, "igb")
    function = server.run(f"""
        cd /sys/bus/pci/devices/{NICS[0]}
        until [ -d net/eth0 ]; do sleep 1; done
        ip link set eth0 up
        echo 1 >sriov_numvfs
        ip link set eth0 vf 0 mac 02:00:00:00:00:77
        basename "$(readlink virtfn0)"
    """)
    follow_manual(server, (NICS[0], function), (ADDRESSES, '["192.0.2.10/24", "2001:db8::10/64"]'))
    assert "vlan_filter" in server.ctl("ports")[0]["offloads"]

    def expect_filters():
        for address in ("192.0.2.10", "2001:db8::10"):
            lab.host.ip("neighbour flush all")
            world.ping(address)
        # A group that the kernel joins later, as keepalived or FRR would.
        server.run("ip -6 address flush to 2001:db8::abcd; ip address add 2001:db8::abcd/64 dev hnbgw0 nodad")
        lab.host.ip("neighbour flush all")
        world.ping("2001:db8::abcd")

    expect_filters()
    world.hand_over("--ues", 2)
    expect_even_workers(server)

    simulator = world.hold_calls(server, 2)
    server.run("ip link set eth0 down; ip link set eth0 up")
    wait_until(lambda: (port := server.ctl("ports")[0])["resets"] and port["up"], "the restart", PATIENCE)
    expect_calls_to_flow(server, 2)
    expect_filters()
    assert simulator.running and server.run("systemctl show -P NRestarts hnbgw") == "0"
