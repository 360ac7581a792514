#pragma once

#include "asn1/mapping/ranap_forms.hpp"

/// RANAP's lists, in which every element is an IE container that holds one item (TS 25.413 9.3.3).
namespace hnbgw::asn1::mapping {

template <>
struct Form<ranap::DataVolume> : Sequence<&ranap::DataVolume::octets, &ranap::DataVolume::reference> {};
template <>
struct Form<ranap::RabCause> : Sequence<&ranap::RabCause::id, &ranap::RabCause::cause> {};
template <>
struct Form<ranap::RabContext>
    : Sequence<&ranap::RabContext::id, &ranap::RabContext::downlink_gtp, &ranap::RabContext::uplink_gtp,
               &ranap::RabContext::downlink_pdcp, &ranap::RabContext::uplink_pdcp> {};

template <>
struct Form<ranap::RabItem> {
    static ranap::RabItem read(const Value& item);
    static void write(Value& item, const ranap::RabItem& rab);
};

template <>
struct Form<ranap::RabAccepted> {
    static ranap::RabAccepted read(const Value& item);
    static void write(Value& item, const ranap::RabAccepted& rab);
};

template <>
struct Form<ranap::RabForwarding> {
    static ranap::RabForwarding read(const Value& item);
    static void write(Value& item, const ranap::RabForwarding& rab);
};

template <>
struct Form<ranap::ConnectionRange> {
    static ranap::ConnectionRange read(const Value& item);
    static void write(Value& item, const ranap::ConnectionRange& range);
};

/// The field with this id. Throws unless there is exactly one: a second would pass through unchecked.
[[nodiscard]] Value& item_field(const Value& container, std::uint16_t id);

/// An item, opened, and the open type to close it into.
struct OpenItem {
    Value& open;
    Value& content;
};
[[nodiscard]] OpenItem open_item(const Value& container, std::uint16_t id);
/// Fills an empty container from `original` if that held such an item, else with a blank item.
[[nodiscard]] OpenItem start_item(Value& container, std::uint16_t id, Criticality criticality,
                                  ByteView original);

/// The IE is a list of the items with this id.
template <std::uint16_t id, Criticality criticality>
struct Items : ByForm {
    template <typename Item>
    static void read(const Value& list, std::vector<Item>& items) {
        for (const Value& container : list.children) {
            Item& item = items.emplace_back(Form<Item>::read(open_item(container, id).content));
            if constexpr (requires { item.original; }) {
                const ByteView encoding = container.encode();
                item.original.octets.assign(encoding.begin(), encoding.end());
            }
        }
    }

    template <typename Item>
    static void write(Value& list, const std::vector<Item>& items) {
        for (const Item& item : items) {
            ByteView original;
            if constexpr (requires { item.original; }) {
                original = item.original.octets;
            }
            const OpenItem started = start_item(list.append(), id, criticality, original);
            Form<Item>::write(started.content, item);
            started.open.close(started.content);
        }
    }
};

/// The IE is the setup list of a RAB Assignment Request or of a Relocation Request.
struct RabSetups : ByForm {
    static void read(const Value& list, std::vector<ranap::RabSetup>& rabs);
    static void write(Value& list, const std::vector<ranap::RabSetup>& rabs);
};

}  // namespace hnbgw::asn1::mapping
