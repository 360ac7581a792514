"""Osmocom's core in a guest, started from the files of docs/osmocom."""

import collections
import re
from pathlib import Path
from typing import Any, Callable

from support.capture import tshark
from support.guest import Guest
from support.lab import Lab
from support.paths import ROOT
from support.processes import Process
from support.waiting import DEADLINE, wait_until

RECIPE = ROOT / "docs/osmocom"
GATEWAY_CONFIG = (RECIPE / "hnbgw.toml").read_text()
PYTHON = ("env", f"PYTHONPATH={ROOT}/tests", "/usr/bin/python3", "-B", "-m")
PHONE = (*PYTHON, "interop.phone")
HLR_VTY_PORT = 4258
PATIENCE = 3 * DEADLINE  # The guest is emulated, and may share its processor


class Core:
    def __init__(self, lab: Lab, tap_address: str = "10.99.0.1/24") -> None:
        self.guest = Guest(lab, tap_address)
        self.daemons: dict[str, Process] = {}
        for ggsn_or_cell in ("10.99.0.3/24", "10.99.0.8/24", "10.99.0.9/24"):
            self.guest.run("ip", "address", "add", ggsn_or_cell, "dev", "eth0")

    def write(self, name: str, text: str) -> Path:
        path = Path("/run", name)
        self.guest.run("sh", "-c", 'printf %s "$0" >"$1"', text, path)
        return path

    def start(self, name: str, config: Path = RECIPE) -> None:
        """Starts osmo-NAME with its file in the folder `config`."""
        self.daemons[name] = self.guest.spawn(f"osmo-{name}", "-c", config / f"osmo-{name}.cfg")

    def start_stp(self, config: Path = RECIPE, address: str = "10.99.0.2") -> None:
        self.start("stp", config)
        wait_until(lambda: address in self.guest.run("cat", "/proc/net/sctp/eps"), "the STP", PATIENCE)

    def start_all(self) -> None:
        self.start("hlr")
        self.start("ggsn")
        self.start("mgw")
        self.start_stp()
        self.daemons["hlr"].wait_for_log("CTRL at", PATIENCE)
        self.start("msc")
        self.start("sgsn")
        self.guest.run("sh", "-c", f"busybox nc 127.0.0.1 {HLR_VTY_PORT} <{RECIPE}/subscriber.vty")

    def kill(self, process: Process) -> None:
        self.guest.signal(process, "KILL")
        process.wait()

    def start_session(self, *options: object) -> Process:
        """A phone with a PDP context. On SIGUSR2 it pings again; on SIGUSR1 it does so and ends."""
        phone = self.guest.spawn(*PHONE, "--stay", *options)
        phone.wait_for_log("5 replies", PATIENCE)
        return phone

    def use_phone(self) -> None:
        """A Location Update, an attach, a PDP context, and pings through the gateway's relay."""
        output = self.guest.run(*PHONE, timeout=PATIENCE)
        assert re.fullmatch(r"location updated\nattached\nPDP context with address 172\.16\.222\.\d+\n"
                            r"5 replies from 172\.16\.222\.1 through 10\.99\.0\.1\n"
                            r"deactivated\n", output), output

    def make_call(self) -> None:
        """A call with four handovers and an SMS, which must go as the recipe shows."""
        output = self.guest.run(*PYTHON, "interop.phone.call", timeout=2 * PATIENCE)
        manual = (ROOT / "docs/osmocom-core.md").read_text()
        shown = manual.split("-m interop.phone.call\n")[1].split("```")[0]
        assert re.sub(r"all \d+", "all", output) == re.sub(r"all \d+", "all", shown), output


def await_nodes(report: Callable[[], Any], msc: bool = True, sgsn: bool = True) -> None:
    """Waits until just these nodes have acknowledged a Reset. `report` gives `hnbgw-ctl --json core`."""
    wait_until(lambda: [node["state"] == "ready" for node in report()["nodes"]] == [msc, sgsn],
               f"readiness of MSC and SGSN to be {msc} and {sgsn}", PATIENCE)


def assert_that_the_mgw_got_two_unbroken_streams(pcap: Path, longer_than: int) -> None:
    """Each keeps its ports and its SSRC, and its sequence numbers count up by one."""
    streams = collections.defaultdict(list)
    for *stream, sequence in tshark(pcap, "rtp && ip.dst == 10.99.0.2", "udp.srcport", "udp.dstport",
                                    "rtp.ssrc", "rtp.seq", options=("--enable-heuristic", "rtp_udp")):
        streams[tuple(stream)].append(int(sequence))
    assert len(streams) == 2, list(streams)
    for numbers in streams.values():
        assert len(numbers) > longer_than
        assert numbers == [(numbers[0] + count) % 65536 for count in range(len(numbers))], numbers
