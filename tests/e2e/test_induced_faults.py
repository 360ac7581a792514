"""What goes wrong on the wire is noticed: by the simulator, or by the gateway."""

import signal

import pytest

from support.network import filter_table
from support.paths import program
from support.processes import run
from support.waiting import wait_until

NOW_AND_THEN = "numgen inc mod 10 9"
DATA = "udp dport 2152"
SPEECH = "udp dport != 2152 @th,160,4 0"  # Iu-UP PDU type 0, behind the UDP and RTP headers


@pytest.mark.parametrize("rule, medium, count", [
    (f"{DATA} {NOW_AND_THEN} drop", "data", "lost"),
    (f"{SPEECH} {NOW_AND_THEN} drop", "voice", "lost"),
    (f"{DATA} {NOW_AND_THEN} @th,1200,16 set 0x5a5a", "data", "corrupt"),
    (f"{SPEECH} {NOW_AND_THEN} @th,256,16 set 0x5a5a", "voice", "corrupt"),
])
def test_damage_fails_the_run_and_is_counted_where_it_happened(make_site, rule, medium, count):
    site = make_site()
    damage = f"ip daddr {site.core} udp checksum set 0 {rule}"
    site.world.run("nft", "-f", "-", input=filter_table("damage", input=damage))
    report = site.start("--dwell", 100, "--timeout", 2000).report(status=1)

    assert report["result"] == "failed"
    assert {(path["medium"], path["direction"]) for path in report["paths"] if path[count]} == {
        (medium, "uplink")}


def test_loss_that_is_tolerated_is_still_counted(make_site):
    site = make_site()
    damage = f"ip daddr {site.core} {DATA} numgen inc mod 2 0 drop"
    site.world.run("nft", "-f", "-", input=filter_table("damage", input=damage))
    assert site.start("--tolerate-loss", "--handovers", 1).report()["packets"]["lost"] > 0


def test_a_gateway_in_another_mode_fails_the_run(make_site):
    report = make_site(mode="bicast").start("--mode", "switch").report(status=1)
    assert report["packets"]["duplicated"] > 0 and report["packets"]["misrouted"] > 0


def test_a_missing_message_is_named_and_the_next_run_starts_clean(make_site):
    site = make_site(mode="bicast")
    faults = site.start("--mode", "complete", "--timeout", 2000).report(status=1)["faults"]
    assert "handover 1: cell-1 (CS) waited in vain for RUA Disconnect" in faults[0]
    assert site.start().report()["handovers"] == 4


def test_a_gateway_that_dies_fails_the_run_in_bounded_time(make_site):
    site = make_site()
    simulator = site.start("--handovers", 1_000_000, "--timeout", 2000)
    simulator.process.wait_for_log("Handover 2")
    site.gateway.stop(signal.SIGKILL)
    assert simulator.report(status=1)["faults"]


def test_undecodable_signalling_gets_error_indication_and_the_cells_stay(make_site):
    simulator = make_site().start("--garbage", "--way", "iurh", capture=True)
    assert simulator.report()["handovers"] == 4
    for protocol in ("hnbap", "rua"):
        answers = simulator.frames(f"sctp.srcport == 29169 && {protocol}.ErrorIndication_element",
                                   f"{protocol}.protocol")
        assert answers == [["0"], ["0"]]  # transfer-syntax-error, for each cell


def test_malformed_and_unknown_packets_are_counted_by_reason_and_harm_no_call(make_site):
    site = make_site()
    simulator = site.start("--handovers", 8, "--dwell", 50)
    simulator.process.wait_for_log("Handover 1")
    before = site.gateway.ctl("drops")
    stranger = site.world.udp(str(site.macro))
    for packet in ("30ff", "30ff0001" "00000001" "45"):  # Cut short, and for a TEID that nobody has
        stranger.sendto(bytes.fromhex(packet), (str(site.gateway_address), 2152))

    def reasons():
        return {name for name, count in site.gateway.ctl("drops").items() if count > before[name]}

    wait_until(lambda: reasons() >= {"bad_gtpu_header", "unknown_teid"}, "both packets to be counted")
    assert simulator.report()["packets"]["lost"] == 0


@pytest.mark.parametrize("option, value", [("--way", "teleport"), ("--cells", "1"), ("--gateway", "nowhere"),
                                           ("--data-size", "10"), ("--dwell", "-1")])
def test_a_bad_option_is_named(option, value):
    done = run(program("hnbgw-sim"), option, value, check=False)
    assert done.returncode == 2 and option in done.stderr
