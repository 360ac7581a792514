"""Starting, stopping and idling, and what the gateway says when a port cannot start."""

import os
import resource
import shutil
import signal
import time
from pathlib import Path

import pytest

from network.packets import GTPU_PORT, g_pdu, user_packet
from network.topology import (CELL_RTP_PORT, CORE_RTP_PORT, TWO_CORES, Peer, Site, add_call, add_tunnels,
                              check_call, configuration, port, relay)
from support.daemon import ctl, with_control_socket
from support.guest import Guest
from support.paths import HUGE_PAGES, ROOT, program
from support.processes import NOBODY
from support.waiting import wait_until

LOOPBACK = port("socket", addresses=["127.0.0.10/8"])
ONE_HOST = (ROOT / "docs/examples/one-host.toml").read_text()


def memif(lab):
    return {"driver": "dpdk",
            "device": f"net_memif0,role=server,socket={lab.folder}/up.sock,socket-abstract=no",
            "addresses": ["10.88.0.1/24"], "neighbours": {"10.88.0.2": "02:00:00:00:00:02"}}


def loopback_peers(lab):
    return Peer(lab.host, "127.0.0.2", CELL_RTP_PORT), Peer(lab.host, "127.0.0.3", CORE_RTP_PORT)


def spawn_as(lab, wrapper, config):
    """Starts a copy of the program, as the checkout may be closed to other users."""
    home = lab.folder / "home"
    home.mkdir(exist_ok=True)
    lab.folder.chmod(0o755)
    home.chmod(0o777)
    shutil.copy(program("hnbgw"), lab.folder)
    (lab.folder / "hnbgw.toml").write_text(with_control_socket(config, home / "hnbgw.sock"))
    return lab.spawn(*wrapper, lab.folder / "hnbgw", "--config", lab.folder / "hnbgw.toml", cwd=home,
                     env={"PATH": os.environ["PATH"], "XDG_RUNTIME_DIR": home, "HOME": home})


def check_a_tunnel(control, cell, core, address):
    """`control` runs hnbgw-ctl and returns its output."""
    peers = ("--cell", cell.address, "--core", core.address)
    teids = control("bearers", "add-static", "--count", 1, *peers).split()
    for teid, sender, receiver in zip(teids, (cell, core), (core, cell), strict=True):
        datagram = g_pdu(int(teid), user_packet(1))
        assert relay(sender.gtpu, datagram, (address, GTPU_PORT), receiver.gtpu) == datagram


def test_the_one_host_example_runs_as_an_ordinary_user_on_one_cpu_and_leaves_nothing(lab):
    home = lab.folder / "home"
    gateway = spawn_as(lab, ("taskset", "--cpu-list", TWO_CORES[0], *NOBODY), ONE_HOST)
    gateway.wait_for_log("is ready")
    check_a_tunnel(lambda *words: ctl("--socket", home / "hnbgw.sock", *words).stdout, *loopback_peers(lab),
                   "127.0.0.10")
    assert gateway.stop() == 0
    assert list(home.iterdir()) == []


def test_the_one_host_example_runs_as_an_ordinary_user_in_the_one_cpu_guest(lab):
    lab.folder.chmod(0o755)
    for name in ("hnbgw", "hnbgw-ctl"):
        shutil.copy(program(name), lab.folder)
    config = ONE_HOST.replace("127.0.0.10/8", "10.99.0.2/24")
    (lab.folder / "hnbgw.toml").write_text(with_control_socket(config, Path("/run/hnbgw.sock")))
    guest = Guest(lab)
    assert guest.run("nproc").strip() == "1"
    guest.run("chmod", "1777", "/run")
    gateway = guest.spawn(*NOBODY, lab.folder / "hnbgw", "--config", lab.folder / "hnbgw.toml")
    gateway.wait_for_log("is ready", timeout=180)
    lab.host.ip("address add 10.99.0.3/24 dev tap0")
    check_a_tunnel(lambda *words: guest.run(lab.folder / "hnbgw-ctl", *words),
                   Peer(lab.host, "10.99.0.1", CELL_RTP_PORT), Peer(lab.host, "10.99.0.3", CORE_RTP_PORT),
                   "10.99.0.2")


def test_af_packet_on_a_shared_interface_needs_only_cap_net_raw(lab):
    site = Site(lab)
    site.address_gateway()
    site.route_gateway()
    gateway = spawn_as(lab, (*NOBODY, "--inh-caps=+net_raw", "--ambient-caps=+net_raw"),
                       configuration(port("af_packet")))
    gateway.wait_for_log("is ready")
    socket_path = lab.folder / "home/hnbgw.sock"
    check_a_tunnel(lambda *words: ctl("--socket", socket_path, *words).stdout, *site.peers(), "10.2.0.1")


def test_gateways_share_a_host_but_not_an_address(lab):
    def start(number, address, **options):
        return lab.daemon(configuration(port("socket", addresses=[address]),
                                        iuh=f"127.0.0.1:{29169 + number}",
                                        cores=TWO_CORES), **options)

    peers = loopback_peers(lab)
    for daemon in (start(0, "127.0.0.10/8"), start(1, "127.0.0.11/8")):
        add_tunnels(daemon, *peers)[0].check()
    third = start(2, "127.0.0.10/8", wait=False)
    assert third.wait() != 0
    assert "127.0.0.10:2152" in third.log() and "Another program has it" in third.log()


@pytest.mark.parametrize("driver, shared", [("af_packet", False), ("af_xdp", False), ("af_xdp", True)])
def test_a_killed_gateway_starts_again_with_no_clean_up(lab, driver, shared):
    site = Site(lab)
    if shared:
        site.address_gateway()
    peers = site.peers()
    for ending in (signal.SIGKILL, signal.SIGTERM):
        daemon = lab.daemon(configuration(port(driver, gateways=["10.2.0.2"]), memif(lab)))
        add_tunnels(daemon, *peers)[0].check()
        daemon.stop(ending)
    assert daemon.wait() == 0
    links = lab.host.ip("link")
    assert "hnbgw" not in links and "xdp" not in links
    assert not (lab.folder / "up.sock").exists()


def test_what_was_changed_on_an_interface_is_undone(lab):
    def state():
        return (lab.host.ip("-brief address show dev gw0 scope global"),
                lab.host.run("sysctl", "net.ipv4.conf.gw0.arp_ignore").stdout)

    site = Site(lab)
    for _ in ("twin", "shared"):
        before = state()
        daemon = lab.daemon(configuration(port("af_packet", gateways=["10.2.0.2"])))
        assert state() != before
        site.router.run("ping", "-n", "-c", 1, "-w", 30, "10.2.0.1")
        assert daemon.stop() == 0
        assert state() == before
        lab.host.ip("address replace 10.2.0.9/24 dev gw0")
        site.router.ip("neighbour flush all")


def test_calls_are_refused_before_descriptors_run_out(lab):
    daemon = lab.daemon(configuration(LOOPBACK),
                        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 256)))
    cell, core = loopback_peers(lab)
    check_call(daemon, cell, core)
    for _ in range(30):  # More than the soft limit allows
        add_call(daemon, cell, (core.address, core.rtp_port))
    refused = daemon.ctl_text("bearers", "add-static", "--count", 50, "--kind", "voice",
                              "--cell", cell.address, "--core", core.address, check=False)
    assert refused.returncode != 0 and "Raise the limit of 256" in refused.stderr
    add_tunnels(daemon, cell, core)[0].check()

    daemon.ctl("bearers", "remove-static", "--all")
    wait_until(lambda: len(lab.host.run("ss", "-Huln", "src", "127.0.0.10").stdout.splitlines()) == 1,
               "all sockets but that of GTP-U to close")
    check_call(daemon, cell, core)


@pytest.mark.parametrize("driver", ["socket", "af_packet", "af_xdp", "memif"])
def test_an_idle_gateway_uses_under_two_percent_of_a_core(lab, driver):
    site = Site(lab)
    if driver == "memif":
        daemon = lab.daemon(configuration(memif(lab)))
    else:
        daemon = site.start(driver)
        add_tunnels(daemon, *site.peers())[0].check()

    def was_idle_for_a_second():
        before, started = daemon.cpu_seconds(), time.monotonic()
        time.sleep(1)
        return (daemon.cpu_seconds() - before) / (time.monotonic() - started) < 0.02

    wait_until(was_idle_for_a_second, "a second in which the gateway takes under 2% of a core")


def test_a_polling_worker_never_sleeps_and_has_its_core_to_itself(lab):
    daemon = lab.daemon(configuration(memif(lab), idle="poll", cores=TWO_CORES[-1:]))
    threads = [int(task) for task in os.listdir(f"/proc/{daemon.pid}/task")]
    wait_until(lambda: daemon.cpu_seconds() > 1, "the worker to poll for a while")
    on_its_core = [thread for thread in threads if TWO_CORES[-1] in os.sched_getaffinity(thread)]
    assert len(on_its_core) == (1 if len(TWO_CORES) == 2 else len(threads))


def test_huge_pages_are_used_and_given_back(huge_pages, lab):
    site = Site(lab)
    daemon = site.start("af_xdp", hugepages=True, max_bearers=1000)
    add_tunnels(daemon, *site.peers())[0].check()
    assert " huge " in Path(f"/proc/{daemon.pid}/numa_maps").read_text()
    assert daemon.stop() == 0


def dpdk(device, **keys):
    return {"driver": "dpdk", "device": device, "addresses": ["10.2.0.1/24"], **keys}


@pytest.mark.parametrize("user, config, words", [
    ((), configuration(LOOPBACK, cores=[1000]), ("no core 1000", "choose userplane.cores among")),
    ((), configuration(dpdk("ffff:ff:1f.7")),
     ("port 1 (ffff:ff:1f.7)", "no PCI device", "dpdk-devbind.py --status")),
    ((), configuration(port("af_packet", "gw9")), ("no interface 'gw9'", "ip link")),
    ((), configuration(port("af_xdp", "lo")), ("not an Ethernet interface", 'driver = "socket"')),
    ((), configuration(dpdk("net_unheard_of0")), ("cannot open the device", "driver is installed")),
    ((), configuration(dpdk("net_memif0,role=client")), ("cannot start the device", "server to be running")),
    ((), configuration(dpdk("net_memif0,role=client", mtu=9000)), ("MTU of 9000", "Set 'mtu'")),
    ((), configuration(dpdk("net_null0", twin="gw0")), ("'gw0' is taken", "another 'twin'")),
    ((), configuration(port("socket", addresses=["10.2.0.1/24"])), ("address 10.2.0.1", "ip address add")),
    ((), configuration(LOOPBACK, eal_arguments=["--nonsense"]), ("DPDK cannot start", "eal_arguments")),
    (NOBODY, configuration(port("af_packet")), ("not permitted", "CAP_NET_RAW")),
    (NOBODY, configuration(port("af_xdp")), ("not permitted", "CAP_NET_RAW")),
    (NOBODY, configuration(dpdk("net_null0")), ("TAP twin", "CAP_NET_ADMIN", "static 'neighbours'")),
], ids=lambda value: value[0] if isinstance(value, tuple) and value else "")
def test_a_port_that_cannot_start_says_why_and_what_to_do(lab, user, config, words):
    lab.host.ip("link add gw0 up type veth")
    gateway = spawn_as(lab, user, config)
    assert gateway.wait() == 1
    assert [word for word in words if word not in gateway.log()] == []


def test_too_few_huge_pages(lab):
    if int((HUGE_PAGES / "free_hugepages").read_text()) > 500:
        pytest.skip("this host has too many huge pages")
    daemon = lab.daemon(configuration(LOOPBACK, hugepages=True, reassembly_datagrams=65536, cores=TWO_CORES,
                                      max_bearers=4_000_000), wait=False)
    assert daemon.wait() == 1
    assert "not enough huge pages" in daemon.log() and "vm.nr_hugepages" in daemon.log()
