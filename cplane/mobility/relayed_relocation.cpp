#include "cplane/mobility/relayed_relocation.hpp"

#include <algorithm>

#include "cplane/bearers/addresses.hpp"
#include "cplane/mobility/downlink_switch.hpp"
#include "cplane/mobility/report.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

namespace relayed = hnbap::relocation;

enum class Role : std::uint8_t { source, target };

/// The relocation that a message belongs to, if its sender has that role in it.
Relocation* relayed_relocation(State& state, const Cell& sender, Role role, const relayed::Header& header) {
    const Ue* ue = state.ues.find_named_by(sender, header.context);
    Relocation* relocation = ue != nullptr ? ue->relocation.get() : nullptr;
    if (relocation != nullptr && relocation->way == RelocationWay::private_messages &&
        relocation->target->global_id() == header.target &&
        (role == Role::target ? relocation->target == &sender
                              : ue->cell == &sender && relocation->target != &sender)) {
        return relocation;
    }
    state.counters.add(Count::iuh_messages_unexpected);
    return nullptr;
}

bool lists_rab(const std::vector<relayed::Rab>& rabs, Domain domain, RabId id) {
    return std::any_of(rabs.begin(), rabs.end(),
                       [&](const relayed::Rab& rab) { return rab.domain == domain && rab.id == id; });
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

/// Gives every RAB of the UE its uplink endpoint, also those that the source had nothing to say of.
Verdict<> add_uplink_endpoints(const State& state, const Ue& ue, std::vector<relayed::Rab>& rabs) {
    ue.for_each_connection([&](const Connection& connection) {
        for (const Bearer& bearer : connection.bearers) {
            if (bearer.carries_traffic() && !lists_rab(rabs, connection.domain, bearer.id) &&
                rabs.size() < max_rabs) {
                rabs.push_back({connection.domain, bearer.id});
            }
        }
    });
    for (relayed::Rab& rab : rabs) {
        Connection* connection = ue.connections[rab.domain];
        const Bearer* bearer = connection != nullptr ? connection->find_bearer(rab.id) : nullptr;
        if (bearer == nullptr) {
            return refuse(hnbap::Cause::semantic_error, "the UE has no such RAB");
        }
        rab.transport = uplink_transport(state, *bearer, rab.domain, bearer->core_form);
    }
    return {};
}

Verdict<> forward_request(State& state, Cell& source, Ue* ue, NamedCell named, relayed::Request request) {
    Cell* target = named.cell;
    if (ue == nullptr || request.header.source != source.global_id()) {
        return refuse(hnbap::Cause::semantic_error, "the sender does not serve that context");
    }
    if (target == nullptr) {
        return refuse(hnbap::Cause::hnb_not_registered,
                      named.ambiguous ? ambiguous_target : "the target is no other registered cell");
    }
    if (!can_keep_context(state, *ue, *target)) {
        return refuse(hnbap::Cause::semantic_error, "one of the cells made this Context-ID up");
    }
    if (!has_room_for_neighbour(state, source, target->association, opaque_octets(request))) {
        return refuse(hnbap::Cause::overload, "the target's send queue has no room for the request");
    }
    auto ready = add_uplink_endpoints(state, *ue, request.rabs).and_then([&] {
        return check_source_and_target(state, *ue, *target);
    });
    if (!ready) {
        return ready;
    }
    begin_relocation(state, *ue, *target, RelocationWay::private_messages, RelocationPhase::requested);
    if (ue->imsi) {
        request.identity = hnbap::UeIdentity::of(*ue->imsi);
    } else if (ue->identity.size > 0) {
        request.identity = ue->identity;
    }
    request.capabilities = ue->capabilities;
    request.membership = membership_on_arrival(state, *target, *ue);
    send_to_cell(state, *target, std::move(request));
    return {};
}

}  // namespace

void on_relayed_request(State& state, Cell& cell, const relayed::Request& request) {
    Ue* ue = state.ues.find(request.header.context, cell);
    const NamedCell named = neighbour_named(state, cell, request.header.target);
    const Cell* target = named.cell;
    if (const Relocation* running = target != nullptr ? relocation_towards(ue, *target) : nullptr;
        running != nullptr && running->way == RelocationWay::private_messages) {
        return;  // Repeated. A Failure would seem to be the answer to the first.
    }
    if (const auto done = forward_request(state, cell, ue, named, request); !done) {
        report_refusal(state, RelocationWay::private_messages, ue,
                       target != nullptr ? target->registration->identity : describe(request.header.target),
                       done.error().reason);
        send_to_cell(state, cell, relayed::Failure{request.header, done.error().cause});
    }
}

void on_relayed_response(State& state, Cell& cell, const relayed::Response& response) {
    Relocation* relocation = relayed_relocation(state, cell, Role::target, response.header);
    if (relocation == nullptr || relocation->phase != RelocationPhase::requested) {
        return;
    }
    if (!has_room_to_keep(state, opaque_octets(response))) {
        abort_relocation(state, *relocation, RelocationOutcome::failed, {.cause = hnbap::Cause::overload});
        return;
    }
    Ue& ue = *relocation->ue;
    std::vector<OfferedRab> rabs;
    for (const relayed::Rab& rab : response.rabs) {
        // The core may have released a RAB while the target was preparing it.
        Connection* connection = ue.connections[rab.domain];
        if (connection == nullptr) {
            continue;
        }
        relocation->taken[rab.domain].insert(rab.id);
        if (connection->find_bearer(rab.id) != nullptr) {
            rabs.push_back({rab.domain, rab.id, rab.transport.value_or(asn1::TransportInfo{})});
        }
    }
    if (const auto prepared = prepare_flows(state, ue, cell, rabs, Downlink::both); !prepared) {
        log::info(about(ue), "the target's Response is unusable: {}", prepared.error().reason);
        abort_relocation(state, *relocation, RelocationOutcome::failed, {.cause = prepared.error().cause});
        return;
    }
    relocation->phase = RelocationPhase::prepared;
    relayed::Response forwarded = without_endpoints(response);
    forwarded.header.source = ue.cell->global_id();
    after_switch(state, *ue.cell, [&state, forwarded = std::move(forwarded)](const Cell& source) {
        send_to_cell(state, source, forwarded);
    });
}

void on_relayed_commit(State& state, Cell& cell, const relayed::Commit& commit) {
    Relocation* relocation = relayed_relocation(state, cell, Role::source, commit.header);
    if (relocation == nullptr || relocation->phase != RelocationPhase::prepared) {
        return;
    }
    const bool is_first = !std::exchange(relocation->committed, true);
    if (has_room_for_neighbour(state, cell, relocation->target->association, opaque_octets(commit),
                               is_first)) {
        send_to_cell(state, *relocation->target, without_endpoints(commit));
    } else {
        abort_relocation(state, *relocation, RelocationOutcome::failed, {.cause = hnbap::Cause::overload});
    }
}

Verdict<> on_relayed_complete(State& state, Cell& cell, const relayed::Complete& complete) {
    const Ue* served = state.ues.find(complete.header.context, cell);
    if (served != nullptr && relocation_towards(served, cell) == nullptr) {
        return {};  // Repeated.
    }
    Relocation* relocation = relayed_relocation(state, cell, Role::target, complete.header);
    if (relocation == nullptr || relocation->phase == RelocationPhase::requested) {
        return refuse(hnbap::Cause::message_not_compatible_with_receiver_state, "the cell is not prepared");
    }
    if (!complete.rabs.empty()) {
        revert_flows(state, *relocation->ue,
                     [&](Domain domain, RabId id) { return !lists_rab(complete.rabs, domain, id); });
    }
    return complete_relocation(state, *relocation);
}

void on_relayed_failure(State& state, Cell& cell, const relayed::Failure& failure) {
    Relocation* relocation = relayed_relocation(state, cell, Role::target, failure.header);
    if (relocation != nullptr && relocation->phase != RelocationPhase::unconfirmed) {
        abort_relocation(state, *relocation, RelocationOutcome::failed,
                         {.target_knows = true, .cause = failure.cause});
    }
}

void on_relayed_cancel(State& state, Cell& cell, const relayed::Cancel& cancel) {
    if (Relocation* relocation = relayed_relocation(state, cell, Role::source, cancel.header)) {
        abort_relocation(state, *relocation, RelocationOutcome::cancelled,
                         {.source_knows = true, .cause = cancel.cause});
    }
}

void announce_relayed_abort(State& state, Relocation& relocation, const AbortNotice& notice) {
    const Cell& source = *relocation.ue->cell;
    const relayed::Header header{relocation.ue->context, source.global_id(), relocation.target->global_id()};
    if (!notice.target_knows) {
        send_to_cell(state, *relocation.target, relayed::Cancel{header, notice.cause});
    }
    if (notice.source_knows) {
        return;
    }
    const relayed::Failure failure{header, notice.cause};
    if (relocation.committed) {
        // Ahead of what was held for the UE.
        send_to_cell(state, source, failure);
    } else {
        // Behind any Response that still waits for its grace period.
        after_switch(state, source,
                     [&state, failure](const Cell& cell) { send_to_cell(state, cell, failure); });
    }
}

}  // namespace hnbgw
