#include "cplane/mobility/iurh_relay.hpp"

#include "cplane/iuh/neighbours.hpp"
#include "cplane/iuh/throttle.hpp"
#include "cplane/mobility/relocation.hpp"
#include "cplane/mobility/targets.hpp"
#include "cplane/state/lookup.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

/// Null for a macro RNC too.
const asn1::GlobalCellId* cell_id_of(const std::optional<rna::Node>& node) {
    return node ? std::get_if<asn1::GlobalCellId>(&*node) : nullptr;
}

/// HNBAP has no message that cancels a relocation, but a source that gives up closes its Iurh connection.
/// The target's Relocation Complete may still be on its way, so the relocation is only marked.
void note_disconnect(State& state, const Cell& sender, const Cell& receiver, const rna::Message& message) {
    if (const auto* disconnect = std::get_if<rna::Disconnect>(&message)) {
        Relocation* relocation = relocation_towards(state.ues.find(disconnect->context, sender), receiver);
        if (relocation != nullptr && relocation->way == RelocationWay::tnl_update) {
            relocation->abandoned = true;
        }
    }
}

}  // namespace

void IurhRelay::on_up(sctp::AssociationId association, const sctp::Endpoint& peer) {
    if (peer.addresses.empty() || !has_memory_for_entry(state_, links_)) {
        state_.transport.close(association);
        return;
    }
    Link& link = links_[association];
    link.association = association;
    link.address = peer.addresses.front();
    Unnamed& unnamed = unnamed_[link.address];
    unnamed.links.push_back(link);
    ++unnamed.count;
    close_if_no_cells(link);
}

void IurhRelay::close_all() {
    std::vector<sctp::AssociationId> associations;
    for (const auto& entry : links_) {
        associations.push_back(entry.first);
    }
    for (const sctp::AssociationId association : associations) {
        state_.transport.close(association);
        forget(*links_.find(association));
    }
}

void IurhRelay::close_if_no_cells(Link& link) {
    state_.timers.start(link.idle, state_.settings.timers.registration, [this, &link] {
        const Cell* cell = owner_of(link);
        const bool in_use = link.cell
                                ? cell != nullptr && may_come_from(*cell, link.address)
                                : unnamed_.find(link.address)->count <= state_.cells.count_at(link.address);
        if (in_use) {
            state_.transport.keep(link.association, true);
            close_if_no_cells(link);
            return;
        }
        state_.counters.add(Count::iurh_associations_closed);
        log::info("closed the Iurh association of {}, which is no registered cell's", link.address);
        state_.transport.close(link.association);
        forget(link);
    });
}

bool IurhRelay::may_come_from(const Cell& cell, const IpAddress& address) const {
    // The Iurh address is only the cell's own word, so it counts where a prefix vouches for it.
    return cell.has_address(address) ||
           (cell.registration->iurh_address == address && state_.access.lists_bearer_address(cell, address));
}

Cell* IurhRelay::owner_of(const Link& link) const {
    Cell* cell = link.cell ? state_.cells.find(std::string_view(link.owner)) : nullptr;
    return cell != nullptr && cell->global_id() == link.cell ? cell : nullptr;
}

Cell* IurhRelay::identify(Link& link, const rna::Message& message) {
    const auto named = rna::sender_of(message);
    const asn1::GlobalCellId* id = cell_id_of(named);
    const auto fits = [&](const Cell& any) {
        return (!named || (id != nullptr && any.global_id() == *id)) && may_come_from(any, link.address);
    };
    Cell* cell = link.cell || id == nullptr ? owner_of(link) : only_cell(state_, id->cell, fits).cell;
    if (cell == nullptr || !fits(*cell)) {
        return nullptr;
    }
    if (!link.cell) {
        if (Link* replaced = find_pointer(named_, std::string_view(cell->registration->identity))) {
            state_.transport.close(replaced->association);
            forget(*replaced);
        }
        link.cell = cell->global_id();
        link.owner = cell->registration->identity;
        state_.transport.keep(link.association, true);
        leave_unnamed(link);
        named_.add(link.owner) = &link;
    }
    cell->iurh = link.association;
    return cell;
}

IurhRelay::Link* IurhRelay::link_of(const Cell& cell) {
    Link* named = find_pointer(named_, std::string_view(cell.registration->identity));
    if (named != nullptr && cell.iurh == named->association) {
        return named;
    }
    std::vector<IpAddress> addresses = cell.peer.addresses;
    if (cell.registration->iurh_address && may_come_from(cell, *cell.registration->iurh_address)) {
        addresses.push_back(*cell.registration->iurh_address);
    }
    for (const IpAddress& address : addresses) {
        if (Unnamed* unnamed = unnamed_.find(address); unnamed != nullptr && unnamed->count == 1) {
            return &unnamed->links.front();
        }
    }
    return named != nullptr && owner_of(*named) == &cell && may_come_from(cell, named->address) ? named
                                                                                                : nullptr;
}

Result<void, rna::Cause> IurhRelay::forward(Link& link, const rna::Message& message, ByteView pdu) {
    Cell* sender = identify(link, message);
    if (sender == nullptr) {
        return tl::unexpected(rna::Cause::message_not_compatible_with_receiver_state);
    }
    const auto addressee = rna::receiver_of(message);
    const asn1::GlobalCellId* id = cell_id_of(addressee);
    if (addressee && id == nullptr) {
        return tl::unexpected(rna::Cause::peer_rnc_not_available);  // There is no Iur, TS 25.467 5.9.4.
    }
    const Cell* receiver = id != nullptr ? neighbour_named(state_, *sender, *id).cell : nullptr;
    const Link* onward = receiver != nullptr ? link_of(*receiver) : nullptr;
    if (onward == nullptr) {
        return tl::unexpected(rna::Cause::transport_resource_unavailable);
    }
    if (!may_be_neighbours(*sender, *receiver)) {
        return tl::unexpected(rna::Cause::unspecified);
    }
    note_disconnect(state_, *sender, *receiver, message);
    if (!has_room_for_neighbour(state_, *sender, onward->association, pdu.size())) {
        return tl::unexpected(rna::Cause::transport_resource_unavailable);
    }
    state_.counters.add(Count::iurh_messages_relayed);
    log::debug(about(*sender), "{} to {}", rna::name_of(message), receiver->registration->identity);
    state_.transport.send(onward->association, sctp::ppid::rna, 0, pdu);
    return {};
}

void IurhRelay::answer_undeliverable(const Link& link, const rna::Message& message, rna::Cause cause) {
    const auto reply = [&](const rna::Message& answer) {
        state_.transport.send(link.association, sctp::ppid::rna, 0, rna::encode(answer));
    };
    const auto sender = link.cell ? std::optional<rna::Node>(*link.cell) : rna::sender_of(message);
    std::visit(
        Overloaded{
            [&](const rna::SetupRequest& request) {
                reply(rna::SetupFailure{
                    .cause = cause, .sender = request.receiver, .receiver = request.sender});
            },
            [&](const rna::Connect& connect) {
                reply(rna::Disconnect{connect.context, rna::Cause::connect_failed, {}, connect.sender});
            },
            [&](const rna::DirectTransfer& transfer) {
                reply(rna::ErrorIndication{cause, {}, transfer.context, sender});
            },
            [&](const rna::ConnectionlessTransfer& /*transfer*/) {
                reply(rna::ErrorIndication{.cause = cause, .receiver = sender});
            },
            [](const auto& /*itself_an_answer*/) {}},
        message);
}

void IurhRelay::on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView pdu) {
    Link* link = links_.find(association);
    if (link == nullptr) {
        return;
    }
    charge_message(state_, association, link->throttle, pdu.size());
    const rna::Decoded decoded =
        ppid == sctp::ppid::rna ? rna::decode(pdu) : rna::Decoded{.reason = "not RNA"};
    if (!decoded.message) {
        state_.counters.add(Count::iurh_messages_refused);
        log::warning("refused RNA from {}: {}", link->address, decoded.reason);
        if (!decoded.answer.empty()) {
            state_.transport.send(association, sctp::ppid::rna, 0, decoded.answer);
        }
    } else if (const auto forwarded = forward(*link, *decoded.message, pdu); !forwarded) {
        state_.counters.add(Count::iurh_messages_refused);
        log::info("could not relay {} from {}: {}", rna::name_of(*decoded.message), link->address,
                  forwarded.error());
        answer_undeliverable(*link, *decoded.message, forwarded.error());
    }
}

void IurhRelay::on_oversized(sctp::AssociationId association, std::uint32_t ppid) {
    if (Link* link = links_.find(association)) {
        charge_message(state_, association, link->throttle, state_.settings.iuh.max_message_bytes);
    }
    on_message(association, ppid, {});
}

void IurhRelay::on_restart(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) {
    // The relay keeps nothing of a cell's Iurh connections, and the same cell is behind the link.
}

void IurhRelay::on_down(sctp::AssociationId association, std::string_view /*reason*/) {
    if (Link* link = links_.find(association)) {
        forget(*link);
    }
}

void IurhRelay::leave_unnamed(Link& link) {
    link.unlink();
    if (--unnamed_.find(link.address)->count == 0) {
        unnamed_.erase(link.address);
    }
}

void IurhRelay::forget(Link& link) {
    if (link.cell) {
        named_.erase(link.owner);
        if (Cell* cell = owner_of(link); cell != nullptr && cell->iurh == link.association) {
            cell->iurh.reset();
        }
    } else {
        leave_unnamed(link);
    }
    links_.erase(link.association);
}

}  // namespace hnbgw
