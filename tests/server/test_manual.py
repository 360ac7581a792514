"""The recipe of docs/server.md, word for word."""

import re

from server.world import MANUAL, VIRTIO_WITH_RSS, World, expect_even_workers, follow_manual


def test_the_package_hands_calls_over_through_a_tagged_nic_on_two_workers(lab, package, figure):
    world = World(lab, queues=2)
    server = world.server(package, VIRTIO_WITH_RSS)
    printed = "\n".join(follow_manual(server))
    shown = re.findall(r"^```text\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)
    assert shown[0].strip() in printed
    assert server.run("ps -o user= -C hnbgw") == "hnbgw"

    report = world.hand_over("--ues", 4)
    figure("handovers", report["handovers"])
    figure("packets, none lost", report["packets"]["sent"])
    # QEMU computes the hash, so this is where our key and table meet a Toeplitz function of somebody else's.
    port, = server.ctl("ports")
    assert (port["tunnel_steering"], port["call_steering"]) == ("rss", "rss")
    assert [worker["passed_on"] for worker in server.ctl("workers")] == [0, 0]
    expect_even_workers(server)
    assert server.run("systemctl stop hnbgw; systemctl show -P Result -P NRestarts hnbgw").split() == [
        "success", "0"]
