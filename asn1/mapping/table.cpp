#include "asn1/mapping/table.hpp"

#include "shared/log.hpp"

namespace hnbgw::asn1::mapping {

IeRow IeRow::exactly_if(bool (*test)(const void* message)) const {
    IeRow row = *this;
    row.condition = test;
    return row;
}

IeRow IeRow::echoing(std::uint16_t request_id) const {
    IeRow row = *this;
    row.echoed_id = request_id;
    return row;
}

IeRow IeRow::dispensable() const {
    IeRow row = *this;
    row.is_dispensable = true;
    return row;
}

const IeRow* MessageRow::find(std::size_t container, std::optional<std::uint16_t> id) const {
    for (const IeRow& ie : ies) {
        if (ie.id == id && ie.container() == container) {
            return &ie;
        }
    }
    return nullptr;
}

const MessageRow* MessageTable::find(PduKind kind, std::uint8_t code) const {
    for (const MessageRow& row : messages) {
        if (row.header.code == code && row.header.kind == kind) {
            return &row;
        }
    }
    return nullptr;
}

const MessageRow& MessageTable::at(std::size_t index) const {
    const MessageRow& row = messages.at(index);
    if (row.index != index) {
        throw std::logic_error("a message table is not in the order of its variant");
    }
    return row;
}

const per::Catalogue::Entry& MessageTable::entry(const MessageRow& row) const {
    return *syntax.message(row.header.kind, row.header.code);
}

const per::Catalogue& MessageTable::ies_of(const MessageRow& row) const {
    return entry(row).type == &per::framing().private_message ? syntax.private_ies : syntax.ies;
}

std::string_view MessageTable::name_of(const MessageRow& row) const {
    return &ies_of(row) == &syntax.private_ies ? syntax.private_ies.find(row.ies[0].id)->name
                                               : entry(row).name;
}

const Value& MessageTable::content_of(const MessageRow& row, const IeRow& ie, const Value& field) const {
    const Value& open = field[per::part::value];
    return ie.carriage->opened ? open.open(ies_of(row).type_of(ie.id)) : open;
}

void MessageTable::fill(Value& open, const MessageRow& row, const IeRow& ie, const void* message) const {
    if (!ie.carriage->opened) {
        return ie.carriage->write(open, ie.member_of(message));
    }
    Value& content = open.arena->make(ies_of(row).type_of(ie.id));
    ie.carriage->write(content, ie.member_of(message));
    open.close(content);
}

Bytes MessageTable::encode(const MessageRow& row, const void* message) const {
    try {
        per::Arena arena;
        Value& tree = arena.make(*entry(row).type);
        tree.put(per::part::ies);
        for (const IeRow& ie : row.ies) {
            if (ie.carriage != nullptr &&
                (ie.presence == Presence::mandatory || !ie.carriage->absent(ie.member_of(message)))) {
                fill(per::append_field(tree.put(ie.container()), ie.id, ie.criticality), row, ie, message);
            }
        }
        return to_bytes(per::encode_pdu(syntax, row.header, tree));
    } catch (const Malformed& fault) {
        return unencodable(name_of(row), fault);
    }
}

Bytes unencodable(std::string_view name, const Malformed& fault) {
    log::error("cannot encode {}: {}", name, fault.what());
    return {};
}

}  // namespace hnbgw::asn1::mapping
