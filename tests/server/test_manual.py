"""The recipe of docs/server.md, word for word."""

import re

import pytest

from server.world import MANUAL, VIRTIO, VIRTIO_WITH_RSS, World, expect_even_workers, follow_manual

# An emulated processor that shares a real one can stand still for longer than these timers allow.
BE_PATIENT = """cat >>/etc/hnbgw/hnbgw.toml <<END
[timers]
rab_assignment = "2min"
release = "2min"
relocation_guard = "2min"
uplink_linger = "2min"
END
systemctl reload hnbgw"""


@pytest.mark.parametrize("model, queues, steering", [
    pytest.param(VIRTIO, 1, "software", id="virtio"),
    pytest.param(VIRTIO_WITH_RSS, 2, "rss", id="virtio-rss", marks=pytest.mark.long)])
def test_the_package_hands_calls_over_through_a_tagged_nic_on_two_workers(lab, package, figure, model, queues,
                                                                          steering):
    world = World(lab, queues)
    server = world.server(package, model)
    printed = "\n".join(follow_manual(server))
    shown = re.findall(r"^```text\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)
    assert shown[0].strip() in printed
    assert server.run("ps -o user= -C hnbgw") == "hnbgw"

    server.run(BE_PATIENT)
    report = world.hand_over("--ues", 4, "--data-rate", 100)
    figure("handovers", report["handovers"])
    figure("packets, none lost", report["packets"]["sent"])
    port, = server.ctl("ports")
    assert (port["tunnel_steering"], port["call_steering"]) == (steering, steering)
    if steering == "rss":
        # QEMU computes the hash, so here our key and table meet a Toeplitz function of somebody else's.
        assert [worker["passed_on"] for worker in server.ctl("workers")] == [0, 0]
    expect_even_workers(server)
    assert server.run("systemctl stop hnbgw; systemctl show -P Result -P NRestarts hnbgw").split() == [
        "success", "0"]
