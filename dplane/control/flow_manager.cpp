#include "dplane/control/flow_manager.hpp"

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {
namespace {

/// The legs that packets may be sent to.
template <typename Record>
auto routed_legs(Record& record) {
    boost::container::static_vector<decltype(&record.core), 3> legs;
    for (auto* leg : {&record.core, &record.serving, &record.target}) {
        if (leg->signalled) {
            legs.push_back(leg);
        }
    }
    return legs;
}

bool sends_downlink_to(const FlowRecord& record, const Leg& leg) {
    const DownlinkLegs legs = record.signalled_downlink_legs();
    return std::any_of(legs.begin(), legs.end(),
                       [&](const Leg* other) { return other->has_endpoint_of(leg); });
}

}  // namespace

Result<FlowId> FlowManager::create(FlowKind kind, const FlowState& state) {
    FlowRecord record = FlowRecord::from(kind, state, nullptr);
    const Aliases aliases = aliases_in(state);
    return check(record).and_then([&] {
        return kind == FlowKind::gtpu ? create_tunnel(record, aliases) : create_call(record, aliases);
    });
}

Result<> FlowManager::check(const FlowRecord& record) const {
    if (record.downlink != Downlink::serving && !record.target.present) {
        return fail("the downlink is to go to a target, but there is none");
    }
    const bool is_tunnel = record.kind == FlowKind::gtpu;
    for (const Leg* leg : routed_legs(record)) {
        if (!leg->address.is_unicast()) {
            return fail_to_reach("{} is not the address of a host", leg->address.address());
        }
        if (!is_tunnel && (leg->association == 0 || leg->association >= 0xffff)) {
            return fail_to_reach("{} is not a port for RTP", leg->association);
        }
        const std::uint16_t port = is_tunnel ? gtpu::port : leg->association;
        const auto loops = [&](std::uint16_t to) {
            return parts_.endpoints.is_own(leg->address, to) ||
                   parts_.endpoints.is_advertised(leg->address, to);
        };
        if (loops(port) || (!is_tunnel && loops(port + 1))) {
            return fail_to_reach("{} is the gateway's own, so packets would go round in a loop",
                                 SocketAddress{leg->address.address(), port});
        }
    }
    return {};
}

Result<AddressIndex> FlowManager::choose_address(const FlowRecord& record, Side side,
                                                 const AddressFilter& preferred) const {
    Network& network = parts_.network;
    const Leg& peer = record.peer(side);
    Result<AddressIndex> chosen = network.choose_address(side, peer.address.address(), preferred);
    // A cell may signal over one family and carry bearers over the other.
    for (const LocalAddress& local : network.addresses()) {
        if (chosen || peer.signalled) {
            break;
        }
        if (parts_.endpoints.faces(local.port, side)) {
            chosen = network.choose_address(side, local.address, preferred);
        }
    }
    // Whichever address a cell on another host may yet signal, this one is of no use to it.
    if (chosen && !peer.signalled && network.addresses()[*chosen].address.is_loopback() &&
        parts_.endpoints.address(*chosen).is_v4() == peer.address.is_v4()) {
        return network.check_reach(*chosen, peer.address.address()).map([&] { return *chosen; });
    }
    return chosen;
}

unsigned FlowManager::take_turn(unsigned& turn) const {
    return turn = (turn + 1) % parts_.network.worker_count();
}

Result<FlowId> FlowManager::create_tunnel(FlowRecord& record, const Aliases& aliases) {
    const AddressFilter of_its_worker = [this, worker = take_turn(tunnel_turn_)](AddressIndex index) {
        return parts_.network.steering(index).suits_tunnel(parts_.network.addresses()[index].address, worker);
    };
    const Result<AddressIndex> cell = choose_address(record, Side::cell, of_its_worker);
    const Result<AddressIndex> core = cell ? choose_address(record, Side::core, of_its_worker) : cell;
    if (!core) {
        return failure_of(core);
    }
    if (const Result<> routed = route(record, {*cell, *core}); !routed) {
        return failure_of(routed);
    }
    Result<FlowId> flow = parts_.store.add_tunnel(record, {*cell, *core}, aliases);
    if (flow) {
        track(nullptr, parts_.store.find(*flow));
    } else {
        parts_.counters.count(Notice::bearer_table_full);
        unroute(record);
    }
    return flow;
}

Result<FlowId> FlowManager::create_call(FlowRecord& record, const Aliases& aliases) {
    parts_.store.reclaim();
    const unsigned worker = take_turn(call_turn_);
    const Result<RtpPort> cell = open_port(record, Side::cell, worker);
    if (!cell) {
        return failure_of(cell);
    }
    const Result<RtpPort> core = open_port(record, Side::core, worker);
    if (!core) {
        abandon(*cell);
        return failure_of(core);
    }
    Result<FlowId> flow = route(record, {cell->address, core->address}).and_then([&] {
        return parts_.store.add_call(record, {*cell, *core}, aliases).or_else([&](const Error&) {
            parts_.counters.count(Notice::bearer_table_full);
            unroute(record);
        });
    });
    if (!flow) {
        abandon(*cell);
        abandon(*core);
    }
    return flow;
}

Result<RtpPort> FlowManager::open_port(const FlowRecord& record, Side side, unsigned worker) {
    // Other programs may hold some of the ports.
    constexpr unsigned spare_attempts = 16;
    Error error{"no RTP port is free: widen the range of RTP ports, or give the port more addresses"};
    for (std::size_t left = parts_.network.addresses().size() + spare_attempts; left > 0; --left) {
        const Result<AddressIndex> address = choose_address(record, side, {});
        if (!address) {
            return failure_of(address);
        }
        const PortFilter of_its_worker = parts_.network.steering(*address).ports_for_call(
            record.peer(side).address.address(), parts_.network.addresses()[*address].address, worker);
        if (const std::optional<RtpPort> port = parts_.store.take_port(*address, of_its_worker)) {
            const Result<> listening = listen(*port);
            if (listening) {
                return *port;
            }
            error = listening.error();
            parts_.store.give_back(*port);
        }
    }
    parts_.counters.count(Notice::rtp_ports_exhausted);
    return tl::unexpected(error);
}

Result<> FlowManager::listen(RtpPort port) {
    return parts_.network.listen(port.address, port.number).and_then([&] {
        return parts_.network.listen(port.address, port.number + 1).or_else([&](const Error&) {
            parts_.network.stop_listening(port.address, port.number);
        });
    });
}

void FlowManager::stop_listening(RtpPort port) {
    parts_.network.stop_listening(port.address, port.number);
    parts_.network.stop_listening(port.address, port.number + 1);
}

/// For a port that no flow was published on.
void FlowManager::abandon(RtpPort port) {
    stop_listening(port);
    parts_.store.give_back(port);
}

Result<> FlowManager::change(std::span<const FlowChange> changes) {
    if (Result<> reserved = parts_.store.reserve(changes.size()); !reserved) {
        parts_.counters.count(Notice::too_many_changes);
        return reserved;
    }
    prepared_.clear();
    for (const FlowChange& change : changes) {
        const Result<FlowRecord> record = prepare(change);
        if (!record) {
            std::for_each(prepared_.begin(), prepared_.end(), [&](const FlowRecord& done) { unroute(done); });
            return failure_of(record);
        }
        prepared_.push_back(*record);
        if (record->kind == FlowKind::gtpu) {
            expect_change(change.flow, *record);
        }
    }
    for (std::size_t i = 0; i < changes.size(); ++i) {
        const FlowId flow = changes[i].flow;
        const FlowRecord& before = *parts_.store.find(flow);
        const unsigned worker = before.kind == FlowKind::gtpu ? parts_.store.downlink_worker(flow) : 0;
        parts_.store.replace(flow, prepared_[i], aliases_in(changes[i].state));
        if (before.kind == FlowKind::gtpu) {
            track(&before, &prepared_[i]);
            send_end_markers(flow, before, worker);
        }
        unroute(before);
    }
    return {};
}

/// With many tunnels each of these is a cache miss, and this way they overlap.
void FlowManager::expect_change(FlowId tunnel, const FlowRecord& next) const {
    parts_.store.expect_change(tunnel);
    for (const Leg* leg : routed_legs(next)) {
        parts_.paths.expect(*leg);
    }
    const TunnelIndex::End end{static_cast<std::uint32_t>(next.slot), Side::cell};
    parts_.index.expect(end, next.serving);
    if (next.target.signalled) {
        parts_.index.expect(end, next.target);
    }
}

Result<FlowRecord> FlowManager::prepare(const FlowChange& change) {
    const FlowStore& store = parts_.store;
    const FlowRecord* const current = store.find(change.flow);
    if (current == nullptr) {
        return fail("there is no flow {}", change.flow);
    }
    FlowRecord record = FlowRecord::from(current->kind, change.state, current);
    const PerSide<AddressIndex> addresses{store.local_address(change.flow, Side::cell),
                                          store.local_address(change.flow, Side::core)};
    return check(record).and_then([&] { return route(record, addresses); }).map([&] { return record; });
}

void FlowManager::destroy(FlowId flow) {
    FlowStore& store = parts_.store;
    const FlowRecord* const record = store.find(flow);
    if (record == nullptr) {
        return;
    }
    store.remove(flow);
    if (record->kind == FlowKind::gtpu) {
        track(record, nullptr);
    } else {
        for (const Side side : both_sides) {
            stop_listening({store.local_address(flow, side),
                            static_cast<std::uint16_t>(store.local_association(flow, side))});
        }
    }
    unroute(*record);
}

Result<> FlowManager::restore(const SavedFlow& flow, PerSide<AddressIndex> addresses) {
    static const Aliases none;
    const Aliases& aliases = flow.aliases ? *flow.aliases : none;
    const PerSide<std::uint32_t> associations{flow.local.cell.association, flow.local.core.association};
    FlowRecord record = flow.record;
    if (Result<> routed = check(record).and_then([&] { return route(record, addresses); }); !routed) {
        return routed;
    }
    if (record.kind == FlowKind::gtpu) {
        parts_.store.restore_tunnel(flow.id, record, addresses, aliases, associations, flow.uses);
        track(nullptr, parts_.store.find(flow.id));
        return {};
    }
    const PerSide<RtpPort> ports{{addresses.cell, static_cast<std::uint16_t>(associations.cell)},
                                 {addresses.core, static_cast<std::uint16_t>(associations.core)}};
    return listen(ports.cell)
        .and_then(
            [&] { return listen(ports.core).or_else([&](const Error&) { stop_listening(ports.cell); }); })
        .map([&] { parts_.store.restore_call(flow.id, record, ports, aliases); })
        .or_else([&](const Error&) { unroute(record); });
}

Result<> FlowManager::route(FlowRecord& record, PerSide<AddressIndex> addresses) {
    for (Leg* leg : routed_legs(record)) {
        const Side side = leg == &record.core ? Side::core : Side::cell;
        if (Result<> routed = route(*leg, record.kind, side, addresses[side]); !routed) {
            unroute(record);
            return routed;
        }
    }
    return {};
}

Result<> FlowManager::route(Leg& leg, FlowKind kind, Side side, AddressIndex preferred) {
    const IpAddress peer = leg.address.address();
    Result<AddressIndex> local = preferred;
    // A tunnel is known on every address, so it can follow a peer into the other family. An RTP port cannot.
    if (kind == FlowKind::gtpu && parts_.endpoints.address(preferred).is_v4() != peer.is_v4()) {
        local = parts_.network.choose_address(side, peer, {});
    }
    return local.and_then([&](AddressIndex from) {
        return parts_.network.acquire_next_hop(from, peer).map([&](NextHopId hop) {
            leg.local = from;
            leg.hop = hop.value;
        });
    });
}

/// Workers may go on using the next hops for a grace period, which the network allows for.
void FlowManager::unroute(const FlowRecord& record) {
    for (const Leg* leg : routed_legs(record)) {
        if (leg->hop != 0) {
            parts_.network.release_next_hop(leg->next_hop());
        }
    }
}

/// Keeps the paths and the index in step with a tunnel.
void FlowManager::track(const FlowRecord* before, const FlowRecord* after) {
    if (after != nullptr) {
        for (const Leg* leg : routed_legs(*after)) {
            parts_.paths.use(*leg);
        }
    }
    if (before != nullptr) {
        for (const Leg* leg : routed_legs(*before)) {
            parts_.paths.release(*leg);
        }
    }
    for (const Side side : both_sides) {
        const Leg* const old_peer =
            before != nullptr && before->peer(side).signalled ? &before->peer(side) : nullptr;
        const Leg* const new_peer =
            after != nullptr && after->peer(side).signalled ? &after->peer(side) : nullptr;
        if (old_peer != nullptr && new_peer != nullptr && old_peer->has_endpoint_of(*new_peer)) {
            continue;
        }
        if (old_peer != nullptr) {
            parts_.index.erase({static_cast<std::uint32_t>(before->slot), side}, *old_peer);
        }
        if (new_peer != nullptr) {
            parts_.index.insert({static_cast<std::uint32_t>(after->slot), side}, *new_peer);
        }
    }
}

/// One on each path that the downlink has left, once the last G-PDU has gone there.
void FlowManager::send_end_markers(FlowId flow, const FlowRecord& before, unsigned worker) {
    if (!parts_.settings.end_marker) {
        return;
    }
    for (const Leg* old : before.signalled_downlink_legs()) {
        if (sends_downlink_to(*parts_.store.find(flow), *old)) {
            continue;
        }
        parts_.waiter.after_grace([this, flow, worker, leg = *old] {
            // After an immediate hand-back the marker would make the cell discard a live downlink.
            if (const FlowRecord* now = parts_.store.find(flow);
                now == nullptr || !sends_downlink_to(*now, leg)) {
                parts_.send(worker, {Command::Kind::end_marker, leg.address, leg.next_hop(),
                                     static_cast<AddressIndex>(leg.local), leg.association});
            }
        });
    }
}

std::optional<TunnelIndex::End> FlowManager::find_lost_tunnel(const Event& indication) const {
    return parts_.index.find(indication.sender, indication.number, [&](TunnelIndex::End end) {
        const FlowRecord& record = *parts_.store.find(FlowStore::tunnel_id(end.slot));
        const Leg& peer = record.peer(end.side);
        // A source cell may forget the tunnel before the handover is complete.
        const bool is_leaving = end.side == Side::cell && record.target.present;
        return peer.address == indication.sender && peer.association == indication.number && !is_leaving &&
               (indication.names_sender || peer.behind_nat) &&
               (indication.sides >> static_cast<unsigned>(end.side) & 1U) != 0;
    });
}

}  // namespace hnbgw::dplane
