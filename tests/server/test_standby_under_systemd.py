"""Two servers run the standby of docs/redundancy.md, with the package, keepalived and systemd."""

import re
import signal

import pytest

from server.machine import PATIENCE
from server.world import plain_server
from support.network import Switch
from support.paths import ROOT, program

pytestmark = pytest.mark.long
MANUAL = (ROOT / "docs/redundancy.md").read_text()


def set_up(lab, package, switch, number):
    server = plain_server(lab, package, switch, f"192.0.2.{number}")
    for name, place in re.findall(r"^\| \[.*?\]\((examples/standby/.*?)\) \| `(.*?)`", MANUAL, re.MULTILINE):
        server.run(f"mkdir -p {place.rpartition('/')[0]}; cp /usr/share/doc/hnbgw/{name} {place}")
    # Checks that take a moment on a real processor take seconds here.
    server.run("sed -i 's/timeout 3/timeout 60/; s/interval 1/interval 3/; s/-W 0.5/-W 5/; "
               "s/advert_int 1/advert_int 4/' /etc/keepalived/keepalived.conf")
    server.run("\n".join(re.findall(r"^    sudo (systemctl .*)", MANUAL, re.MULTILINE)).replace("sudo ", ""))
    return server


def test_the_standby_takes_over_from_a_master_that_stops_or_vanishes(lab, package):
    switch = Switch(lab.host)
    for number in (20, 30, 31, 32):
        lab.host.ip(f"address add 192.0.2.{number}/24 dev {switch.name}")

    def expect_call_through(master, standby=None):
        master.wait_for("systemctl is-active hnbgw")
        simulator = lab.spawn(program("hnbgw-sim"), "--gateway", "192.0.2.10", "--stp", "192.0.2.20",
                              "--core-media", "192.0.2.30", "--first-cell", "192.0.2.31", "--handovers", 0,
                              "--dwell", 600_000, "--data-rate", 10, "--window", 8, "--timeout", 600_000)
        simulator.wait_for_log("Voice and data flow in both directions", PATIENCE)
        assert master.ctl("status")["bearers"] == 2
        if standby:
            # Even an operator cannot start a second gateway.
            assert standby.attempt("systemctl start hnbgw; systemctl is-active hnbgw")[1].endswith("inactive")
        simulator.stop(signal.SIGKILL)

    first = set_up(lab, package, switch, 11)
    first.wait_for("systemctl is-active hnbgw")
    second = set_up(lab, package, switch, 12)
    expect_call_through(first, second)

    first.run("systemctl stop keepalived; systemctl start keepalived")
    expect_call_through(second, first)

    second.process.stop(signal.SIGKILL)
    expect_call_through(first)
