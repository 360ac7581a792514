#include "cplane/mobility/way_private_messages.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

namespace relayed = hnbap::relocation;

bool lists_rab(const std::vector<relayed::Rab>& rabs, Domain domain, RabId id) {
    return std::ranges::any_of(rabs, [&](const auto& rab) { return rab.domain == domain && rab.id == id; });
}

template <typename Message>
std::size_t opaque_octets(const Message& message) {
    std::size_t octets = message.ranap.size();
    for (const relayed::Rab& rab : message.rabs) {
        octets += rab.user_plane_state.size();
    }
    return octets;
}

/// Only the gateway may tell a cell where to send.
template <typename Message>
Message without_endpoints(Message message) {
    for (relayed::Rab& rab : message.rabs) {
        rab.transport.reset();
    }
    return message;
}

}  // namespace

Verdict<> PrivateMessageWay::on_message(Cell& cell, const relayed::Request& request) {
    Ue* ue = ues.find(request.header.context, cell);
    const NamedCell named = targets.neighbour_named(cell, request.header.target);
    const Cell* target = named.cell;
    if (const Relocation* running = target != nullptr ? relocations.towards(ue, *target) : nullptr;
        running != nullptr && running->kind() == RelocationWay::private_messages) {
        return {};  // Repeated. A Failure would seem to be the answer to the first.
    }
    if (const auto done = forward_request(cell, ue, named, request); !done) {
        control.report_refusal(
            RelocationWay::private_messages, ue,
            target != nullptr ? target->registration->identity : describe(request.header.target),
            done.error().reason);
        send.to_cell(cell, relayed::Failure{request.header, done.error().cause});
    }
    return {};
}

Verdict<> PrivateMessageWay::forward_request(Cell& source, Ue* ue, NamedCell named,
                                             relayed::Request request) {
    Cell* target = named.cell;
    if (ue == nullptr || request.header.source != source.global_id()) {
        return refuse(hnbap::Cause::semantic_error, "the sender does not serve that context");
    }
    if (target == nullptr) {
        return refuse(hnbap::Cause::hnb_not_registered,
                      named.ambiguous ? ambiguous_target : "the target is no other registered cell");
    }
    if (!can_keep_context(*ue, *target)) {
        return refuse(hnbap::Cause::semantic_error, "one of the cells made this Context-ID up");
    }
    if (!room.for_neighbour(source, target->association, opaque_octets(request))) {
        return refuse(hnbap::Cause::overload, "the target's send queue has no room for the request");
    }
    const auto check = [&] { return control.check(*ue, *target, RelocationWay::private_messages); };
    if (auto ready = add_uplink_endpoints(*ue, request.rabs).and_then(check); !ready) {
        return ready;
    }
    control.begin(*ue, *target, ByPrivateMessages{});
    if (ue->imsi) {
        request.identity = hnbap::UeIdentity::of(*ue->imsi);
    } else if (ue->identity.size > 0) {
        request.identity = ue->identity;
    }
    request.capabilities = ue->capabilities;
    request.membership = targets.membership_on_arrival(*target, *ue);
    send.to_cell(*target, std::move(request));
    return {};
}

/// Gives every RAB of the UE its uplink endpoint, also those that the source had nothing to say of.
Verdict<> PrivateMessageWay::add_uplink_endpoints(const Ue& ue, std::vector<relayed::Rab>& rabs) {
    connections.for_each_bearer(ue, [&](const Connection& connection, const Bearer& bearer) {
        if (bearer.carries_traffic() && !lists_rab(rabs, connection.domain, bearer.id) &&
            rabs.size() < max_rabs) {
            rabs.push_back({connection.domain, bearer.id});
        }
    });
    for (relayed::Rab& rab : rabs) {
        const Bearer* bearer = connections.find_bearer(ue, rab.domain, rab.id);
        if (bearer == nullptr) {
            return refuse(hnbap::Cause::semantic_error, "the UE has no such RAB");
        }
        rab.transport = addresses.uplink_transport(*bearer, rab.domain, bearer->core_form);
    }
    return {};
}

Verdict<> PrivateMessageWay::on_message(Cell& cell, const relayed::Response& response) {
    Relocation* relocation = relocation_of(cell, Role::target, response.header);
    if (relocation == nullptr || relocation->phase != RelocationPhase::requested) {
        return {};
    }
    if (!room.to_keep(opaque_octets(response))) {
        return abort(*relocation, hnbap::Cause::overload);
    }
    const Ue& ue = ues[relocation->ue];
    std::vector<OfferedRab> offered;
    for (const relayed::Rab& rab : response.rabs) {
        // The core may have released a RAB while the target was preparing it.
        if (ue.connections[rab.domain]) {
            relocation->take(rab.domain, rab.id);
        }
        if (connections.find_bearer(ue, rab.domain, rab.id) != nullptr) {
            offered.push_back({rab.domain, rab.id, rab.transport.value_or(asn1::TransportInfo{})});
        }
    }
    if (const auto prepared = downlink.prepare(ue, cell, offered, Downlink::both); !prepared) {
        log::info(about(ue), "the target's Response is unusable: {}", prepared.error().reason);
        return abort(*relocation, prepared.error().cause);
    }
    transit(relocation->phase, RelocationEvent::target_ready, ue);
    relayed::Response forwarded = without_endpoints(response);
    forwarded.header.source = cells[ue.cell].global_id();
    send_after_switch(cells[ue.cell], std::move(forwarded));
    return {};
}

Verdict<> PrivateMessageWay::on_message(Cell& cell, const relayed::Commit& commit) {
    Relocation* relocation = relocation_of(cell, Role::source, commit.header);
    if (relocation == nullptr || relocation->phase != RelocationPhase::prepared) {
        return {};
    }
    const Cell& target = cells[relocation->target];
    const bool is_first = !std::exchange(relocation->ue_sent_off, true);
    if (!room.for_neighbour(cell, target.association, opaque_octets(commit), is_first)) {
        return abort(*relocation, hnbap::Cause::overload);
    }
    send.to_cell(target, without_endpoints(commit));
    return {};
}

Verdict<> PrivateMessageWay::on_message(Cell& cell, const relayed::Complete& complete) {
    const Ue* served = ues.find(complete.header.context, cell);
    if (served != nullptr && relocations.towards(served, cell) == nullptr) {
        return {};  // Repeated.
    }
    Relocation* relocation = relocation_of(cell, Role::target, complete.header);
    if (relocation == nullptr || relocation->phase == RelocationPhase::requested) {
        return refuse(hnbap::Cause::message_not_compatible_with_receiver_state, "the cell is not prepared");
    }
    if (!complete.rabs.empty()) {
        downlink.revert(ues[relocation->ue],
                        [&](Domain domain, RabId id) { return !lists_rab(complete.rabs, domain, id); });
    }
    return control.complete(*relocation);
}

Verdict<> PrivateMessageWay::on_message(Cell& cell, const relayed::Failure& failure) {
    Relocation* relocation = relocation_of(cell, Role::target, failure.header);
    if (relocation != nullptr && relocation->phase != RelocationPhase::unconfirmed) {
        control.abort(*relocation, RelocationOutcome::failed, {.target_knows = true, .cause = failure.cause});
    }
    return {};
}

Verdict<> PrivateMessageWay::on_message(Cell& cell, const relayed::Cancel& cancel) {
    if (Relocation* relocation = relocation_of(cell, Role::source, cancel.header)) {
        control.abort(*relocation, RelocationOutcome::cancelled,
                      {.source_knows = true, .cause = cancel.cause});
    }
    return {};
}

void PrivateMessageWay::undo(Relocation& relocation, RelocationOutcome outcome, const AbortNotice& notice) {
    const Ue& ue = ues[relocation.ue];
    const Cell& source = cells[ue.cell];
    const Cell& target = cells[relocation.target];
    const relayed::Header header{ue.context, source.global_id(), target.global_id()};
    if (!notice.target_knows) {
        send.to_cell(target, relayed::Cancel{header, notice.cause});
    }
    if (!notice.source_knows && relocation.ue_sent_off) {
        send.to_cell(source, relayed::Failure{header, notice.cause});  // Ahead of what was held for the UE
    } else if (!notice.source_knows) {
        send_after_switch(source, relayed::Failure{header, notice.cause});  // Behind any Response that waits
    }
    SameContextWay::undo(relocation, outcome, notice);
}

Relocation* PrivateMessageWay::relocation_of(const Cell& sender, Role role, const relayed::Header& header) {
    const Ue* ue = ues.find_named_by(sender, header.context);
    Relocation* relocation = ue != nullptr ? relocations.get(ue->relocation) : nullptr;
    if (relocation != nullptr && relocation->kind() == RelocationWay::private_messages &&
        cells[relocation->target].global_id() == header.target &&
        (role == Role::target ? relocation->target == sender.id
                              : ue->cell == sender.id && relocation->target != sender.id)) {
        return relocation;
    }
    counters.add(Count::iuh_messages_unexpected);
    return nullptr;
}

Verdict<> PrivateMessageWay::abort(Relocation& relocation, hnbap::Cause cause) {
    control.abort(relocation, RelocationOutcome::failed, {.cause = cause});
    return {};
}

void PrivateMessageWay::send_after_switch(const Cell& cell, const hnbap::Message& message) {
    log::debug(about(cell), "sending {}", hnbap::name_of(message));
    const asn1::Payload pdu = hnbap::encode(message);
    waits.add(cell, Wait::SendHnbap{{pdu.begin(), pdu.end()}});
}

}  // namespace hnbgw
