#include "asn1/mapping/rab_items.hpp"

namespace hnbgw::asn1::mapping {
namespace {

constexpr std::uint16_t second_association_ie = 13;
constexpr std::uint16_t second_address_ie = 67;
constexpr std::uint16_t assigned_values_ie = 90;
constexpr std::uint16_t range_end_ie = 282;

std::optional<TransportInfo> read_optional_transport(const Value& address, const Value& association) {
    if (!address.present && !association.present) {
        return std::nullopt;
    }
    return read_transport(address, association);
}

std::optional<TransportInfo> read_second_transport(const Value& item) {
    const Value absent;
    const Value* address = open_extension(item, per::ranap_syntax(), second_address_ie);
    const Value* association = open_extension(item, per::ranap_syntax(), second_association_ie);
    return read_optional_transport(address != nullptr ? *address : absent,
                                   association != nullptr ? *association : absent);
}

void write_second_transport(Value& item, const std::optional<TransportInfo>& info) {
    if (read_second_transport(item) == info) {
        return;
    }
    per::remove_field(item["iE-Extensions"], second_address_ie);
    per::remove_field(item["iE-Extensions"], second_association_ie);
    if (info) {
        Value address{&per::ranap_syntax().ies.type_of(second_address_ie), item.arena};
        Value association{&per::ranap_syntax().ies.type_of(second_association_ie), item.arena};
        write_transport(address, association, *info);
        Value& extensions = item.put("iE-Extensions");
        per::append_field(extensions, second_address_ie, Criticality::ignore).close(address);
        per::append_field(extensions, second_association_ie, Criticality::ignore).close(association);
    }
}

Bytes read_assigned_values(const Value& item) {
    const Value* field = per::find_field(item["iE-Extensions"], assigned_values_ie);
    return field != nullptr ? to_bytes((*field)[per::part::value].octets()) : Bytes{};
}

void write_assigned_values(Value& item, const Bytes& assigned) {
    if (read_assigned_values(item) == assigned) {
        return;
    }
    per::remove_field(item["iE-Extensions"], assigned_values_ie);
    if (!assigned.empty()) {
        per::insert_field(item.put("iE-Extensions"), 0, assigned_values_ie, Criticality::ignore)
            .set_octets(assigned);
    }
}

bool has_room_for_volumes(const Value& item) {
    return item.type->members[1].name != "iE-Extensions";
}

using BareRab = Sequence<&ranap::RabItem::id>;
using RabWithVolumes = Sequence<&ranap::RabItem::id, &ranap::RabItem::volumes>;

}  // namespace

ranap::RabItem Form<ranap::RabItem>::read(const Value& item) {
    return has_room_for_volumes(item) ? RabWithVolumes::read(item) : BareRab::read(item);
}

void Form<ranap::RabItem>::write(Value& item, const ranap::RabItem& rab) {
    has_room_for_volumes(item) ? RabWithVolumes::write(item, rab) : BareRab::write(item, rab);
}

ranap::RabAccepted Form<ranap::RabAccepted>::read(const Value& item) {
    return {mapping::read<RabId>(item[0]), read_optional_transport(item[1], item[2]),
            read_second_transport(item), read_assigned_values(item)};
}

void Form<ranap::RabAccepted>::write(Value& item, const ranap::RabAccepted& rab) {
    write_member(item, 0, rab.id);
    if (!rab.transport) {
        item[1].present = item[2].present = false;
    } else if (read_optional_transport(item[1], item[2]) != rab.transport) {
        write_transport(item[1], item[2], *rab.transport);
    }
    write_second_transport(item, rab.second_transport);
    write_assigned_values(item, rab.assigned);
}

ranap::RabForwarding Form<ranap::RabForwarding>::read(const Value& item) {
    return {mapping::read<RabId>(item[0]), read_transport(item[1], item[2]), read_second_transport(item)};
}

void Form<ranap::RabForwarding>::write(Value& item, const ranap::RabForwarding& rab) {
    Form<ranap::RabAccepted>::write(
        item, {rab.id, rab.transport, rab.second_transport, read_assigned_values(item)});
}

ranap::ConnectionRange Form<ranap::ConnectionRange>::read(const Value& item) {
    ranap::ConnectionRange range{mapping::read<IuSigConId>(item[0])};
    read_extension(item, per::ranap_syntax(), range_end_ie, range.last);
    return range;
}

void Form<ranap::ConnectionRange>::write(Value& item, const ranap::ConnectionRange& range) {
    write_member(item, 0, range.first);
    add_extension(item, per::ranap_syntax(), range_end_ie, Criticality::reject, range.last);
}

Value& item_field(const Value& container, std::uint16_t id) {
    const auto is_item = [id](const Value& field) { return per::id_of(field) == id; };
    if (std::count_if(container.children.begin(), container.children.end(), is_item) != 1) {
        throw Malformed(fmt::format("an element of a list does not hold exactly one IE {}", id));
    }
    return *per::find_field(container, id);
}

OpenItem open_item(const Value& container, std::uint16_t id) {
    Value& open = item_field(container, id)[per::part::value];
    return {open, open.open(per::ranap_syntax().ies.type_of(id))};
}

OpenItem start_item(Value& container, std::uint16_t id, Criticality criticality, ByteView original) {
    if (!original.empty()) {
        const Value& received = container.arena->decode(*container.type, original);
        if (per::find_field(received, id) != nullptr) {
            container = received;
            return open_item(container, id);
        }
    }
    return {per::append_field(container, id, criticality),
            container.arena->make(per::ranap_syntax().ies.type_of(id))};
}

}  // namespace hnbgw::asn1::mapping
