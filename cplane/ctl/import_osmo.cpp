#include <ifaddrs.h>
#include <net/if.h>

#include <bit>

#include "cplane/config/config.hpp"
#include "cplane/config/osmo/import.hpp"
#include "cplane/config/text_file.hpp"
#include "cplane/ctl/client.hpp"

namespace hnbgw::ctl {
namespace {

/// Of the interfaces that have a carrier.
std::vector<IpPrefix> running_interface_prefixes() {
    std::vector<IpPrefix> prefixes;
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) {
        return prefixes;
    }
    for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
        if (entry->ifa_addr == nullptr || entry->ifa_netmask == nullptr ||
            (entry->ifa_flags & IFF_RUNNING) == 0) {
            continue;
        }
        const auto own = SocketAddress::from_sockaddr(*entry->ifa_addr);
        const auto mask = SocketAddress::from_sockaddr(*entry->ifa_netmask);
        if (own && mask) {
            IpPrefix& prefix = prefixes.emplace_back(IpPrefix{own->address, 0});
            for (const std::uint8_t octet : mask->address.octets()) {
                prefix.length += std::popcount(octet);
            }
        }
    }
    freeifaddrs(first);
    return prefixes;
}

}  // namespace

Result<> import_osmo(const Invocation& invocation) {
    const std::string file = invocation.argument("file");
    const auto imported = config::read_text_file(file).and_then([&](const std::string& text) {
        return config::osmo::convert(text, file, running_interface_prefixes());
    });
    if (!imported) {
        return failure_of(imported);
    }
    Json omissions = Json::array();
    for (const config::osmo::Omission& omission : imported->omissions) {
        omissions.push_back({{"line", omission.line}, {"text", omission.text}, {"reason", omission.reason}});
        fmt::print(stderr, "{}:{}: not carried over: {} ({})\n", file, omission.line, omission.text,
                   omission.reason);
    }
    for (const std::string& check : imported->checks) {
        fmt::print(stderr, "{}: CHECK: {}\n", file, check);
    }
    const Json whole{
        {"config", imported->toml}, {"not_carried_over", omissions}, {"checks", imported->checks}};
    fmt::print("{}", invocation.json ? whole.dump() + '\n' : imported->toml);
    if (const auto checked = config::parse(imported->toml, "output"); !checked) {
        return fail("the result needs mending: {}", checked.error().message);
    }
    return {};
}

}  // namespace hnbgw::ctl
