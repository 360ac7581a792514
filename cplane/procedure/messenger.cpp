#include "cplane/procedure/messenger.hpp"

namespace hnbgw {

void Messenger::to_cell(const Cell& cell, std::uint32_t ppid, ByteView pdu) {
    if (!pdu.empty()) {
        counters.add(Count::iuh_messages_sent);
        // One stream, so that HNBAP and RUA stay in order with each other.
        transport.send(cell.association, ppid, 0, pdu);
    }
}

void Messenger::to_cell(const Cell& cell, const hnbap::Message& message) {
    log::debug(about(cell), "sending {}", hnbap::name_of(message));
    to_cell(cell, sctp::ppid::hnbap, asn1::Payload(hnbap::encode(message)));
}

void Messenger::to_cell(const Cell& cell, const rua::Message& message) {
    to_cell(cell, sctp::ppid::rua, asn1::Payload(rua::encode(message)));
}

void Messenger::to_cell(const Cell& cell, const ranap::Message& message) {
    to_cell(cell, rua::ConnectionlessTransfer{ranap::encode(message)});
}

void Messenger::to_ue(const Ue& ue, Domain domain, Bytes ranap) {
    to_cell(cells[ue.cell], rua::DirectTransfer{domain, ue.context, std::move(ranap)});
}

void Messenger::to_ue(const Connection& connection, Bytes ranap) {
    to_ue(ues[connection.ue], connection.domain, std::move(ranap));
}

void Messenger::disconnect(const Cell& cell, ContextId context, Domain domain, rua::Cause cause) {
    log::debug({.cell = about(cell).cell, .context = context}, "disconnecting {}: {}", domain, cause);
    to_cell(cell, rua::Disconnect{domain, context, cause});
}

void Messenger::to_core(const Connection& connection, ByteView ranap) {
    if (!ranap.empty()) {
        counters.add(Count::core_messages_sent);
        sccp.send(connection.reference, ranap);
    }
}

void Messenger::to_core(const Connection& connection, const ranap::Message& message) {
    to_core(connection, ranap::encode(message));
}

void Messenger::to_core(const CoreNode& node, const ranap::Message& message) {
    log::debug("sending {} to {}", ranap::name_of(message), node.settings.name);
    counters.add(Count::core_messages_sent);
    sccp.send_unitdata(node.settings.point_code, ranap::encode(message));
}

log::Subject Messenger::about(const Cell& cell) {
    return {.cell = cell.registration ? std::string_view(cell.registration->identity) : std::string_view()};
}

log::Subject Messenger::about(const Ue& ue) const {
    return {.cell = about(cells[ue.cell]).cell, .context = ue.context, .imsi = ue.imsi};
}

log::Subject Messenger::about(const Connection& connection) const {
    return connection.ue ? about(ues[connection.ue]) : log::Subject{};
}

}  // namespace hnbgw
