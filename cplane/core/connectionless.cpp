#include "cplane/core/connectionless.hpp"

#include <algorithm>

#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {
namespace {

std::optional<Domain> domain_of(const ranap::Message& message) {
    return std::visit(
        [](const auto& any) -> std::optional<Domain> {
            if constexpr (requires { any.domain; }) {
                return any.domain;
            }
            return std::nullopt;
        },
        message);
}

/// For a message that is undecodable, or that the gateway has no procedure for. TS 25.413 clause 10.
std::optional<ranap::ErrorIndication> error_for_unhandled(ByteView pdu, bool decodable) {
    if (!decodable) {
        return error_for(pdu, ranap::Cause::transfer_syntax_error);
    }
    const ranap::Header header = *ranap::peek(pdu);
    if (header.kind != asn1::PduKind::initiating || header.criticality == asn1::Criticality::ignore) {
        return std::nullopt;
    }
    return error_for(pdu, header.criticality == asn1::Criticality::reject
                              ? ranap::Cause::abstract_syntax_error_reject
                              : ranap::Cause::abstract_syntax_error_ignore_and_notify);
}

}  // namespace

void Connectionless::on_core_unitdata(PointCode from, ByteView pdu) {
    counters.add(Count::core_messages_received);
    const auto message = ranap::decode(pdu);
    CoreNode* node = pools.find(from, message ? domain_of(*message) : std::nullopt);
    if (node == nullptr && message && std::holds_alternative<ranap::Paging>(*message)) {
        // Over Gs, an MSC pages through the SGSN.
        node = pools.find(from, Domain::ps);
    }
    if (node != nullptr && message && handle_from_node(*node, *message, pdu)) {
        return;
    }
    counters.add(Count::core_messages_refused);
    if (node == nullptr) {
        log::warning("dropped RANAP from {}, which is not a configured node of that domain", from);
        return;
    }
    log::warning("refused connectionless RANAP from {}: {}", node->settings.name,
                 message ? ranap::name_of(*message) : message.error().message);
    if (auto error = error_for_unhandled(pdu, message.has_value())) {
        error->domain = node->domain;
        error->rnc = global_rnc_id();
        send.to_core(*node, *error);
    }
}

void Connectionless::on_cell_unitdata(Cell& cell, ByteView pdu) {
    const auto message = ranap::decode(pdu);
    if (message && is_reset_too_many(cell, *message)) {
        counters.add(Count::resets_refused);
        send.to_cell(cell, *error_for(pdu, ranap::Cause::no_resource_available));
        return;
    }
    if (message && handle_from_cell(cell, *message)) {
        return;
    }
    counters.add(Count::iuh_messages_refused);
    log::warning(about(cell), "refused connectionless RANAP: {}",
                 message ? ranap::name_of(*message) : message.error().message);
    if (const auto error = error_for_unhandled(pdu, message.has_value())) {
        send.to_cell(cell, *error);
    }
}

void Connectionless::reduce_traffic(CoreNode& node, ranap::Overload overload) {
    // Only a cell hears a connection's priority class, so only cells can cut by it (TS 25.413 8.25.1).
    const bool for_some_classes = overload.priority_classes.has_value();
    const Duration step = settings.timers.overload_step;
    if (!(for_some_classes ? node.class_load : node.load).report(overload.steps.value_or(1), now(), step)) {
        return;
    }
    if (for_some_classes) {
        log::warning("{} is overloaded, and asks for less traffic of low priority", node.settings.name);
    } else {
        log::warning("{} is overloaded: {} of {} new connections are kept from it", node.settings.name,
                     node.load.level(now(), step), OverloadControl::all_steps);
    }
    if (pool_has_room(node.domain, for_some_classes)) {
        return;
    }
    overload.domain = node.domain;
    const Bytes transfer = rua::encode(rua::ConnectionlessTransfer{ranap::encode(overload)});
    for (const Cell* cell : cells.in_area(std::nullopt)) {
        send.to_cell(*cell, sctp::ppid::rua, transfer);
    }
}

/// Cells can hold phones back on the air, but only from a whole domain.
bool Connectionless::pool_has_room(Domain domain, bool for_some_classes) {
    const auto at_ease = [&](const OverloadControl& load) {
        return load.level(now(), settings.timers.overload_step) == 0;
    };
    return std::ranges::any_of(pools[domain].nodes, [&](const CoreNode& node) {
        return node.usable() && at_ease(node.load) && (!for_some_classes || at_ease(node.class_load));
    });
}

void Connectionless::note_error_indication(const log::Subject& subject, std::string_view sender,
                                           const ranap::ErrorIndication& error) {
    counters.add(Count::error_indications_received);
    log::warning(subject, "RANAP Error Indication from {}: {}", sender,
                 error.cause.value_or(ranap::Cause::unspecified));
}

/// Each of these makes the gateway look at all the cell's UEs. The burst is enough to name all their
/// connections.
bool Connectionless::is_reset_too_many(Cell& cell, const ranap::Message& message) {
    constexpr Rate reset_rate{50ms, 64};
    return (std::holds_alternative<ranap::Reset>(message) ||
            std::holds_alternative<ranap::ResetResource>(message)) &&
           !cell.resets.try_spend(reset_rate, now());
}

/// Both return false for a message that it has no procedure for.
bool Connectionless::handle_from_node(CoreNode& node, const ranap::Message& message, ByteView pdu) {
    if (const auto* paging = std::get_if<ranap::Paging>(&message)) {
        pagings.on_paging(node, *paging, pdu);
    } else if (std::holds_alternative<ranap::Reset>(message)) {
        nodes.on_reset(node);
    } else if (std::holds_alternative<ranap::ResetAcknowledge>(message)) {
        nodes.on_reset_acknowledge(node);
    } else if (const auto* reset = std::get_if<ranap::ResetResource>(&message)) {
        resets.on_from_core(node, *reset);
    } else if (const auto* overload = std::get_if<ranap::Overload>(&message)) {
        counters.add(Count::overloads_received);
        reduce_traffic(node, *overload);
    } else if (const auto* error = std::get_if<ranap::ErrorIndication>(&message)) {
        note_error_indication({}, node.settings.name, *error);
    } else {
        return std::holds_alternative<ranap::ResetResourceAcknowledge>(message);
    }
    return true;
}

bool Connectionless::handle_from_cell(Cell& cell, const ranap::Message& message) {
    if (const auto* reset = std::get_if<ranap::Reset>(&message)) {
        resets.on_reset_from_cell(cell, *reset);
    } else if (const auto* resources = std::get_if<ranap::ResetResource>(&message)) {
        resets.on_from_cell(cell, *resources);
    } else if (const auto* overload = std::get_if<ranap::Overload>(&message)) {
        counters.add(Count::overloads_received);
        cell.paging_load.report(overload->steps.value_or(1), now(), settings.timers.overload_step);
    } else if (const auto* error = std::get_if<ranap::ErrorIndication>(&message)) {
        note_error_indication(about(cell), "the cell", *error);
    } else {
        return false;
    }
    return true;
}

}  // namespace hnbgw
