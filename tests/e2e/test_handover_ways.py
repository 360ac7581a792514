"""Each way of handing over, judged by the simulator's receivers and by tshark."""

import os
import signal
from collections import Counter

import pytest

UES = 3
HANDOVERS = 4
TOTAL = UES * HANDOVERS
WAYS = ["tnl-update", "relayed", "iurh", "ranap", "core"]

# Procedure codes that the gateway must send in each handover, on Iuh.
UE_DEREGISTER, PRIVATE, TNL_UPDATE = "hnbap 4", "hnbap 6", "hnbap 9"
RUA_CONNECT, RUA_DISCONNECT = "rua 1", "rua 3"
RELOCATION_COMMAND, RELOCATION_REQUEST = "ranap 2", "ranap 3"
SENT_TO_CELLS = {
    "tnl-update": {TNL_UPDATE: 1, RUA_DISCONNECT: 2, UE_DEREGISTER: 1},
    "relayed": {PRIVATE: 3, RUA_DISCONNECT: 2, UE_DEREGISTER: 1},
    "iurh": {TNL_UPDATE: 1, RUA_DISCONNECT: 2, UE_DEREGISTER: 1},
    "ranap": {RUA_CONNECT: 1, RELOCATION_REQUEST: 2, RELOCATION_COMMAND: 2, UE_DEREGISTER: 1},
    "core": {RUA_CONNECT: 0.5, RELOCATION_REQUEST: 1, RELOCATION_COMMAND: 1},  # In and out by turns
}


def check_report(report, way, handovers=TOTAL):
    assert report["handovers"] == handovers
    assert all(path["sent"] > 0 and path["lost"] == 0 for path in report["paths"])
    assert report["voice"]["control_answers"] == handovers
    assert (report["core_messages_during_handovers"] == 0) == (way != "core")


def procedures_sent_to_cells(run):
    protocols = ("hnbap", "rua", "ranap")
    counted = Counter()
    for row in run.frames("sctp.srcport == 29169", *(f"{name}.procedureCode" for name in protocols)):
        for name, codes in zip(protocols, row):
            counted.update(f"{name} {code}" for code in codes.split(",") if code)
    return counted


@pytest.mark.parametrize("way", WAYS)
def test_way_is_lossless_and_well_formed(make_site, way):
    site = make_site()
    run = site.start("--way", way, "--ues", UES, "--handovers", HANDOVERS, "--cells", 3, capture=True)
    report = run.report()
    check_report(report, way)
    if way in ("tnl-update", "relayed", "iurh"):
        assert report["packets"]["bicast_copies"] > 0

    assert run.faulty_frames() == []
    sent = procedures_sent_to_cells(run)
    assert {key: sent[key] / TOTAL for key in SENT_TO_CELLS[way]} == SENT_TO_CELLS[way]
    site.wait_until_empty("cells", "ues", "connections", "bearers")


@pytest.mark.parametrize("mode", ["switch", "complete"])
def test_every_way_in_the_modes_without_bicast(make_site, mode):
    site = make_site(mode=mode)
    for way in WAYS:
        with_tnl_update = way in ("tnl-update", "iurh")
        run = site.start("--way", way, "--ues", UES, "--handovers", HANDOVERS, capture=way == "iurh")
        report = run.report()
        check_report(report, way)
        assert not with_tnl_update or report["packets"]["bicast_copies"] == 0
        assert way != "iurh" or run.faulty_frames() == []


@pytest.mark.parametrize("mode", ["bicast", "switch"])
def test_tnl_update_without_rab_list_completes(make_site, mode):
    run = make_site(mode=mode).start("--completion", "tnl-update", "--ues", UES, "--handovers", HANDOVERS,
                                     capture=True)
    check_report(run.report(), "tnl-update")
    assert procedures_sent_to_cells(run)[TNL_UPDATE] == 2 * TOTAL


@pytest.mark.parametrize("driver, ipv6", [("dpdk", True), ("socket", False), ("socket", True)])
def test_every_way_on_other_ports(make_site, driver, ipv6):
    site = make_site(driver=driver, ipv6=ipv6)
    for way in WAYS:
        run = site.start("--way", way, "--ues", UES, "--handovers", HANDOVERS, capture=way == "ranap")
        check_report(run.report(), way)
        assert way != "ranap" or run.faulty_frames() == []


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="two workers need two CPUs")
def test_ten_thousand_handovers_on_two_workers_lose_and_leak_nothing(make_site):
    site = make_site(workers=2)
    run = site.start("--ues", 50, "--handovers", 200, "--cells", 4, "--dwell", 0, "--radio-time", 10,
                     "--data-rate", 100, "--linger", 600_000)
    run.process.wait_for_log("All calls have ended", timeout=600)

    # The cells are still there, so their leaving has not swept up after the handovers.
    site.wait_until_empty("ues", "connections", "bearers", "relocations_under_way")
    assert site.gateway.ctl("status")["cells"] == 4
    assert site.gateway.ctl("relocations")["ended"]["completed"] == 10_000
    assert [worker["packets"] > 0 for worker in site.gateway.ctl("workers")] == [True, True]

    run.process.signal(signal.SIGTERM)
    report = run.report()
    check_report(report, "tnl-update", 10_000)
    assert report["packets"]["reordered"] == 0
