"""Crowds of cells on real SCTP associations register at once, are cut, and return, while calls go on."""

import signal

import pytest

from robustness.crowded_site import MIB, CrowdedSite

CELLS = 10_000
PATIENCE = 240
SIMULATED_CELLS = 2


def test_ten_thousand_cells_at_one_address_register_are_cut_and_return(lab, figure):
    site = CrowdedSite(lab, headroom=384 * MIB)
    site.start_calls()
    crowd = site.crowd("--cells", CELLS)
    figure("all registered", crowd.reach(PATIENCE, registered=CELLS)["seconds_to_register"], "s")
    figure("memory", site.memory_growth("VmRSS"), "MiB")
    site.await_status("cells", CELLS + SIMULATED_CELLS)

    crowd.tell("cut")
    site.await_status("cells", SIMULATED_CELLS)
    assert site.counter("cells_lost") == CELLS
    crowd.tell("return")
    report = crowd.reach(PATIENCE, registered=CELLS)
    site.await_status("cells", CELLS + SIMULATED_CELLS)
    assert report["rejected"] == {}

    figure("all back", report["seconds_to_register"], "s")
    figure("connections that had to be repeated", report["connects"] - 2 * CELLS)
    figure("memory at its peak", site.memory_growth(), "MiB")
    figure("longest turn of the loop", site.gateway.ctl("status")["longest_turn_us"] / 1000, "ms")
    figure("longest switch of a call", site.end_calls()["microseconds"]["switch"]["max"] / 1000, "ms")


@pytest.mark.parametrize("cells", [500, pytest.param(CELLS, marks=pytest.mark.long)])
def test_cells_that_lose_power_restart_their_associations(lab, figure, cells):
    site = CrowdedSite(lab, headroom=384 * MIB)
    site.start_calls()
    options = ("--cells", cells, "--addresses", cells, "--from", "127.16.0.1", "--port", 5000,
               "--first-cell", 1000, "--ues", 1)
    before = site.crowd(*options)
    before.reach(PATIENCE, ues_accepted=cells)
    before.process.stop(signal.SIGKILL)
    report = site.crowd(*options).reach(PATIENCE, registered=cells, ues_accepted=cells)
    figure("all back", report["seconds_to_register"], "s")
    assert site.counter("cells_lost") >= cells
    site.await_status("associations", cells + SIMULATED_CELLS)
    site.end_calls()


@pytest.mark.parametrize("cells, rate, backoff", [(300, 100, 1),
                                                  pytest.param(CELLS, 500, 10, marks=pytest.mark.long)])
def test_overload_is_answered_with_a_spread_of_backoff_timers(lab, figure, cells, rate, backoff):
    site = CrowdedSite(lab, headroom=384 * MIB, registrations_per_second=rate, backoff=f"{backoff}s")
    site.start_calls()
    crowd = site.crowd("--cells", cells, "--conduct", "silent")
    crowd.reach(PATIENCE, associated=cells)
    # The requests wait for the gateway, so they come at once however slow the machine is.
    site.gateway.pause()
    crowd.tell("calm")
    site.gateway.signal(signal.SIGCONT)
    report = crowd.reach(PATIENCE, registered=cells)

    rejected = site.counter("cell_registrations_rejected")
    assert report["rejected"] == {"overload": rejected}
    assert sum(report["backoffs"].values()) == rejected
    assert set(map(int, report["backoffs"])) == set(range(backoff, 2 * backoff + 1))
    figure("rejected", rejected)
    figure("all registered", report["seconds_to_register"], "s")
    site.end_calls()


def test_calls_get_in_while_cells_are_turned_away_and_idle_ues_fill_the_gateway(lab):
    site = CrowdedSite(lab, registrations_per_second=32, max_ues=64)
    site.crowd("--ues", 70).reach(ues_accepted=70)
    assert site.counter("ues_displaced") == 6
    storm = site.crowd("--conduct", "rename", "--cells", 20)
    storm.until(lambda report: report["rejected"], "cells to be turned away")

    emergency = site.simulate("--emergency", "--handovers", 2).report()
    assert emergency["packets"]["sent"] > 0 and emergency["handovers"] == 4
    ordinary = site.simulate("--first-cell", "127.0.2.1").report()
    assert ordinary["faults"] == [] and site.counter("ues_displaced") > 6
