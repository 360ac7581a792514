#include "cplane/iuh/iuh_server.hpp"

#include "cplane/runtime/memory_reserve.hpp"

namespace hnbgw {

void IuhServer::on_up(sctp::AssociationId association, const sctp::Endpoint& peer) {
    if (peer.addresses.empty() || !room.has_memory_in(cells.all())) {
        return transport.close(association);
    }
    log::debug("association from {}", SocketAddress{peer.addresses.front(), peer.port});
    deadlines.start(cells.add(association, peer), settings.timers.registration);
}

void IuhServer::on_addresses(sctp::AssociationId association, const sctp::Endpoint& peer) {
    Cell* cell = cells.find(association);
    if (cell == nullptr || peer.addresses.empty()) {
        return;
    }
    cells.changed(*cell).peer = peer;
    if (cell->registration) {
        if (const auto admitted = access.admit_cell(*cell->registration, peer); !admitted) {
            registration.deregister(*cell, admitted.error().cause);
            run_follow_ups();
        }
    }
}

Cell* IuhServer::sender(sctp::AssociationId association, std::size_t bytes) {
    Cell* cell = cells.find(association);
    if (cell != nullptr) {
        // These arrive while the message is decoded.
        prefetch(cell->peer.addresses.data());
        prefetch(about(*cell).cell.data());
        counters.add(Count::iuh_messages_received);
        room.charge(cell->throttle, bytes);
    }
    return cell;
}

void IuhServer::on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) {
    relocation_log.message_read_at = Clock::now();
    Cell* cell = sender(association, message.size());
    if (cell == nullptr) {
        return;
    }
    const std::uint64_t draws = MemoryReserve::draws();
    if (const auto protocol = protocols_.find(ppid); protocol != protocols_.end()) {
        protocol->second.on_message(*cell, message);
    } else {
        counters.add(Count::iuh_messages_unexpected);
        log::debug(about(*cell), "dropped a message of payload protocol {}", ppid);
    }
    // Something has to go before the reserve is spent, and a cell that takes much is the likeliest to be hit.
    if (MemoryReserve::draws() != draws && !room.has_memory(true)) {
        registration.deregister(*cell, hnbap::Cause::overload);
    }
    run_follow_ups();
}

void IuhServer::on_oversized(sctp::AssociationId association, std::uint32_t ppid) {
    if (const Cell* cell = sender(association, settings.iuh.max_message_bytes)) {
        counters.add(Count::iuh_messages_refused);
        log::warning(about(*cell), "refused a message longer than iuh.max_message_bytes");
        if (const auto protocol = protocols_.find(ppid); protocol != protocols_.end()) {
            send.to_cell(*cell, ppid, protocol->second.answer_to_oversized);
        }
    }
}

void IuhServer::on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) {
    if (Cell* cell = cells.find(association)) {
        on_lost(*cell, "it has restarted");
        if (!peer.addresses.empty()) {
            cells.changed(*cell).peer = peer;
        }
        run_follow_ups();
    }
}

void IuhServer::on_down(sctp::AssociationId association, std::string_view reason) {
    if (Cell* cell = cells.find(association)) {
        on_lost(*cell, reason);
        registration.remove(*cell);
        run_follow_ups();
    }
}

void IuhServer::on_lost(Cell& cell, std::string_view reason) {
    if (cell.registration) {
        counters.add(Count::cells_lost);
        log::warning(about(cell), "lost with {} UEs: {}", cell.ues.size, reason);
        registration.unregister(cell);
    }
}

}  // namespace hnbgw
