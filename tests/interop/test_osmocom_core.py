"""The gateway against Debian's osmo-stp, osmo-hlr, osmo-msc, osmo-mgw, osmo-sgsn and osmo-ggsn."""

import json
import signal

from interop.osmocom import (GATEWAY_CONFIG, PATIENCE, RECIPE, Core,
                             assert_that_the_mgw_got_two_unbroken_streams, await_nodes)
from support.capture import malformed, tshark
from support.paths import program
from support.waiting import wait_until

# The first STP has the gateway in its configuration. The second has to be told its routing context.
KNOWN_GATEWAY = """\
 asp gateway 3000 2905 m3ua
  remote-ip 10.99.0.1
 as gateway m3ua
  asp gateway
  routing-key 7 0.23.5
 route-table system
  update route 0.23.5 7.255.7 linkset gateway
"""
TWO_LINKS = """
[[ss7.link]]
remote = "10.99.0.4:2905"
local = "10.99.0.1:3000"
routing_context = 7

[[ss7.link]]
remote = "10.99.0.2:2905"
routing_context = 33
"""


def assert_that_the_core_saw_no_handover(pcap):
    moves = tshark(pcap, "hnbap.TNLUpdateRequest_element || hnbap.UEDe_Register_element", "frame.number")
    to_and_from_core = [int(number) for number, in tshark(pcap, "m3ua && ranap", "frame.number")]
    first, last = int(moves[0][0]), int(moves[-1][0])
    assert to_and_from_core[0] < first < last < to_and_from_core[-1]
    assert [number for number in to_and_from_core if first <= number <= last] == []
    assert_that_the_mgw_got_two_unbroken_streams(pcap, 90)


def test_on_kernel_sctp_the_core_acknowledges_reset_and_serves_phones(lab):
    core = Core(lab, tap_address="10.99.0.254/24")
    core.guest.run("ip", "address", "add", "10.99.0.1/24", "dev", "eth0")
    core.start_all()
    core.guest.spawn(program("hnbgw"), "--config", RECIPE / "hnbgw.toml").wait_for_log("is ready", PATIENCE)

    def ctl(command):
        return json.loads(core.guest.run(program("hnbgw-ctl"), "--json", command))

    await_nodes(lambda: ctl("core"))
    assert ctl("status")["sctp"] == "kernel"
    core.use_phone()
    core.make_call()


def test_phones_call_across_handovers_and_are_served_again_after_each_daemon_is_killed(lab):
    """On a host without SCTP, this is also usrsctp against the kernel's stack, as client and as server."""
    core = Core(lab)
    capture = lab.capture("tap0")
    core.start_all()
    gateway = lab.daemon(GATEWAY_CONFIG)

    def report():
        return gateway.ctl("core")

    await_nodes(report)
    core.use_phone()
    core.make_call()
    pcap = capture.save()
    assert_that_the_core_saw_no_handover(pcap)
    assert malformed(pcap, ("-o", "sctp.checksum:CRC-32C")) == []
    acknowledged = tshark(pcap, "ranap.ResetAcknowledge_element && ip.src == 10.99.0.2",
                          "m3ua.protocol_data_opc")
    assert {code for codes, in acknowledged for code in codes.split(",")} == {"185", "188"}
    relayed = tshark(pcap, "gtp && icmp && ip.src == 10.99.0.1", "ip.dst")
    assert [hops.split(",")[0] for hops, in relayed] == ["10.99.0.3", "10.99.0.9"] * 5

    # The session outlasts the STP: it carries pings while that is away, and is ended in order afterwards.
    phone = core.start_session()
    core.kill(core.daemons["stp"])
    await_nodes(report, msc=False, sgsn=False)
    core.guest.signal(phone, "USR2")
    phone.wait_for_log("5 replies.*\n5 replies", PATIENCE)
    core.start_stp()
    await_nodes(report)
    core.guest.signal(phone, "USR1")
    phone.wait_for_log("(5 replies.*\n){3}deactivated", PATIENCE)
    assert tshark(capture.save(), "sccp.message_type == 0x10 && ip.src == 10.99.0.1"), "no Inactivity Test"
    core.use_phone()

    # It outlasts the MSC too, but not the SGSN.
    phone = core.start_session()
    core.kill(core.daemons["msc"])
    await_nodes(report, msc=False)
    core.guest.signal(phone, "USR2")
    phone.wait_for_log("5 replies.*\n5 replies", PATIENCE)
    core.kill(core.daemons["sgsn"])
    await_nodes(report, msc=False, sgsn=False)
    status = gateway.ctl("status")
    assert (status["cells"], status["connections"], status["bearers"]) == (1, 0, 0)
    core.kill(phone)
    core.start("msc")
    core.start("sgsn")
    await_nodes(report)
    core.use_phone()

    wait_until(lambda: gateway.ctl("status")["bearers"] == 0, "the bearers of the departed cell to be freed")
    assert gateway.ctl("counters")["sccp"]["malformed"] == 0

    # The STP is not told, and holds on to the dead association until its successor refuses it.
    gateway.stop(signal.SIGKILL)
    gateway = lab.daemon(GATEWAY_CONFIG)
    await_nodes(report)


def test_each_node_is_reached_through_whichever_stp_has_it(lab):
    """Each node attaches to one STP here, and the MSC is moved to the second when the first has died."""
    core = Core(lab)
    core.guest.run("ip", "address", "add", "10.99.0.4/24", "dev", "eth0")
    for name, more in (("stp", KNOWN_GATEWAY), ("msc", "")):
        text = (RECIPE / f"osmo-{name}.cfg").read_text().replace("10.99.0.2", "10.99.0.4")
        moved = core.write(f"osmo-{name}.cfg", text + more + "line vty\n bind 127.0.0.4\n").parent
    core.start_stp(moved, "10.99.0.4")
    preferred = core.daemons["stp"]
    core.start("msc", moved)
    core.start_stp()
    core.start("sgsn")
    gateway = lab.daemon(GATEWAY_CONFIG.replace('stp = "10.99.0.2:2905"', "") + TWO_LINKS)

    def report():
        return gateway.ctl("core")

    await_nodes(report)
    wait_until(lambda: [link["unavailable"] for link in report()["links"]] == [["0.23.4"], ["0.23.1"]],
               "each STP to deny the other's node")

    core.kill(preferred)
    await_nodes(report, msc=False)
    core.kill(core.daemons["msc"])
    core.start("msc")
    await_nodes(report)
    assert [(link["state"] == "active", link["routing_context"]) for link in report()["links"]] == [
        (False, 7), (True, 33)]
