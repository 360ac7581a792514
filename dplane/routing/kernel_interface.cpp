#include "dplane/routing/kernel_interface.hpp"

#include <arpa/inet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/tc_act/tc_mirred.h>

#include <cstring>

namespace hnbgw::dplane {

Result<KernelInterface> KernelInterface::find(const std::string& name) {
    const unsigned index = if_nametoindex(name.c_str());
    if (index == 0) {
        return fail("there is no interface '{}' in this network namespace. 'ip link' lists them", name);
    }
    return find(index);
}

Result<KernelInterface> KernelInterface::find(unsigned index) {
    std::array<char, IF_NAMESIZE> name{};
    if (if_indextoname(index, name.data()) == nullptr) {
        return fail("interface {} has gone", index);
    }
    auto netlink = Netlink::open();
    if (!netlink) {
        return failure_of(netlink);
    }
    return KernelInterface(name.data(), index, std::move(*netlink));
}

NetlinkRequest KernelInterface::link_request(std::uint16_t type, unsigned flags_to_set) const {
    return {
        type, 0,
        ifinfomsg{
            .ifi_index = static_cast<int>(index_), .ifi_flags = flags_to_set, .ifi_change = flags_to_set}};
}

NetlinkRequest KernelInterface::address_request(std::uint16_t type, std::uint16_t flags,
                                                const IpPrefix& prefix) const {
    NetlinkRequest request(
        type, flags,
        ifaddrmsg{.ifa_family = native_family(prefix.address.family()),
                  .ifa_prefixlen = prefix.length,
                  .ifa_flags = prefix.address.is_v4() ? std::uint8_t{0} : std::uint8_t{IFA_F_NODAD},
                  .ifa_index = index_});
    request.put(IFA_LOCAL, prefix.address.octets());
    return request;
}

Result<> KernelInterface::change(NetlinkRequest& request, std::string_view what) {
    const std::error_code error = netlink_.ask(request);
    if (!error || error == std::errc::file_exists) {
        return {};
    }
    return fail("cannot {} on {}: {}{}", what, name_, error.message(),
                error == std::errc::operation_not_permitted ? ". Run as root or with CAP_NET_ADMIN" : "");
}

// Unlike netlink, these ioctls do not wait for the kernel's routing lock, so the state can be polled.
InterfaceState KernelInterface::state() const {
    ifreq request{};
    name_.copy(request.ifr_name, IF_NAMESIZE - 1);
    const auto ask = [&](unsigned long what) { return ioctl(netlink_.descriptor(), what, &request) == 0; };
    InterfaceState state;
    if (!ask(SIOCGIFINDEX) || request.ifr_ifindex != static_cast<int>(index_)) {
        return state;
    }
    if (ask(SIOCGIFHWADDR)) {
        state.ethernet = request.ifr_hwaddr.sa_family == ARPHRD_ETHER;
        std::memcpy(state.mac.octets.data(), request.ifr_hwaddr.sa_data, state.mac.octets.size());
    }
    if (ask(SIOCGIFFLAGS)) {
        state.enabled = (request.ifr_flags & IFF_UP) != 0;
        state.running = (request.ifr_flags & IFF_RUNNING) != 0;
    }
    state.mtu = ask(SIOCGIFMTU) ? request.ifr_mtu : 0;
    return state;
}

std::vector<IpAddress> KernelInterface::addresses() const {
    std::vector<IpAddress> found;
    NetlinkRequest request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{});
    netlink_.ask(request, [&](const nlmsghdr& answer) {
        const auto& header = header_of<ifaddrmsg>(answer);
        const NetlinkAttributes attributes(answer, sizeof header);
        const auto address = attributes.address(attributes.get(IFA_LOCAL).empty() ? IFA_ADDRESS : IFA_LOCAL);
        if (address && header.ifa_index == index_ && header.ifa_scope != RT_SCOPE_LINK) {
            found.push_back(*address);
        }
    });
    return found;
}

Result<> KernelInterface::set_link(const MacAddress& mac, unsigned mtu) {
    auto request = link_request(RTM_SETLINK);
    request.put(IFLA_ADDRESS, mac.octets);
    request.put_value(IFLA_MTU, mtu);
    return change(request, fmt::format("set MAC address {} and MTU {}", mac, mtu));
}

Result<> KernelInterface::enable() {
    auto request = link_request(RTM_SETLINK, IFF_UP);
    return change(request, "set the link up");
}

Result<> KernelInterface::set_ipv4_option(std::uint16_t option, std::uint32_t value) {
    auto request = link_request(RTM_SETLINK);
    request.nest(IFLA_AF_SPEC, [&] {
        request.nest(AF_INET,
                     [&] { request.nest(IFLA_INET_CONF, [&] { request.put_value(option, value); }); });
    });
    return change(request, "set an ARP option");
}

std::uint32_t KernelInterface::ipv4_option(std::uint16_t option) const {
    std::uint32_t value = 0;
    auto request = link_request(RTM_GETLINK);
    netlink_.ask(request, [&](const nlmsghdr& answer) {
        // Unlike in a request, this is a plain array, from option 1 on.
        const ByteView families = NetlinkAttributes(answer, sizeof(ifinfomsg)).get(IFLA_AF_SPEC);
        const ByteView options =
            NetlinkAttributes(NetlinkAttributes(families).get(AF_INET)).get(IFLA_INET_CONF);
        if (options.size() >= option * sizeof value) {
            std::memcpy(&value, &options[(option - 1) * sizeof value], sizeof value);
        }
    });
    return value;
}

Result<> KernelInterface::add_address(const IpPrefix& prefix) {
    auto request = address_request(RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, prefix);
    return change(request, fmt::format("add the address {}", prefix));
}

void KernelInterface::remove_address(const IpPrefix& prefix) {
    auto request = address_request(RTM_DELADDR, 0, prefix);
    netlink_.ask(request);
}

NetlinkRequest KernelInterface::default_route_request(std::uint16_t type, std::uint16_t flags,
                                                      const IpAddress& gateway, std::uint32_t metric) const {
    NetlinkRequest request(type, flags,
                           rtmsg{.rtm_family = native_family(gateway.family()),
                                 .rtm_table = RT_TABLE_MAIN,
                                 .rtm_protocol = RTPROT_STATIC,
                                 .rtm_type = RTN_UNICAST,
                                 .rtm_flags = gateway.is_v4() ? unsigned{RTNH_F_ONLINK} : 0U});
    request.put(RTA_GATEWAY, gateway.octets());
    request.put_value(RTA_OIF, index_);
    request.put_value(RTA_PRIORITY, metric);
    return request;
}

Result<> KernelInterface::add_default_route(const IpAddress& gateway, std::uint32_t metric) {
    auto request = default_route_request(RTM_NEWROUTE, NLM_F_CREATE, gateway, metric);
    return change(request, fmt::format("add a default route through {}", gateway));
}

void KernelInterface::remove_default_route(const IpAddress& gateway, std::uint32_t metric) {
    auto request = default_route_request(RTM_DELROUTE, 0, gateway, metric);
    netlink_.ask(request);
}

Result<> KernelInterface::redirect_input(unsigned target) {
    const auto index = static_cast<int>(index_);
    const std::uint32_t ingress = TC_H_MAKE(TC_H_INGRESS, 0);
    NetlinkRequest queue(RTM_NEWQDISC, NLM_F_CREATE,
                         tcmsg{.tcm_ifindex = index, .tcm_handle = ingress, .tcm_parent = TC_H_INGRESS});
    queue.put_text(TCA_KIND, "ingress");

    NetlinkRequest filter(RTM_NEWTFILTER, NLM_F_CREATE,
                          tcmsg{.tcm_ifindex = index, .tcm_parent = ingress, .tcm_info = htons(ETH_P_ALL)});
    filter.put_text(TCA_KIND, "u32");
    const auto put_action = [&] {
        filter.put_text(TCA_ACT_KIND, "mirred");
        filter.nest(TCA_ACT_OPTIONS, [&] {
            filter.put_value(
                TCA_MIRRED_PARMS,
                tc_mirred{.action = TC_ACT_STOLEN, .eaction = TCA_INGRESS_REDIR, .ifindex = target});
        });
    };
    filter.nest(TCA_OPTIONS, [&] {
        // A selector without keys matches everything. Its first member is the flags.
        const std::array<std::uint8_t, sizeof(tc_u32_sel)> selector{TC_U32_TERMINAL};
        filter.put(TCA_U32_SEL, selector);
        filter.nest(TCA_U32_ACT, [&] { filter.nest(1, put_action); });
    });
    const std::string_view what = "redirect input (it needs the modules sch_ingress, cls_u32 and act_mirred)";
    return change(queue, what).and_then([&] { return change(filter, what); });
}

}  // namespace hnbgw::dplane
