#include "dplane/slow_path/link_record.hpp"

#include <algorithm>

#include "shared/checkpoint/archive.hpp"

namespace hnbgw::dplane {

template <typename Archive>
void prefix_fields(Archive& archive, std::vector<IpPrefix>& prefixes) {
    if constexpr (Archive::reads) {
        prefixes.resize(archive.count());
    } else {
        archive(prefixes.size());
    }
    for (IpPrefix& prefix : prefixes) {
        archive(prefix.address, checkpoint::up_to(prefix.length, 128));
    }
}

void fields(auto& archive, LinkRecord::Tap& tap) {
    archive(tap.descriptor, tap.wanted_name, tap.redirects, tap.mtu);
    prefix_fields(archive, tap.addresses);
    archive(tap.gateways);
}

template <typename Archive>
void fields(Archive& archive, LinkRecord& link) {
    using Octets6 = decltype(MacAddress::octets);
    std::optional<Octets6> mac = link.device_mac ? std::optional(link.device_mac->octets) : std::nullopt;
    archive(link.key.interface, link.key.device, link.key.vlan, mac);
    if constexpr (Archive::reads) {
        link.device_mac = mac ? std::optional(MacAddress{*mac}) : std::nullopt;
    }
    prefix_fields(archive, link.added_addresses);
    archive(link.has_set_arp_ignore, link.tap);
}

LinkRecord::Key LinkRecord::Key::of(const PortSettings& settings, const PortTraits& traits) {
    return {traits.interface,
            traits.interface != 0 ? "" : settings.device.substr(0, settings.device.find(',')),
            settings.vlan.value_or(0)};
}

Bytes LinkRecord::write() const {
    return to_bytes(checkpoint::Writer()(*this).record());
}

std::optional<LinkRecord> LinkRecord::read(ByteView octets) {
    LinkRecord link;
    return checkpoint::Reader(octets)(link).done() ? std::optional(std::move(link)) : std::nullopt;
}

void LinkRecord::remove_addresses(KernelInterface& interface, std::span<const IpPrefix> wanted) {
    std::erase_if(added_addresses, [&](const IpPrefix& prefix) {
        const bool is_wanted = std::ranges::find(wanted, prefix) != wanted.end();
        if (!is_wanted) {
            interface.remove_address(prefix);
        }
        return !is_wanted;
    });
}

void LinkRecord::undo(KernelInterface& interface) {
    remove_addresses(interface, {});
    if (std::exchange(has_set_arp_ignore, false)) {
        std::ignore = interface.set_ipv4_option(KernelInterface::arp_ignore, 0);
    }
}

void KeptLink::save() {
    if (store != nullptr) {
        store->put(slot, checkpoint::Kind::kernel_link, record.write());
    }
}

Result<std::vector<KeptLink>> inherit_links(checkpoint::Store* store, std::span<const PortSettings> settings,
                                            std::span<const std::unique_ptr<Port>> ports) {
    std::vector<KeptLink> links(ports.size());
    for (std::size_t port = 0; port < ports.size(); ++port) {
        links[port].store = store;
        links[port].record.key = LinkRecord::Key::of(settings[port], ports[port]->traits());
    }
    if (store == nullptr) {
        return links;
    }
    const auto inherit = [&](checkpoint::Slot slot, ByteView octets) -> Result<> {
        const std::optional<LinkRecord> record = LinkRecord::read(octets);
        if (!record) {
            return fail("the record of a port in the checkpoint is damaged");
        }
        KeptLink old{store, slot, *record};
        const auto link = std::ranges::find_if(links, [&](const KeptLink& candidate) {
            return candidate.slot == checkpoint::Slot() && candidate.record.key == old.record.key;
        });
        if (const std::optional<LinkRecord::Tap>& tap = old.record.tap) {
            old.tap = checkpoint::KeptDescriptor::claim(store, tap->descriptor);
            // Another port may want its name or its addresses.
            if (link == links.end() || tap->wanted_name != settings[link - links.begin()].twin) {
                old.tap.close_now();
            }
        }
        if (link != links.end()) {
            *link = std::move(old);
            return {};
        }
        if (auto interface = KernelInterface::find(old.record.key.interface)) {
            old.record.undo(*interface);
        }
        store->erase(slot);
        return {};
    };
    return store->restore(checkpoint::Kind::kernel_link, inherit).map([&] { return std::move(links); });
}

}  // namespace hnbgw::dplane
