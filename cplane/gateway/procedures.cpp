#include "cplane/gateway/procedures.hpp"

namespace hnbgw {

void Procedures::on_deadline(TimerId timer) {
    switch (const std::uint32_t number = timer.number(); timer.kind) {
        case TimerId::Kind::cell:
            cell_registration.on_deadline(s.cells[{number}]);
            break;
        case TimerId::Kind::ue:
            if (Ue& ue = s.ues[{number}]; ue.departure) {
                departures.on_deadline(ue);
            } else {
                releases.on_membership_expiry(ue);
            }
            break;
        case TimerId::Kind::connection:
            if (Connection& connection = s.connections[{number}]; connection.state == ConnectionState::open) {
                rabs.on_deadline(connection);
            } else if (connection.state == ConnectionState::allocating) {
                inbound.on_deadline(connection);
            } else {
                iu.on_release_timeout(connection);
            }
            break;
        case TimerId::Kind::relocation:
            control.on_deadline(s.relocations[{number}]);
            break;
        case TimerId::Kind::core_node:
            nodes.on_deadline(s.pools[timer.domain()].nodes[number]);
            break;
        case TimerId::Kind::held_paging:
            paging.on_deadline(s.pagings[timer.domain()].held.at(number));
            break;
        case TimerId::Kind::iurh_link:
            iurh.on_deadline(s.iurh_links[{number}]);
            break;
        case TimerId::Kind::reading:
            s.transport.set_reading(sctp::AssociationId(timer.owner), true);
            break;
    }
    run_follow_ups();
}

void Procedures::on_wait_over(const Wait& wait) {
    if (const Cell* cell = s.cells.find(wait.cell)) {
        std::visit(
            Overloaded{[&](const Wait::AnswerTnlUpdate& step) {
                           send.to_cell(*cell, hnbap::TnlUpdateResponse{step.context});
                       },
                       [&](const Wait::SendHnbap& step) { send.to_cell(*cell, sctp::ppid::hnbap, step.pdu); },
                       [&](const Wait::CommandSource& step) { by_ranap.resume(step); },
                       [&](const Wait::ReleaseContext& step) { by_tnl_update.resume(*cell, step); },
                       [&](const Wait::ContinueDeparture& step) { departures.resume(*cell, step); }},
            wait.step);
        run_follow_ups();
    }
}

void Procedures::run_follow_ups() {
    releases.follow_ended_connections();
    while (!s.follow_ups.others.empty()) {
        const auto next = std::move(s.follow_ups.others.front());
        s.follow_ups.others.pop_front();
        std::visit([this](const auto& work) { follow_up(work); }, next);
        releases.follow_ended_connections();
    }
}

void Procedures::follow_up(const EndLeftConnection& left) {
    Connection* connection = s.connections.find(left.connection);
    if (connection != nullptr && connection->left_by_source && connection->ue &&
        !s.ues[connection->ue].relocation) {
        iu.end(*connection, ConnectionEvent::cell_gone);
    }
}

void Procedures::follow_up(const ReplayRua& replay) {
    if (Cell* cell = s.cells.find(replay.cell)) {
        rua.on_message(*cell, replay.pdu);
    }
}

void Procedures::follow_up(const EndAfterFault& fault) {
    const auto* association = std::get_if<sctp::AssociationId>(&fault);
    const auto* reference = std::get_if<ss7::ConnectionRef>(&fault);
    const auto* key = std::get_if<ContextId>(&fault);
    Connection* connection = reference != nullptr ? s.connections.find(*reference) : nullptr;
    if (Ue* ue =
            key != nullptr ? s.ues.find(*key) : s.ues.get(connection != nullptr ? connection->ue : UeId())) {
        releases.release(*ue, hnbap::Cause::unspecified);
    } else if (connection != nullptr) {
        iu.end(*connection, ConnectionEvent::given_up);
    } else if (Cell* cell = association != nullptr ? s.cells.find(*association) : nullptr) {
        cell_registration.deregister(*cell, hnbap::Cause::unspecified);
    }
}

void Procedures::on_connect_request(ss7::ConnectionRef reference, PointCode from, ByteView data) {
    from_core.on_connect_request(reference, from, data);
    run_follow_ups();
}

void Procedures::on_data(ss7::ConnectionRef reference, ByteView data) {
    from_core.on_data(reference, data);
    run_follow_ups();
}

void Procedures::on_ended(ss7::ConnectionRef reference, ss7::EndReason reason) {
    from_core.on_ended(reference, reason);
    run_follow_ups();
}

void Procedures::on_unitdata(PointCode from, ByteView data) {
    connectionless.on_core_unitdata(from, data);
    run_follow_ups();
}

void Procedures::on_returned(PointCode to, ByteView data) {
    s.counters.add(Count::core_messages_returned);
    const auto header = ranap::peek(data);
    log::warning("{} could not be delivered to {}", header ? ranap::name_of(*header) : "a message", to);
}

void Procedures::on_undeliverable(PointCode to) {
    if (CoreNode* node = s.pools.find(to)) {
        nodes.on_undeliverable(*node);
        run_follow_ups();
    }
}

void Procedures::on_refused_on_the_way(PointCode to) {
    if (CoreNode* node = s.pools.find(to)) {
        nodes.on_refused_on_the_way(*node);
    }
}

void Procedures::on_reachability_changed() {
    nodes.follow_reachability();
    run_follow_ups();
}

/// It counts as an Overload of one step, TS 25.413 8.25.1.
void Procedures::on_congested(PointCode destination) {
    if (CoreNode* node = s.pools.find(destination)) {
        connectionless.reduce_traffic(*node, {});
    }
}

}  // namespace hnbgw
