"""Kernel sockets exchange GTP-U and RTP through each driver, with a router in between."""

import json
import signal
import socket

import pytest

from network.packets import GTPU_PORT, g_pdu, ipv4, serial_of, udp, user_packet
from network.topology import (CELL_RTP_PORT, CORE_RTP_PORT, GATEWAY, GATEWAY_PREFIXES, ROUTER, TWO_CORES,
                              Peer, Site, add_tunnels, check_call, configuration, drops, mac_of, port,
                              wait_for_balance, wait_for_count)
from support.capture import tshark
from support.network import veth
from support.waiting import wait_until

JUDGE = ("-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
         "-d", f"udp.port=={CELL_RTP_PORT},rtp", "-d", f"udp.port=={CORE_RTP_PORT},rtp")
needs_two_cores = pytest.mark.skipif(len(TWO_CORES) < 2, reason="needs two cores")


def checksum_errors(namespace):
    report = namespace.run("nstat", "--json", "--ignore", "--noupdate", "--zeros").stdout
    counts = json.loads(report)["kernel"]
    assert "UdpInCsumErrors" in counts
    return {name: n for name, n in counts.items() if n and name.endswith(("CsumErrors", "HdrErrors"))}


@pytest.mark.parametrize("shared", [False, True], ids=["twin", "shared"])
@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_both_families_through_a_router_without_static_neighbours(lab, driver, shared):
    site = Site(lab)
    daemon = site.start(driver, shared)
    capture = lab.capture("gateway", site.router)
    (cell4, core4), (cell6, core6) = site.peers(4), site.peers(6)
    for cell, core in ((cell4, core4), (cell6, core6), (cell4, core6), (cell6, core4)):
        tunnel, = add_tunnels(daemon, cell, core)
        for size in (100, 101, 1400, 1500, 9000):  # The last two are fragmented on both legs
            tunnel.check(size)
        check_call(daemon, cell, core)
    for address in GATEWAY.values():
        site.ping(address)

    assert drops(daemon) == {}
    wait_for_balance(daemon)
    for namespace in (site.router, site.cell, site.core):
        assert checksum_errors(namespace) == {}
    ours = f"(ip.src#1 == {GATEWAY[4]} || ipv6.src#1 == {GATEWAY[6]})"
    fields = ("frame.protocols", "udp.checksum.status", "_ws.expert.severity", "icmp.type", "icmpv6.type")
    seen = tshark(capture.save(), ours, *fields, options=JUDGE)
    assert sum(":gtp:" in frame[0] for frame in seen) == 40
    assert sum(":rtp" in frame[0] for frame in seen) == 8
    warning, unreachable = 0x600000, (["3", ""], ["", "1"])
    for protocols, checksums, severities, *icmp_types in seen:
        assert "malformed" not in protocols and not checksums.startswith("0")
        assert icmp_types not in unreachable
        assert all(int(severity) < warning for severity in severities.split(",") if severity)


def test_the_socket_driver_relays_both_families_and_keeps_dscp(lab):
    site = Site(lab)
    daemon = site.start("socket")
    cell, core = site.peers(4, 6)
    tunnel, = add_tunnels(daemon, cell, core)
    for size in (100, 1500, 1986, 9000, 15000):
        tunnel.check(size)
    check_call(daemon, cell, core)

    cell.gtpu.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 0xB8)
    core.gtpu.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS, 1)
    tunnel.uplink(1)
    assert core.gtpu.recvmsg(2000, 64)[1][0][2][0] == 0xB8
    core.gtpu.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, 0x28)
    cell.gtpu.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
    tunnel.downlink(1)
    assert cell.gtpu.recvmsg(2000, 64)[1][0][2][0] == 0x28

    tunnel.uplink(1, 30000)
    tunnel.check()
    assert drops(daemon) == {"too_big": 1}
    wait_for_balance(daemon)


def test_cells_and_core_on_ports_of_their_own(lab):
    cell_host, core_host = lab.namespace(), lab.namespace()
    veth(lab.host, "access", cell_host, "eth0", None, "10.1.0.2/24")
    veth(lab.host, "trunk", core_host, "eth0", None, "10.3.0.2/24")
    daemon = lab.daemon(configuration(
        port("af_xdp", "access", faces="cells", addresses=["10.1.0.1/24", "10.1.0.3/24"], twin="cells0"),
        port("af_packet", "trunk", faces="core", addresses=["10.3.0.1/24"])))
    cell, core = Peer(cell_host, "10.1.0.2", CELL_RTP_PORT), Peer(core_host, "10.3.0.2", CORE_RTP_PORT)
    tunnels = add_tunnels(daemon, cell, core, 4)
    assert sorted(tunnel.ends["uplink_address"] for tunnel in tunnels) == ["10.1.0.1"] * 2 + ["10.1.0.3"] * 2
    assert {tunnel.ends["downlink_address"] for tunnel in tunnels} == {"10.3.0.1"}
    for tunnel in tunnels:
        tunnel.check()
    check_call(daemon, cell, core)
    assert "10.1.0.3/24" in lab.host.ip("address show dev cells0")


def test_a_dpdk_port_for_the_cells_with_the_core_on_the_same_host(lab):
    site = Site(lab)
    daemon = lab.daemon(configuration(port("af_packet", faces="cells", gateways=[ROUTER[4]]),
                                      port("socket", faces="core", addresses=["127.0.0.10/8"])))
    cell, core = site.peers()[0], Peer(lab.host, "127.0.0.3", CORE_RTP_PORT)
    tunnel, = add_tunnels(daemon, cell, core)
    tunnel.check()
    tunnel.check(3000)
    check_call(daemon, cell, core)
    site.ping(GATEWAY[4])


def test_static_neighbours_need_no_twin(lab):
    site = Site(lab)
    neighbours = {address: mac_of(site.router, "gateway") for address in ROUTER.values()}
    daemon = lab.daemon(configuration(port("af_packet", mac="02:00:00:00:00:01", neighbours=neighbours,
                                           gateways=list(ROUTER.values()))))
    add_tunnels(daemon, *site.peers(4, 6))[0].check()
    for address in GATEWAY.values():
        site.ping(address)
        assert "02:00:00:00:00:01" in site.router.ip(f"neighbour show {address}")
    assert [link["ifname"] for link in json.loads(lab.host.ip("-json link"))] == ["lo", "gw0"]
    wait_for_balance(daemon)


def test_an_untagged_port_beside_a_vlan(lab):
    site = Site(lab)
    daemon = lab.daemon(configuration(port("af_packet", gateways=[ROUTER[4]]),
                                      port("af_packet", vlan=10, addresses=["10.10.0.1/24"])))
    add_tunnels(daemon, *site.peers())[0].check()
    assert [shown["name"] for shown in daemon.ctl("ports")] == ["net_af_packet0", "net_af_packet0.10"]


def test_two_vlans_on_one_device(lab):
    """The peer is a packet socket, as not every kernel has VLAN interfaces."""
    switch = lab.namespace()
    veth(lab.host, "gw0", switch, "eth0")
    own_mac, peer_mac = "02:00:00:00:00:01", mac_of(switch, "eth0")
    daemon = lab.daemon(configuration(
        port("af_packet", vlan=10, mac=own_mac, faces="cells", addresses=["10.1.0.1/24"], twin="vlan10"),
        port("af_packet", vlan=30, mac=own_mac, faces="core", addresses=["10.3.0.1/24"],
             neighbours={"10.3.0.2": peer_mac})))
    capture = lab.capture("eth0", switch)
    wire = switch.open_socket(socket.AF_PACKET, socket.SOCK_RAW)
    wire.bind(("eth0", 0))
    macs = bytes.fromhex((own_mac + peer_mac).replace(":", ""))

    def send(vlan, ethertype, payload):
        wire.send(macs + b"\x81\x00" + vlan.to_bytes(2, "big") + ethertype.to_bytes(2, "big") + payload)

    def send_gtpu(vlan, subnet, teid):
        datagram = udp(GTPU_PORT, GTPU_PORT, g_pdu(teid, user_packet(1)))
        send(vlan, 0x0800, ipv4(f"10.{subnet}.0.2", f"10.{subnet}.0.1", socket.IPPROTO_UDP, datagram))

    # The cell's ARP request tells the kernel, through the twin, where the cell is.
    sender, target = macs[6:] + bytes([10, 1, 0, 2]), bytes(6) + bytes([10, 1, 0, 1])
    send(10, 0x0806, bytes.fromhex("0001 0800 06 04 0001") + sender + target)
    wait_until(lambda: peer_mac in lab.host.ip("neighbour show dev vlan10"), "the kernel to hear of the cell")
    ends, = daemon.ctl("bearers", "add-static", "--count", 1, "--cell", "10.1.0.2", "--core", "10.3.0.2")
    tagged = lab.spawn("dumpcap", "-q", "-i", "eth0", "-f", f"ether src {own_mac} and udp", "-c", 2,
                       "-w", lab.folder / "tagged.pcap", namespace=switch)
    tagged.wait_for_log("^File: ")
    send_gtpu(20, 1, ends["uplink_teid"])
    send_gtpu(10, 1, ends["uplink_teid"])
    send_gtpu(30, 3, ends["downlink_teid"])
    assert tagged.wait() == 0
    assert sorted(tshark(lab.folder / "tagged.pcap", "gtp", "vlan.id", "gtp.teid")) == [
        ["10", f"{ends['downlink_teid']:#010x}"], ["30", f"{ends['uplink_teid']:#010x}"]]
    assert tshark(capture.save(), "arp.opcode == 2", "arp.src.proto_ipv4") == [["10.1.0.1"]]
    wait_for_count(daemon, "dropped", "wrong_vlan")


def test_memif_with_a_twin_follows_its_peer_coming_and_going(lab):
    """testpmd joins the memif to gw0."""
    site = Site(lab)
    site.router.run("ethtool", "--offload", "gateway", "tx", "off")  # memif carries finished checksums only
    memif = f"net_memif0,socket={lab.folder}/memif.sock,socket-abstract=no"
    daemon = lab.daemon(configuration({"driver": "dpdk", "device": memif + ",role=server",
                                       "mac": "02:00:00:00:00:01",
                                       "addresses": GATEWAY_PREFIXES, "gateways": list(ROUTER.values())}))
    tunnel, = add_tunnels(daemon, *site.peers(6, 4))
    for _ in range(2):
        wait_until(lambda: "NO-CARRIER" in lab.host.ip("link show hnbgw0"), "the twin to lose its carrier")
        assert not daemon.ctl("ports")[0]["up"]
        bridge = lab.spawn(
            "env", f"RUNTIME_DIRECTORY={lab.folder}", "nice", "dpdk-testpmd", "--no-huge", "-m256",
            "--no-pci", "--no-shconf", f"--lcores=(0,1)@{TWO_CORES[0]}", f"--vdev={memif},role=client",
            "--vdev=net_af_packet0,iface=gw0", "--", "--total-num-mbufs=4096", "--no-flush-rx",
            "--no-mlockall", "--stats-period=1")
        bridge.wait_for_log("Port statistics")
        wait_until(lambda: "LOWER_UP" in lab.host.ip("link show hnbgw0"), "the twin to have a carrier")
        site.ping(GATEWAY[6])
        site.ping(GATEWAY[4])
        tunnel.check()
        tunnel.check(1500)
        bridge.stop(signal.SIGKILL)


@needs_two_cores
@pytest.mark.parametrize("driver, queues, version, steering", [
    ("socket", 1, 4, "kernel"), ("af_packet", 1, 4, "kernel"), ("af_packet", 1, 6, "kernel"),
    ("af_xdp", 2, 4, "software"), ("af_xdp", 1, 6, "software")])
def test_two_workers_share_the_traffic_and_keep_each_bearer_in_order(lab, driver, queues, version, steering):
    """One cell, one core node and one address: only TEIDs tell bearers apart."""
    site = Site(lab, queues)
    daemon = site.start(driver, cores=TWO_CORES)
    assert daemon.ctl("ports")[0]["tunnel_steering"] == steering
    cell, core = site.peers(version)
    tunnels = add_tunnels(daemon, cell, core, 16)
    for tunnel in tunnels:
        tunnel.check()
    before = [worker["packets"] for worker in daemon.ctl("workers")]

    arrived = {}
    rounds, window = 40, 6
    for first in range(0, rounds * window, window):
        for serial in range(first, first + window):
            for tunnel in tunnels:
                tunnel.uplink(serial)
                tunnel.downlink(serial)
        for receiver in (cell, core):
            for _ in range(window * len(tunnels)):
                datagram = receiver.gtpu.recv(2000)
                arrived.setdefault(datagram[4:8], []).append(serial_of(datagram))
    assert list(arrived.values()) == [list(range(rounds * window))] * 2 * len(tunnels)
    carried = [worker["packets"] - earlier for worker, earlier in zip(daemon.ctl("workers"), before)]
    assert min(carried) >= 0.45 * sum(carried)
    check_call(daemon, cell, core)
    wait_for_balance(daemon)


@needs_two_cores
@pytest.mark.long
def test_a_lasting_imbalance_is_reported(lab):
    site = Site(lab)
    daemon = site.start("af_xdp", keys={"steering": "none"}, cores=TWO_CORES)
    tunnels = add_tunnels(daemon, *site.peers(), 8)

    def is_reported():
        for tunnel in tunnels * 20:
            tunnel.uplink(1)
        return "loads are uneven" in daemon.log()

    wait_until(is_reported, "the warning", 120)
    status = daemon.ctl("status")
    assert any("worker 0 has 100% of the packets" in warning for warning in status["warnings"])


@needs_two_cores
def test_an_overloaded_af_packet_port_loses_packets_but_reorders_none(lab):
    site = Site(lab)
    daemon = site.start("af_packet", shared=True, keys={"descriptors": 64}, cores=TWO_CORES)
    cell, core = site.peers()
    tunnel, = add_tunnels(daemon, cell, core)
    tunnel.check()
    daemon.pause()
    for serial in range(200):
        tunnel.uplink(serial)
    daemon.signal(signal.SIGCONT)
    missed = daemon.ctl("ports")[0]["missed"]
    assert 100 < missed < 200
    serials = [serial_of(core.gtpu.recv(2000)) for _ in range(60)]
    assert serials == list(range(60))
