"""Debian's osmo-msc and osmo-sgsn without an STP, and behind two."""

from pathlib import Path

import pytest

from interop.osmocom import GATEWAY_CONFIG, HLR_VTY_PORT, PATIENCE, PYTHON, RECIPE, Core, await_nodes
from support.capture import malformed, tshark
from support.waiting import wait_until

ONE_STP = 'stp = "10.99.0.2:2905"'
TO_ONE_STP = " asp stp 2905 0 m3ua\n  remote-ip 10.99.0.2\n"
AS_ACTIVE = "Received NOTIFY Type State Change:AS Active"
GUEST_FILES = Path("/run")
STPS = ("10.99.0.2", "10.99.0.4")
# Each node's routing context is the last part of its point code.
NODES = {"msc": 1, "sgsn": 4}


def start_nodes(core, links_of):
    """All but the STP. `links_of` gives what takes the place of a node's link in the recipe."""
    for name in ("hlr", "ggsn", "mgw"):
        core.start(name)
    core.daemons["hlr"].wait_for_log("CTRL at", PATIENCE)
    for name, number in NODES.items():
        recipe = (RECIPE / f"osmo-{name}.cfg").read_text()
        assert TO_ONE_STP in recipe
        core.write(f"osmo-{name}.cfg", recipe.replace(TO_ONE_STP, links_of(number)))
        core.start(name, GUEST_FILES)
    core.guest.run("sh", "-c", f"busybox nc 127.0.0.1 {HLR_VTY_PORT} <{RECIPE}/subscriber.vty")


def test_the_nodes_serve_a_phone_over_direct_links(lab):
    """These versions always connect and are never an IPSP, so the gateway accepts and plays their SG."""
    core = Core(lab)
    capture = lab.capture("tap0")
    gateway = lab.daemon(GATEWAY_CONFIG.replace(ONE_STP, "") + "".join(
        f'[[ss7.link]]\nlocal = "10.99.0.1"\nremote = "10.99.0.2:{3000 + number}"\naccept = true\n'
        for number in NODES.values()))
    start_nodes(core, lambda number: f" asp gateway 2905 {3000 + number} m3ua\n  remote-ip 10.99.0.1\n")

    def report():
        return gateway.ctl("core")

    await_nodes(report)
    assert [link["routes"] for link in report()["links"]] == [["0.23.1"], ["0.23.4"]]
    core.use_phone()
    core.make_call()

    core.kill(core.daemons["msc"])
    await_nodes(report, msc=False)
    assert any("msc0 at 0.23.1 has no route" in problem for problem in gateway.ctl("status")["problems"])
    core.start("msc", GUEST_FILES)
    await_nodes(report)
    assert malformed(capture.save(), ("-o", "sctp.checksum:CRC-32C")) == []


def start_one_of_two_stps(core, address):
    """A node's second link never registers, so each STP is told of the nodes."""
    known = "".join(f"""\
 asp {name} {3000 + 10 * STPS.index(address) + number} 2905 m3ua
  remote-ip {address}
 as {name} m3ua
  asp {name}
  routing-key {number} 0.23.{number}
 route-table system
  update route 0.23.{number} 7.255.7 linkset {name}
""" for name, number in NODES.items())
    recipe = (RECIPE / "osmo-stp.cfg").read_text().replace(STPS[0], address)
    vty = f"line vty\n bind 127.0.0.{address[-1]}\n"
    core.start_stp(core.write("osmo-stp.cfg", recipe + known + vty).parent, address)
    return core.daemons["stp"]


def links_to_both_stps(number):
    links = "".join(f"""\
 asp stp{at} 2905 {3000 + 10 * at + number} m3ua
  local-ip {address}
  remote-ip {address}
  role asp
  sctp-role client
""" for at, address in enumerate(STPS))
    return links + f" as both m3ua\n  asp stp0\n  asp stp1\n  routing-key {number} 0.23.{number}\n"


@pytest.mark.long
def test_two_stps_share_the_load_and_a_call_outlives_the_restart_of_each(lab):
    core = Core(lab)
    core.guest.run("ip", "address", "add", f"{STPS[1]}/24", "dev", "eth0")
    stps = [start_one_of_two_stps(core, address) for address in STPS]
    start_nodes(core, links_to_both_stps)
    capture = lab.capture("tap0")
    gateway = lab.daemon(GATEWAY_CONFIG.replace(ONE_STP, f'stp = {list(STPS)}\ntraffic_mode = "loadshare"')
                         + f'[timers]\ncore_outage = "{PATIENCE:.0f}s"\n')

    def await_routes(*expected):
        wait_until(lambda: [len(link["routes"]) for link in gateway.ctl("core")["links"]] == list(expected),
                   f"the links to have {expected} routes", PATIENCE)

    def await_attachment(stp, times):
        """This osmo-stp calls a configured node available even before it has attached."""
        wait_until(lambda: all(core.daemons[name].log().count(f"asp-stp{stp}: {AS_ACTIVE}") >= times
                               for name in NODES), "the nodes to attach", PATIENCE)

    await_attachment(0, 1)
    await_attachment(1, 1)
    await_routes(2, 2)
    await_nodes(lambda: gateway.ctl("core"))
    core.use_phone()
    core.make_call()
    # The SLS stands for the connection. Each must have kept to one STP.
    selections: dict[str, set[str]] = {}
    for stp, numbers in tshark(capture.save(), "sccp.dlr && ip.src == 10.99.0.1", "ip.dst",
                               "m3ua.protocol_data_sls"):
        selections.setdefault(stp, set()).update(numbers.split(","))
    assert set(selections) == set(STPS) and not set.intersection(*selections.values()), selections

    call = core.guest.spawn(*PYTHON, "interop.held_call", 5 * PATIENCE)
    call.wait_for_log("talking", PATIENCE)
    for at, address in enumerate(STPS):
        core.kill(stps[at])
        await_routes(2 * at, 2 - 2 * at)
        assert gateway.ctl("status")["healthy"]
        stps[at] = start_one_of_two_stps(core, address)
        await_attachment(at, 2)
        await_routes(2, 2)
    assert "is interrupted" not in gateway.log()

    # The call outlasts a time without any STP too, and is then ended in order.
    for stp in stps:
        core.kill(stp)
    await_nodes(lambda: gateway.ctl("core"), msc=False, sgsn=False)
    start_one_of_two_stps(core, STPS[1])
    await_attachment(1, 3)
    await_routes(0, 2)
    core.guest.signal(call, "USR1")
    call.wait_for_log(r"(all \d+ frames from 100. arrived intact\n){2}hung up", PATIENCE)
