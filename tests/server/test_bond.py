"""A bond of two NICs. The switch is the guest's own kernel, with two more NICs and a third to the world."""

import re
import time

import pytest

from server.machine import NICS, PATIENCE
from server.world import MANUAL, VIRTIO, World, expect_calls_to_flow, follow_manual
from support.waiting import wait_until

pytestmark = pytest.mark.long
LINK = "romfile=,speed=10000,duplex=full"  # LACP joins only links whose speed it knows

SWITCH = """
ip netns add switch
for port in 0 1 2; do
    until name=$(grep -l 02:00:00:00:01:0$port /sys/class/net/*/address); do sleep 1; done
    ip link set "$(echo "$name" | cut -d/ -f5)" netns switch name port$port
done
ip -n switch link add bridge up type bridge mcast_snooping 0
ip -n switch link set port2 master bridge up
"""
PORTS = {
    "lacp": """
        ip -n switch link add bond type bond mode 802.3ad lacp_rate fast miimon 100
        for port in port0 port1; do ip -n switch link set $port master bond; done
        ip -n switch link set bond master bridge up""",
    "active-backup": "for port in port0 port1; do ip -n switch link set $port master bridge up; done"}


def cables():
    words = []
    for cable in (0, 1):
        for end, device in (("nic", f"{VIRTIO},bus=slot{cable}"),
                            ("port", f"virtio-net-pci,bus=pcie.0,mac=02:00:00:00:01:0{cable}")):
            words += ["-device", f"{device},id={end}{cable},netdev=to-{end}{cable},{LINK}",
                      "-netdev", f"hubport,id=to-{end}{cable},hubid={cable}"]
    return words


def wait_for_members(server, *states):
    def have_states():
        members = server.ctl("ports")[0]["members"]
        return sorted(member.partition("=")[2] for member in members) == list(states)

    wait_until(have_states, f"members that are {states}", PATIENCE)


def expect_lacp_to_stay_up(server):
    """For three times as long as the kernel waits for an LACPDU. Nothing else is sent meanwhile."""
    server.run("ip link set hnbgw0 down")
    sent, until = server.ctl("ports")[0]["sent"], time.monotonic() + 9
    while time.monotonic() < until:
        bond = server.run("ip netns exec switch cat /proc/net/bonding/bond")
        assert "Number of ports: 2" in bond
        # Of both ends of both links: in sync, collecting and distributing, neither defaulted nor expired.
        assert [int(state) & 0xF8 for state in re.findall(r"port state: (\d+)", bond)] == [0x38] * 4, bond
    assert server.ctl("ports")[0]["sent"] == sent
    server.run("ip link set hnbgw0 up")


@pytest.mark.parametrize("mode, other", [("lacp", "active"), ("active-backup", "backup")])
def test_a_bond_keeps_its_calls_while_either_member_is_pulled(lab, package, mode, other):
    world = World(lab)
    server = world.server(package, "virtio-net-pci,bus=pcie.0,mac=02:00:00:00:01:02", *cables())
    server.run(SWITCH + PORTS[mode])
    device, = re.findall(r'^ *(device = "net_bonding0.*")$', MANUAL, re.MULTILINE)
    bind = "driverctl set-override {} vfio-pci\n"
    follow_manual(server, (f'device = "{NICS[0]}"', device.replace("mode=lacp", f"mode={mode}")),
                  (bind.format(NICS[0]), "".join(map(bind.format, NICS))))
    wait_for_members(server, "active", other)
    if mode == "lacp":
        server.wait_for("test $(ip netns exec switch grep -c 'port state: 6[13]' /proc/net/bonding/bond) = 4")
        expect_lacp_to_stay_up(server)
    world.hand_over("--ues", 2)

    simulator = world.hold_calls(server, 4)
    for cable in (0, 1, 0):
        for up in (False, True):
            for end in ("nic", "port"):
                server.set_link(f"{end}{cable}", up)
            wait_for_members(server, "active", other if up else "down")
            expect_calls_to_flow(server, 4)
            status = server.ctl("status")
            assert status["healthy"] and any("is down" in warning for warning in status["warnings"]) != up
    assert simulator.running and server.run("systemctl show -P NRestarts hnbgw") == "0"
