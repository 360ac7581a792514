#include "cplane/iurh/iurh_relay.hpp"

#include "cplane/iurh/neighbours.hpp"

namespace hnbgw {
namespace {

/// Null for a macro RNC too.
const asn1::GlobalCellId* cell_id_of(const std::optional<rna::Node>& node) {
    return node ? std::get_if<asn1::GlobalCellId>(&*node) : nullptr;
}

}  // namespace

void IurhRelay::on_up(sctp::AssociationId association, const sctp::Endpoint& peer) {
    if (peer.addresses.empty() || !room.has_memory_in(links.all())) {
        return transport.close(association);
    }
    deadlines.start(links.add(association, peer.addresses.front()), settings.timers.registration);
}

void IurhRelay::on_deadline(IurhLink& link) {
    const Cell* cell = owner_of(link);
    if (link.cell ? cell != nullptr && may_come_from(*cell, link.address)
                  : links.unnamed_at(link.address).size <= cells.count_at(link.address)) {
        transport.keep(link.association, true);
        return deadlines.start(link, settings.timers.registration);
    }
    counters.add(Count::iurh_associations_closed);
    log::info("closed the Iurh association of {}, which is no registered cell's", link.address);
    close(link);
}

void IurhRelay::close(IurhLink& link) {
    transport.close(link.association);
    on_down(link.association, {});
}

bool IurhRelay::may_come_from(const Cell& cell, const IpAddress& address) const {
    // The Iurh address is only the cell's own word, so it counts where a prefix vouches for it.
    return cell.has_address(address) ||
           (cell.registration->iurh_address == address && access.lists_bearer_address(cell, address));
}

Cell* IurhRelay::owner_of(const IurhLink& link) const {
    Cell* cell = link.cell ? cells.find(std::string_view(link.owner)) : nullptr;
    return cell != nullptr && cell->global_id() == link.cell ? cell : nullptr;
}

Cell* IurhRelay::identify(IurhLink& link, const rna::Message& message) {
    const auto named = rna::sender_of(message);
    const asn1::GlobalCellId* id = cell_id_of(named);
    const auto fits = [&](const Cell& any) {
        return (!named || (id != nullptr && any.global_id() == *id)) && may_come_from(any, link.address);
    };
    Cell* cell = link.cell || id == nullptr ? owner_of(link) : targets.only_cell(id->cell, fits).cell;
    if (cell == nullptr || !fits(*cell)) {
        return nullptr;
    }
    if (!link.cell) {
        if (IurhLink* replaced = links.of(cell->registration->identity)) {
            close(*replaced);
        }
        links.name(link, cell->global_id(), cell->registration->identity);
        transport.keep(link.association, true);
    }
    if (std::exchange(cell->iurh, link.association) != link.association) {
        cells.changed(*cell);
    }
    return cell;
}

IurhLink* IurhRelay::link_of(const Cell& cell) {
    IurhLink* named = links.of(cell.registration->identity);
    if (named != nullptr && cell.iurh == named->association) {
        return named;
    }
    std::vector<IpAddress> addresses = cell.peer.addresses;
    if (cell.registration->iurh_address && may_come_from(cell, *cell.registration->iurh_address)) {
        addresses.push_back(*cell.registration->iurh_address);
    }
    for (const IpAddress& address : addresses) {
        if (const auto unnamed = links.unnamed_at(address); unnamed.size == 1) {
            return &links[unnamed.first];
        }
    }
    return named != nullptr && owner_of(*named) == &cell && may_come_from(cell, named->address) ? named
                                                                                                : nullptr;
}

Result<void, rna::Cause> IurhRelay::forward(IurhLink& link, const rna::Message& message, ByteView pdu) {
    Cell* sender = identify(link, message);
    if (sender == nullptr) {
        return tl::unexpected(rna::Cause::message_not_compatible_with_receiver_state);
    }
    const auto addressee = rna::receiver_of(message);
    const asn1::GlobalCellId* id = cell_id_of(addressee);
    if (addressee && id == nullptr) {
        return tl::unexpected(rna::Cause::peer_rnc_not_available);  // There is no Iur, TS 25.467 5.9.4.
    }
    const Cell* receiver = id != nullptr ? targets.neighbour_named(*sender, *id).cell : nullptr;
    const IurhLink* onward = receiver != nullptr ? link_of(*receiver) : nullptr;
    if (onward == nullptr) {
        return tl::unexpected(rna::Cause::transport_resource_unavailable);
    }
    if (!may_be_neighbours(*sender, *receiver)) {
        return tl::unexpected(rna::Cause::unspecified);
    }
    // HNBAP has no message that cancels a relocation, but a source that gives up closes its Iurh connection.
    // The target's Relocation Complete may still be on its way, so the relocation is only marked.
    if (const auto* disconnect = std::get_if<rna::Disconnect>(&message)) {
        if (Relocation* relocation = relocations.towards(ues.find(disconnect->context, *sender), *receiver)) {
            relocation->set_abandoned(true);
        }
    }
    if (!room.for_neighbour(*sender, onward->association, pdu.size())) {
        return tl::unexpected(rna::Cause::transport_resource_unavailable);
    }
    counters.add(Count::iurh_messages_relayed);
    log::debug(about(*sender), "{} to {}", rna::name_of(message), receiver->registration->identity);
    transport.send(onward->association, sctp::ppid::rna, 0, pdu);
    return {};
}

void IurhRelay::answer_undeliverable(const IurhLink& link, const rna::Message& message, rna::Cause cause) {
    const auto reply = [&](const rna::Message& answer) {
        transport.send(link.association, sctp::ppid::rna, 0, rna::encode(answer));
    };
    const auto sender = link.cell ? std::optional<rna::Node>(*link.cell) : rna::sender_of(message);
    // All other messages are answers themselves.
    if (const auto* request = std::get_if<rna::SetupRequest>(&message)) {
        reply(rna::SetupFailure{.cause = cause, .sender = request->receiver, .receiver = request->sender});
    } else if (const auto* connect = std::get_if<rna::Connect>(&message)) {
        reply(rna::Disconnect{connect->context, rna::Cause::connect_failed, {}, connect->sender});
    } else if (const auto* transfer = std::get_if<rna::DirectTransfer>(&message)) {
        reply(rna::ErrorIndication{cause, {}, transfer->context, sender});
    } else if (std::holds_alternative<rna::ConnectionlessTransfer>(message)) {
        reply(rna::ErrorIndication{.cause = cause, .receiver = sender});
    }
}

void IurhRelay::on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView pdu) {
    IurhLink* link = links.find(association);
    if (link == nullptr) {
        return;
    }
    room.charge(link->throttle, pdu.size());
    const rna::Decoded decoded =
        ppid == sctp::ppid::rna ? rna::decode(pdu) : rna::Decoded{.reason = "not RNA"};
    if (!decoded.message) {
        counters.add(Count::iurh_messages_refused);
        log::warning("refused RNA from {}: {}", link->address, decoded.reason);
        if (!decoded.answer.empty()) {
            transport.send(association, sctp::ppid::rna, 0, decoded.answer);
        }
    } else if (const auto forwarded = forward(*link, *decoded.message, pdu); !forwarded) {
        counters.add(Count::iurh_messages_refused);
        log::info("could not relay {} from {}: {}", rna::name_of(*decoded.message), link->address,
                  forwarded.error());
        answer_undeliverable(*link, *decoded.message, forwarded.error());
    }
}

void IurhRelay::on_oversized(sctp::AssociationId association, std::uint32_t ppid) {
    if (IurhLink* link = links.find(association)) {
        room.charge(link->throttle, settings.iuh.max_message_bytes);
    }
    on_message(association, ppid, {});
}

void IurhRelay::on_down(sctp::AssociationId association, std::string_view /*reason*/) {
    if (IurhLink* link = links.find(association)) {
        if (Cell* cell = owner_of(*link); cell != nullptr && cell->iurh == association) {
            cells.changed(*cell).iurh.reset();
        }
        deadlines.stop(*link);
        deadlines.stop(link->throttle);
        links.remove(*link);
    }
}

}  // namespace hnbgw
