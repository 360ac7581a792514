"""The simulator's calls through crashes and restarts. It fails on any message or packet out of place."""

import json
import os
import random
import signal
import subprocess
import time

import pytest

from restart.kept_gateway import WITH_CALLS, Calls, checkpoint_of, crash, for_every_way, kill_and_wait, start
from robustness.busy_site import IN_STATUS, PHONES, await_pools, pools_in_use
from support.capture import tshark
from support.daemon import with_control_socket
from support.guest import ADDRESS, STARTED, Guest
from support.paths import program
from support.waiting import DEADLINE, wait_until

WAYS = ("tnl-update", "relayed", "iurh", "ranap", "core")
NOTHING_LEFT = {name: 0 for name in IN_STATUS if name != "timers"}


def kill_during_handovers(calls, kill, count, chance):
    """Phones also come and go meanwhile, so kills strike RAB Assignments and releases too."""
    resets = calls.tell("report")["resets"]
    calls.run_handovers(PHONES)
    for _ in range(count):
        time.sleep(chance.uniform(0, 0.1))
        kill()
        calls.run_handovers(2)
    calls.tell("end")
    report = calls.finish()
    assert report["resets"] == resets and report["stray_packets"] == 0
    assert report["calls"]["completed"] >= PHONES and report["calls"]["abandoned"] == 0
    return report


def test_calls_outlive_kills_during_every_way_of_handover(lab):
    gateway = start(lab, WITH_CALLS)
    at_first = pools_in_use(gateway)
    for way in WAYS:
        calls = Calls(lab, gateway, "--way", way, "--dwell", 0, "--radio-time", 10, "--tolerate-loss")
        kill_during_handovers(calls, lambda: crash(gateway), 3, random.Random(way))
    assert gateway.ctl("status")["cold_starts"] == 0
    await_pools(gateway, {**NOTHING_LEFT, "descriptors": at_first["descriptors"] + 1})
    gateway.wait_for_empty_pools()


def test_a_planned_restart_loses_nothing_and_a_stop_still_de_registers(lab):
    gateway = start(lab, WITH_CALLS)
    calls = Calls(lab, gateway, "--handovers", 1_000_000, "--dwell", 20)
    calls.hold_calls()
    resets = calls.tell("report")["resets"]

    def bearers():
        return sorted(([value for name, value in each.items() if not name.endswith(("packets", "bytes"))]
                       for each in gateway.ctl("bearers")), key=str)

    gateway.write_config(WITH_CALLS.replace('cells = "any"', ""))
    refused = gateway.ctl_text("restart", check=False, stdin=subprocess.DEVNULL)
    assert refused.returncode == 1 and "[access] has changed" in refused.stdout
    gateway.write_config(WITH_CALLS)

    before = bearers()
    assert gateway.ctl("restart")["kept"] == {"cells": 3, "ues": PHONES, "connections": 2 * PHONES,
                                              "bearers": 2 * PHONES}
    assert bearers() == before
    calls.run_handovers()
    gateway.ctl("restart")
    calls.run_handovers()
    report = calls.end_calls()
    assert (report["packets"]["lost"], report["stray_packets"], report["resets"]) == (0, 0, resets)

    # As from a terminal or systemd: both processes get it, and it counts once.
    follower = lab.spawn(program("hnbgw-ctl"), "--socket", gateway.socket, "capture", "signalling",
                         "--output", lab.folder / "stop.pcapng")
    follower.wait_for_log("listening")
    calls.hold_calls()
    calls.sim.pause()
    os.killpg(gateway.pid, signal.SIGTERM)
    assert gateway.wait() == 0 and f"leaving with {2 * PHONES} releases unconfirmed" in gateway.log()
    follower.wait()
    assert len(tshark(lab.folder / "stop.pcapng", "hnbap.procedureCode == 2")) == 3


@pytest.mark.parametrize("cause", ["damage", "rnc_id"])
def test_after_a_cold_start_the_peers_begin_anew(lab, cause):
    gateway = start(lab, WITH_CALLS)
    calls = Calls(lab, gateway, "--handovers", 1_000_000, "--dwell", 20)
    calls.hold_calls()
    if cause == "damage":
        pid = gateway.ctl("status")["pid"]
        gateway.pause()
        kill_and_wait(pid)
        with checkpoint_of(gateway).open("r+b") as checkpoint:
            checkpoint.write(b"damage")
        gateway.signal(signal.SIGCONT)
    else:
        gateway.write_config(WITH_CALLS.replace("rnc_id = 23", "rnc_id = 24"))
        ends = gateway.ctl("restart", "--dry-run")["ends"]
        assert (ends["all_cells"], ends["connections"], ends["bearers"]) == (True, 2 * PHONES, 2 * PHONES)
        assert gateway.ctl_text("--json", "restart", check=False).returncode == 1
        gateway.ctl("restart", "--force")
    status = gateway.ctl("status")
    assert (status["cold_starts"], status["ues"], status["bearers"]) == (1, 0, 0)
    assert status["rnc_id"] == (23 if cause == "damage" else 24)
    with pytest.raises(AssertionError, match="by 'report'"):  # To the simulator, it is a fault
        wait_until(lambda: not calls.tell("report"), "the peers to notice")
    calls.sim.stop(signal.SIGKILL)
    calls = Calls(lab, gateway, "--dwell", 0)
    assert all(calls.tell("report")["resets"].values())
    calls.run_handovers(PHONES)


class GatewayInGuest:
    def __init__(self, lab, config):
        path = lab.folder / "hnbgw.toml"
        path.write_text(with_control_socket(config, "/run/hnbgw.sock"))
        self.guest = Guest(lab)
        self.process = self.guest.spawn(program("hnbgw"), "--config", path)
        self.process.wait_for_log(r"is ready.*\(kernel SCTP\)", 5 * DEADLINE)
        self.pid = self.process.wait_for_log(STARTED)[1]

    def ctl(self, *arguments):
        return json.loads(self.guest.run(program("hnbgw-ctl"), "--json", *arguments))

    def descriptors(self):
        return len(self.guest.run("ls", f"/proc/{self.pid}/fd").split())

    def kill(self):
        starts = self.process.log().count("is ready")
        self.guest.run("sh", "-c", f"kill -KILL $(cat /proc/{self.pid}/task/{self.pid}/children)")
        wait_until(lambda: self.process.log().count("is ready") > starts, "a successor")


@pytest.mark.long
def test_calls_outlive_a_hundred_kills_with_kernel_sctp(lab, figure):
    gateway = GatewayInGuest(lab, for_every_way(ADDRESS, "10.99.0.1", f"{ADDRESS}/24"))
    descriptors = gateway.descriptors()
    for host in (3, 16, 17, 18):
        lab.host.ip(f"address add 10.99.0.{host}/24 dev tap0")
    for way in WAYS:
        calls = Calls(lab, gateway, "--way", way, "--dwell", 0, "--tolerate-loss", "--gateway", ADDRESS,
                      "--iurh", ADDRESS, "--stp", "10.99.0.1", "--core-media", "10.99.0.1",
                      "--macro-media", "10.99.0.3", "--first-cell", "10.99.0.16", stand_in=False)
        report = kill_during_handovers(calls, gateway.kill, 20, random.Random())
        figure(f"{way}: handovers", report["handovers"])
        figure(f"{way}: packets lost of {report['packets']['sent']:,}", report["packets"]["lost"])

    def is_empty():
        status = gateway.ctl("status")
        assert (status["restarts"], status["cold_starts"]) == (100, 0)
        in_use = {**{name: status[name] for name in NOTHING_LEFT}, **status["pools"]}
        return {name for name, count in in_use.items() if count} <= {"next_hops", "sctp_associations"}

    wait_until(is_empty, "the pools to empty")
    wait_until(lambda: gateway.descriptors() <= descriptors, "the descriptors to close")
