"""The kernel as the slow path: routes, neighbours, links, and signalling on the user plane's port."""

import select
import socket

import pytest

from network.packets import sctp_init, serial_of
from network.topology import (CELL, CELL_RTP_PORT, CORE, GATEWAY, ROUTER, Peer, Site, add_tunnels,
                              configuration, drops, mac_of, port, wait_for_balance, wait_for_count)
from support.network import veth
from support.waiting import wait_until


def arrives_in_the_end(send, receiver):
    """For changes that reach the gateway a moment after the command that makes them."""
    def attempt():
        send(0)
        return select.select([receiver.gtpu], [], [], 0.1)[0]

    wait_until(attempt, f"a packet to reach {receiver.address}")
    send(7)
    while serial_of(receiver.gtpu.recv(2000)) != 7:
        pass


def is_dropped_in_the_end(daemon, send, reason):
    before = drops(daemon).get(reason, 0)
    wait_until(lambda: send(0) and drops(daemon).get(reason, 0) > before, f"a drop for {reason}")


@pytest.mark.parametrize("version", [4, 6])
def test_bearers_follow_the_kernels_routes(lab, version):
    site = Site(lab)
    veth(lab.host, "gw1", site.core, "direct", None, "10.4.0.2/24")
    site.core.ip("address add fd04::2/64 dev direct")
    site.core.sysctl("net.ipv4.conf.all.rp_filter", 0)
    daemon = lab.daemon(configuration(port("af_packet"),
                                      port("af_packet", "gw1", 1, addresses=["10.4.0.1/24", "fd04::1/64"])))
    tunnel, = add_tunnels(daemon, *site.peers(version))
    is_dropped_in_the_end(daemon, tunnel.uplink, "no_route")

    site.route_gateway()
    arrives_in_the_end(tunnel.uplink, tunnel.core)

    lab.host.ip(f"route add blackhole {CORE[version]}")
    is_dropped_in_the_end(daemon, tunnel.uplink, "no_route")

    # The router no longer helps, so only the other port can deliver.
    site.router.ip(f"route add blackhole {CORE[version]}")
    lab.host.ip(f"route replace {CORE[version]} via {'10.4.0.2' if version == 4 else 'fd04::2'}")
    arrives_in_the_end(tunnel.uplink, tunnel.core)


def test_a_default_route_by_another_interface_is_passed_over(lab):
    site = Site(lab)
    veth(lab.host, "management", lab.namespace(), "eth0", "10.9.0.1/24", "10.9.0.2/24")
    lab.host.ip("route add default via 10.9.0.2")
    daemon = lab.daemon(configuration(port("af_packet")))
    tunnel, = add_tunnels(daemon, *site.peers())
    is_dropped_in_the_end(daemon, tunnel.uplink, "no_route")
    lab.host.ip(f"route add default via {ROUTER[4]} metric 100")
    arrives_in_the_end(tunnel.uplink, tunnel.core)


@pytest.mark.parametrize("version", [4, 6])
def test_a_routers_new_mac_is_found_though_it_tells_nobody(lab, version):
    site = Site(lab)
    daemon = site.start("af_packet")
    for key, value in (("base_reachable_time_ms", 200), ("delay_first_probe_time", 0),
                       ("retrans_time_ms", 100)):
        lab.host.sysctl(f"net.ipv{version}.neigh.hnbgw0.{key}", value)
    # The router never asks, which would give its new address away.
    pin_gateway = f"neighbour replace {GATEWAY[version]} lladdr {mac_of(lab.host, 'hnbgw0')} dev gateway"
    site.router.ip(pin_gateway)
    tunnels = add_tunnels(daemon, *site.peers(version), count=3)
    tunnels[0].check()

    site.router.ip("link set gateway address 02:00:00:00:00:99")
    site.router.ip(pin_gateway)
    arrives_in_the_end(tunnels[0].uplink, tunnels[0].core)
    for tunnel in tunnels:
        tunnel.check()


def test_packets_wait_for_an_unresolved_neighbour_in_a_bounded_queue(lab):
    site = Site(lab)
    daemon = site.start("af_packet")
    cell, core = site.peers()[0], Peer(site.router, ROUTER[4], 2)
    site.router.ip("address add 10.2.0.7/24 dev gateway")
    late = Peer(site.router, "10.2.0.7", 2)
    late.gtpu.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
    site.router.ip("address delete 10.2.0.7/24 dev gateway")
    waiting, = add_tunnels(daemon, cell, late)
    working, = add_tunnels(daemon, cell, core)
    working.check()

    waiting.uplink(0)
    wait_for_count(daemon, "dropped", "neighbour_unresolved")
    for serial in range(150):
        waiting.uplink(serial)
    working.check()
    site.router.ip("address add 10.2.0.7/24 dev gateway")
    lab.host.ip(f"neighbour replace 10.2.0.7 lladdr {mac_of(site.router, 'gateway')} dev hnbgw0")
    assert [serial_of(late.gtpu.recv(2000)) for _ in range(128)] == list(range(128))
    assert drops(daemon) == {"neighbour_unresolved": 1, "neighbour_queue_full": 22}
    assert "PERMANENT" in lab.host.ip("neighbour show 10.2.0.7")
    wait_for_balance(daemon)


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_a_link_that_goes_down_and_comes_back(lab, driver):
    site = Site(lab)
    daemon = site.start(driver)
    tunnel, = add_tunnels(daemon, *site.peers())
    tunnel.check()
    for namespace, interface in ((site.router, "gateway"), (lab.host, "gw0")):
        namespace.ip(f"link set {interface} down")
        wait_until(lambda: "NO-CARRIER" in lab.host.ip("link show hnbgw0"), "the twin to lose its carrier")
        assert not daemon.ctl("ports")[0]["up"]
        namespace.ip(f"link set {interface} up")
        arrives_in_the_end(tunnel.uplink, tunnel.core)
        assert daemon.ctl("ports")[0]["up"]


@pytest.mark.parametrize("driver, shared", [("af_packet", False), ("af_xdp", False), ("af_xdp", True)])
def test_a_twin_gets_its_mac_back_when_udev_gives_it_another(lab, driver, shared):
    site = Site(lab)
    daemon = site.start(driver, shared)
    own = mac_of(lab.host, "hnbgw0")
    lab.host.ip("link set hnbgw0 address 02:00:00:00:00:77")
    daemon.wait_for_log("gave hnbgw0 the MAC address 02:00:00:00:00:77")
    assert mac_of(lab.host, "hnbgw0") == own
    site.router.run("ping", "-c", 1, "-w", 50, GATEWAY[4])
    add_tunnels(daemon, *site.peers())[0].check()


def test_output_is_cut_to_the_mtu_of_the_path_the_route_and_the_link(lab):
    site = Site(lab)
    daemon = site.start("af_packet")
    tunnel, = add_tunnels(daemon, *site.peers(4, 6))
    site.router.ip("link set core mtu 1400")
    arrives_in_the_end(lambda serial: tunnel.uplink(serial, 1400), tunnel.core)

    # From here on nobody complains: frames that are too long just vanish.
    site.core.ip("link set eth0 mtu 1340")
    lab.host.ip(f"route add {CORE[6]} via {ROUTER[6]} mtu 1340")
    arrives_in_the_end(lambda serial: tunnel.uplink(serial, 1400), tunnel.core)

    tunnel, = add_tunnels(daemon, tunnel.cell, Peer(site.core, CORE[4], 2))
    lab.host.ip("link set gw0 mtu 1280")
    site.router.ip("link set gateway mtu 1280")
    arrives_in_the_end(lambda serial: tunnel.uplink(serial, 1300), tunnel.core)
    assert daemon.ctl("ports")[0]["mtu"] == 1280


def test_jumbo_frames_pass_whole(lab):
    far = lab.namespace()
    veth(lab.host, "gw0", far, "eth0", None, "10.2.0.2/24")
    far.ip("address add 10.2.0.3/24 dev eth0")
    lab.host.ip("link set gw0 mtu 9000")
    far.ip("link set eth0 mtu 9000")
    daemon = lab.daemon(configuration(port("af_packet", mtu=9000)))
    add_tunnels(daemon, Peer(far, "10.2.0.2", CELL_RTP_PORT), Peer(far, "10.2.0.3", 2))[0].check(9000 - 36)
    consumed = daemon.ctl("counters")["consumed"]
    assert consumed["fragmented"] == consumed["reassembled"] == 0


@pytest.mark.parametrize("driver, shared", [("af_packet", False), ("af_xdp", False), ("af_xdp", True)])
def test_signalling_and_other_protocols_share_the_port(lab, driver, shared):
    site = Site(lab)
    site.start(driver, shared, iuh=f"{GATEWAY[4]}:29169")
    raw = site.cell.open_socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_SCTP)
    raw.settimeout(20)
    raw.sendto(sctp_init(1000, 29169), (GATEWAY[4], 0))
    assert raw.recv(2000)[20 + 12] == 2  # INIT ACK

    for version in (4, 6):
        with lab.host.entered():
            family = socket.AF_INET if version == 4 else socket.AF_INET6
            server = socket.create_server((GATEWAY[version], 179), family=family)
        with server, site.cell.entered(), socket.create_connection((GATEWAY[version], 179), 20) as client:
            client.sendall(b"open")
            with server.accept()[0] as accepted:
                assert accepted.recv(4) == b"open"

        service = lab.host.udp(GATEWAY[version], 500)
        site.cell.udp(CELL[version]).sendto(bytes(3000), (GATEWAY[version], 500))
        assert service.recv(4000) == bytes(3000)
