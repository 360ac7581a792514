#include <net/if.h>
#include <sched.h>

#include <algorithm>
#include <set>

#include "cplane/config/keys.hpp"
#include "cplane/config/types.hpp"
#include "shared/device_name.hpp"

namespace hnbgw::config {
namespace {

constexpr std::uint16_t gtpu_port = 2152;  // TS 29.281 4.4.2

void check_port(const Value& value, const PortSettings& port) {
    if (port.driver == PortDriver::dpdk && port.device.empty()) {
        value.refuse("the dpdk driver needs a 'device'");
    }
    if (const auto device = DeviceName::parse(port.device); port.driver == PortDriver::dpdk && !device) {
        value.near("device").refuse("{}", device.error().message);
    }
    for (const std::string_view key :
         {"device", "mac", "vlan", "neighbours", "gateways", "twin", "queues", "steering"}) {
        if (port.driver == PortDriver::socket && value.find(key) != nullptr) {
            value.near(key).refuse("only for driver = \"dpdk\"");
        }
    }
    if (port.addresses.empty()) {
        value.near("addresses").refuse("needs at least one address");
    }
    for (const IpPrefix& prefix : port.addresses) {
        if (!prefix.address.is_unicast()) {
            value.near("addresses")
                .refuse("{} cannot be given to peers: write this host's address", prefix.address);
        }
    }
    if (!port.advertise.empty() && port.advertise.size() != port.addresses.size()) {
        value.near("advertise")
            .refuse("needs one address for each of the port's {}, in the same order", port.addresses.size());
    }
    for (std::size_t at = 0; at < port.advertise.size(); ++at) {
        if (!port.advertise[at].is_unicast() ||
            port.advertise[at].family() != port.addresses[at].address.family()) {
            value.near("advertise")
                .refuse("{} cannot stand for {}", port.advertise[at], port.addresses[at].address);
        }
    }
    if (port.mac && (port.mac->octets[0] & 1U) != 0) {
        value.near("mac").refuse("{} is a multicast address", *port.mac);
    }
}

Table bind_port(PortSettings& port) {
    Table table;
    table.key("driver", port.driver, choice<PortDriver>({"socket", "dpdk"}),
              "UDP sockets, which need no privileges, or a DPDK device");
    table.required("addresses", port.addresses, prefixes(),
                   "The gateway's own. Bearers are spread over them");
    table.key("faces", port.faces, choice<PortRole>({"both", "cells", "core"}),
              "The side that the port serves");
    table.key("advertise", port.advertise, list_of(parsed<IpAddress>("address")),
              "Behind NAT: the public address of each of `addresses`, which peers are given in its place");
    table.key("advertise_to", port.advertise_to, choice<PortRole>({"both", "cells", "core"}),
              "The side that is beyond the NAT");
    table.key("mtu", port.mtu, integer<std::uint16_t>(576, 9000), "The largest IP packet");
    table.key("device", port.device, text(1024),
              "DPDK: a PCI address, or a bond or other virtual device with its arguments");
    table.key("mac", port.mac, parsed<MacAddress>("MAC"), "DPDK: if not the device's own");
    table.key("vlan", port.vlan, integer<std::uint16_t>(1, 4094), "DPDK: the 802.1Q tag");
    table.key("neighbours", port.neighbours, neighbour_table(),
              "DPDK: with these, the port asks the kernel nothing and has no TAP twin");
    table.key("gateways", port.gateways, list_of(parsed<IpAddress>("address")),
              "DPDK: the default next hop of each address family");
    table.key("twin", port.twin, text(IFNAMSIZ - 1), "DPDK: the TAP twin's name, if not hnbgw0, hnbgw1");
    table.key("queues", port.queues, integer<std::uint16_t>(1, 1024),
              "DPDK: the most queues of a PCI or memif device to use, if not one for each worker");
    table.key("steering", port.steering, choice<SteeringChoice>({"automatic", "software", "none"}),
              "DPDK: bring each bearer to its worker by the best that the device has, or by the workers "
              "alone, or leave the choice of worker to the device");
    table.key("descriptors", port.descriptors, integer<std::uint16_t>(64, 32768),
              "DPDK: the length of each queue");
    table.finish = [&port](const Value& value) { check_port(value, port); };
    return table;
}

void check_ports_together(const Value& places, const std::vector<PortSettings>& ports) {
    std::set<IpAddress> addresses;
    for (std::size_t at = 0; at < ports.size(); ++at) {
        for (const IpPrefix& prefix : ports[at].addresses) {
            if (!addresses.insert(prefix.address).second) {
                places.elements()[at].near("addresses").refuse("{} is given twice", prefix.address);
            }
        }
        if (at == max_ports || addresses.size() > max_addresses) {
            places.elements()[at].refuse("there can be at most {} ports, with {} addresses in all", max_ports,
                                         max_addresses);
        }
    }
    const auto alike = [&](const PortSettings& port) { return port.faces == ports[0].faces; };
    if (!ports.empty() && ports[0].faces != PortRole::both &&
        std::all_of(ports.begin(), ports.end(), alike)) {
        places.elements()[0].near("faces").refuse("no port faces the {}",
                                                  ports[0].faces == PortRole::cells ? "core" : "cells");
    }
}

void check_userplane(const Value& value, const UserPlaneSettings& userplane) {
    if (std::set(userplane.cores.begin(), userplane.cores.end()).size() != userplane.cores.size()) {
        value.near("cores").refuse("a core is given twice");
    }
    if (userplane.cores.size() > max_workers) {
        value.near("cores").refuse("there can be at most {} workers", max_workers);
    }
    const Value& range = value.near(value.find("rtp_port_min") != nullptr ? "rtp_port_min" : "rtp_port_max");
    if (userplane.rtp_port_min + 3 > userplane.rtp_port_max) {
        range.refuse("the RTP ports {} to {} leave no room for a call, which takes four",
                     userplane.rtp_port_min, userplane.rtp_port_max);
    }
    const auto is_rtp = [&](std::uint16_t port) {
        return port >= userplane.rtp_port_min && port <= userplane.rtp_port_max;
    };
    if (is_rtp(gtpu_port)) {
        range.refuse("the RTP ports include {}, which is GTP-U's", gtpu_port);
    }
    if (userplane.mux_port && (is_rtp(*userplane.mux_port) || *userplane.mux_port == gtpu_port)) {
        value.near("mux_port").refuse("port {} is taken by RTP or GTP-U", *userplane.mux_port);
    }
    check_ports_together(value.near("port"), userplane.ports);
}

Table bind_dscp_classes(std::array<std::uint8_t, 4>& by_class) {
    const auto code_point = integer<std::uint8_t>(0, 63);
    Table table;
    table.key("conversational", by_class[0], code_point, "Calls");
    table.key("streaming", by_class[1], code_point, "One-way audio and video");
    table.key("interactive", by_class[2], code_point, "Browsing");
    table.key("background", by_class[3], code_point, "All else");
    return table;
}

}  // namespace

Table bind_userplane(UserPlaneSettings& userplane) {
    const auto udp_port = integer<std::uint16_t>(1024);
    Table table;
    table.key("cores", userplane.cores, list_of(integer<unsigned>(0, CPU_SETSIZE - 1)),
              "One worker on each. Without it, one worker that is not pinned");
    table.key("hugepages", userplane.hugepages, boolean(), "Keep packets and flows in huge pages");
    table.key("idle", userplane.idle, choice<IdleMode>({"sleep", "poll"}),
              "Whether a worker backs off when there is no traffic");
    table.key("max_bearers", userplane.max_bearers, integer<std::uint32_t>(1, 4'000'000), "Bearers at once");
    table.key("eal_arguments", userplane.eal_arguments, list_of(text(4096)),
              "Passed to DPDK after the gateway's own");
    table.key("rtp_port_min", userplane.rtp_port_min, udp_port,
              "The first UDP port for voice, on each address");
    table.key("rtp_port_max", userplane.rtp_port_max, udp_port, "The last");
    table.key("mux_port", userplane.mux_port, udp_port, "Offer cells the uplink RTP multiplex on this port");
    table.key("check_source", userplane.check_source, boolean(), "Take packets only from the bearer's peer");
    table.key("police", userplane.police, boolean(), "Enforce each bearer's maximum bit rate");
    table.key("end_marker", userplane.end_marker, boolean(),
              "Send GTP-U End Marker on the old path at a handover");
    table.key("dscp", userplane.dscp, choice<DscpMode>({"keep", "by_class"}),
              "Keep each packet's DSCP, or set it by the bearer's traffic class");
    table.key("echo_interval", userplane.echo_interval, duration(0s),
              "Between GTP-U Echo Requests to each peer. \"0s\" sends none");
    table.key("echo_timeout", userplane.echo_timeout, duration(), "For the Echo Response");
    table.key("echo_attempts", userplane.echo_attempts, integer<unsigned>(1, 100),
              "Before a path counts as failed");
    table.key("error_indications_per_second", userplane.error_indications_per_second,
              integer<unsigned>(0, 1'000'000), "GTP-U Error Indications that the gateway sends");
    table.key("reassembly_datagrams", userplane.reassembly_datagrams, integer<unsigned>(1, 65536),
              "Fragments under reassembly at once, for each worker");
    table.section("dscp_by_class", bind_dscp_classes(userplane.dscp_by_class), "For `dscp = \"by_class\"`.");
    table.section("port", userplane.ports, bind_port,
                  "Where packets come and go. One port may serve both sides.");
    table.finish = [&userplane](const Value& value) { check_userplane(value, userplane); };
    return table;
}

}  // namespace hnbgw::config
