#include "dplane/flows/flow_store.hpp"

#include <memory>

#include "shared/prefetch.hpp"

namespace hnbgw::dplane {

FlowStore::FlowStore(FlowTable& table, Grace& grace, const UserPlaneSettings& settings, std::size_t addresses,
                     unsigned workers)
    : table_(table),
      grace_(grace),
      limit_(settings.max_bearers),
      workers_(workers),
      tunnel_pool_(table.tunnel_slots()),
      call_pool_(table.calls_.size()),
      rtp_ports_(settings, addresses) {}

Result<std::uint32_t> FlowStore::take_slot(SlotPool& pool) {
    if (size_ >= limit_) {
        return fail("all {} bearers of userplane.max_bearers are in use", limit_);
    }
    if (const Result<> reserved = reserve(1); !reserved) {
        return failure_of(reserved);
    }
    const std::optional<std::uint32_t> number = pool.take();
    if (!number) {
        return fail("a worker has stalled: released bearers cannot be reused yet");
    }
    return *number;
}

void FlowStore::fill_slot(FlowId flow, const FlowRecord& record, PerSide<AddressIndex> addresses,
                          const Aliases& aliases) {
    for (std::deque<Slot>& slots = is_call(flow) ? calls_ : tunnels_; slots.size() <= slot_number(flow);) {
        slots.emplace_back();
    }
    Slot& filled = slot(flow);
    filled.record = write(record, aliases);
    filled.addresses = addresses;
    FlowRecord& written = table_.records_[filled.record];
    written.slot = slot_number(flow);
    if (table_.policy().police) {
        std::construct_at(&table_.policers(written));
    }
    ++size_;
}

Result<FlowId> FlowStore::add_tunnel(const FlowRecord& record, PerSide<AddressIndex> addresses,
                                     const Aliases& aliases) {
    return take_slot(tunnel_pool_).map([&](std::uint32_t number) {
        const FlowId flow = tunnel_id(number);
        fill_slot(flow, record, addresses, aliases);
        std::uint32_t& uses = slot(flow).uses;
        PerSide<std::uint32_t> teids;
        const auto draws_fit_teid = [&](Side side) {
            const std::uint32_t teid = teids[side] = table_.teids_.teid(entry_of(flow, side), uses);
            return teid != 0 && !table_.stray_teids_.has(entry_of(flow, side), teid) &&
                   table_.find_tunnel(teid).entry == nullptr;
        };
        do {
            ++uses;
        } while (!std::ranges::all_of(both_sides, draws_fit_teid));
        open_tunnel(flow, teids);
        return flow;
    });
}

void FlowStore::open_tunnel(FlowId flow, PerSide<std::uint32_t> teids) {
    const RecordIndex record = slot(flow).record;
    for (const Side side : both_sides) {
        // Stray packets make workers read the entry at any time, so it is not constructed as a whole.
        TunnelEntry& entry = table_.tunnel_entry(slot_number(flow), side);
        entry.teid = teids[side];
        entry.volume.packets.set(0);
        entry.volume.bytes.set(0);
        entry.non_owner_packets.store(0, std::memory_order_relaxed);
        entry.non_owner_bytes.store(0, std::memory_order_relaxed);
        // A lone worker is known to be the owner, so even its first packet can take the fast path.
        const WorkerId owner = workers_ == 1 ? 1 : no_worker;
        entry.ownership.give(owner);
        entry.ref.publish(
            record, entry.cache_route(table_.records_[record], side, table_.policy()) ? owner : no_worker);
    }
}

Result<FlowId> FlowStore::add_call(const FlowRecord& record, PerSide<RtpPort> ports, const Aliases& aliases) {
    return take_slot(call_pool_).map([&](std::uint32_t number) {
        fill_slot(call_id(number), record, {ports.cell.address, ports.core.address}, aliases);
        if (table_.snapshots()) {
            table_.snapshots().clear(number);
        }
        open_call(call_id(number), ports);
        return call_id(number);
    });
}

void FlowStore::open_call(FlowId flow, PerSide<RtpPort> ports) {
    std::construct_at(&table_.calls_[slot_number(flow)])->ports = ports;
    table_.formats().write(slot_number(flow), {});
    for (const Side side : both_sides) {
        VoiceEntry& entry = table_.voice_entry(ports[side]);
        entry.payload = VoiceEntry::Payload::no_fast_path;
        entry.stream = {};
        std::construct_at(&entry.volume);
        std::construct_at(&table_.faults(entry));
    }
    publish(flow, slot(flow).record);
}

void FlowStore::restore_tunnel(FlowId flow, const FlowRecord& record, PerSide<AddressIndex> addresses,
                               const Aliases& aliases, PerSide<std::uint32_t> teids, std::uint32_t uses) {
    tunnel_pool_.restore(slot_number(flow));
    fill_slot(flow, record, addresses, aliases);
    slot(flow).uses = uses;
    for (const Side side : both_sides) {
        std::uint32_t mask = table_.teids_.index_mask();
        while ((teids[side] & mask) != entry_of(flow, side)) {
            mask >>= 1U;
        }
        table_.narrowest_index_mask_ = std::min(table_.narrowest_index_mask_, mask);
    }
    open_tunnel(flow, teids);
}

void FlowStore::restore_call(FlowId flow, const FlowRecord& record, PerSide<RtpPort> ports,
                             const Aliases& aliases) {
    call_pool_.restore(slot_number(flow));
    fill_slot(flow, record, {ports.cell.address, ports.core.address}, aliases);
    open_call(flow, ports);
}

void FlowStore::finish_restore(std::span<const std::uint32_t> uses,
                               std::span<const std::uint16_t> freed_ports) {
    uses = uses.first(std::min(uses.size(), table_.tunnel_slots()));
    tunnels_.resize(std::max(tunnels_.size(), uses.size()));
    for (std::size_t number = 0; number < uses.size(); ++number) {
        if (tunnels_[number].record == 0) {
            tunnels_[number].uses = uses[number];
        }
    }
    // Reading the entries would make them all resident.
    std::vector<bool> is_taken(table_.voice_entries_.size());
    for (std::uint32_t number = 0; number < calls_.size(); ++number) {
        if (calls_[number].record != 0) {
            is_taken[table_.entry_of(ports(call_id(number)).cell)] = true;
            is_taken[table_.entry_of(ports(call_id(number)).core)] = true;
        }
    }
    rtp_ports_.restore([&](RtpPort port) -> bool { return is_taken[table_.entry_of(port)]; }, freed_ports);
}

std::optional<RtpPort> FlowStore::take_port(AddressIndex address, const PortFilter& preferred) {
    constexpr unsigned most_passed_over = 256;
    std::optional<RtpPort> port = rtp_ports_.take(address, preferred);
    for (unsigned passed = 0; port && passed < most_passed_over; ++passed) {
        if (!table_.stray_ports_.has(table_.entry_of(*port), port->number)) {
            break;
        }
        table_.stray_ports_.note(table_.entry_of(*port), 0);
        rtp_ports_.give_back(*port);
        port = rtp_ports_.take(address, preferred);
    }
    return port;
}

void FlowStore::add_pools(std::vector<PoolReport>& pools) const {
    const std::size_t records = table_.records_.size() - 1;
    pools.insert(pools.end(), {{"bearers", size_, limit_},
                               {"quarantine", tunnel_pool_.taken() + call_pool_.taken() - size_},
                               {"records", records - spare_records(), records},
                               rtp_ports_.usage()});
}

std::size_t FlowStore::spare_records() const {
    return free_records_.size() + table_.records_.size() - fresh_record_;
}

Result<> FlowStore::reserve(std::size_t records) {
    reclaim();
    if (spare_records() < records) {
        return fail("a worker has stalled: too many changes wait for it");
    }
    return {};
}

RecordIndex FlowStore::write(const FlowRecord& record, const Aliases& aliases) {
    RecordIndex index = 0;
    if (free_records_.empty()) {
        index = fresh_record_++;
    } else {
        index = free_records_.back();
        free_records_.pop_back();
    }
    table_.records_[index] = record;
    table_.records_[index].has_aliases = table_.aliases_.add(index, aliases);
    return index;
}

/// The uplink goes first: a call's worker takes the record from there for both directions.
void FlowStore::publish(FlowId flow, RecordIndex record) {
    for (const Side side : both_sides) {
        if (is_call(flow)) {
            table_.voice_entry(ports(flow)[side]).ref.publish(record);
            continue;
        }
        TunnelEntry& entry = table_.tunnel_entry(slot_number(flow), side);
        // From a new peer, packets may come in on another worker's queue.
        if (workers_ > 1) {
            entry.ownership.suspend();
        }
        entry.ref.publish(record);
    }
}

void FlowStore::replace(FlowId flow, const FlowRecord& record, const Aliases& aliases) {
    const RecordIndex successor = write(record, aliases);
    publish(flow, successor);
    retired_.push_back({grace_.start(), flow, std::exchange(slot(flow).record, successor), successor});
}

void FlowStore::set_tapped(FlowId flow, bool tapped) {
    if (const FlowRecord* const current = find(flow); current != nullptr && current->tapped != tapped) {
        FlowRecord record = *current;
        record.tapped = tapped;
        replace(flow, record, aliases_in(state(flow)));
    }
}

void FlowStore::remove(FlowId flow) {
    publish(flow, 0);
    retired_.push_back({grace_.start(), flow, std::exchange(slot(flow).record, 0), 0});
    --size_;
}

void FlowStore::reclaim() {
    for (; !retired_.empty() && grace_.has_ended(retired_.front().period); retired_.pop_front()) {
        free(retired_.front());
    }
}

void FlowStore::free(const Retired& retired) {
    const FlowId flow = retired.flow;
    if (table_.records_[retired.record].has_aliases) {
        table_.aliases_.remove(retired.record);
    }
    free_records_.push_back(retired.record);
    if (retired.successor == 0) {
        (is_call(flow) ? call_pool_ : tunnel_pool_).give_back(slot_number(flow));
        if (is_call(flow)) {
            rtp_ports_.give_back(ports(flow).cell);
            rtp_ports_.give_back(ports(flow).core);
        }
    } else if (workers_ > 1 && !is_call(flow) && slot(flow).record == retired.successor) {
        for (const Side side : both_sides) {
            table_.tunnel_entry(slot_number(flow), side).ownership.give(no_worker);
        }
    }
}

const FlowRecord* FlowStore::find(FlowId flow) const {
    const bool lives =
        slot_number(flow) < (is_call(flow) ? calls_ : tunnels_).size() && slot(flow).record != 0;
    return lives ? &table_.records_[slot(flow).record] : nullptr;
}

FlowState FlowStore::state(FlowId flow) const {
    const RecordIndex record = slot(flow).record;
    FlowState given = table_.records_[record].state();
    if (table_.records_[record].has_aliases) {
        put_aliases(given, table_.aliases_.of(record));
    }
    return given;
}

std::vector<FlowId> FlowStore::all_flows() const {
    std::vector<FlowId> flows;
    flows.reserve(size_);
    for (std::uint32_t number = 0; flows.size() < size_; ++number) {
        if (find(FlowId(number)) != nullptr) {
            flows.emplace_back(number);
        }
    }
    return flows;
}

AddressIndex FlowStore::local_address(FlowId flow, Side side) const {
    return slot(flow).addresses[side];
}

std::uint32_t FlowStore::local_association(FlowId flow, Side side) const {
    return is_call(flow) ? ports(flow)[side].number : table_.tunnel_entry(slot_number(flow), side).teid;
}

void FlowStore::expect_change(FlowId tunnel) const {
    for (const Side side : both_sides) {
        prefetch(&table_.tunnel_entry(slot_number(tunnel), side));
    }
}

unsigned FlowStore::downlink_worker(FlowId flow) const {
    const WorkerId owner = table_.tunnel_entry(slot_number(flow), Side::core).ownership.owner();
    return owner != no_worker && owner <= workers_ ? owner - 1 : 0;
}

TrafficCounters FlowStore::traffic(FlowId flow) const {
    if (is_call(flow)) {
        const VoiceEntry& up = table_.voice_entry(ports(flow).cell);
        const VoiceEntry& down = table_.voice_entry(ports(flow).core);
        return {up.volume.packets.get(), up.volume.bytes.get(),        down.volume.packets.get(),
                down.volume.bytes.get(), table_.faults(up).lost.get(), table_.faults(up).bad.get()};
    }
    const TunnelEntry& up = table_.tunnel_entry(slot_number(flow), Side::cell);
    const TunnelEntry& down = table_.tunnel_entry(slot_number(flow), Side::core);
    return {up.volume.packets.get() + up.non_owner_packets, up.volume.bytes.get() + up.non_owner_bytes,
            down.volume.packets.get() + down.non_owner_packets,
            down.volume.bytes.get() + down.non_owner_bytes};
}

std::vector<Rfci> FlowStore::rfcis(FlowId flow) const {
    std::vector<Rfci> rfcis;
    if (is_call(flow)) {
        for (const iuup::Format& format : table_.formats().read(slot_number(flow))) {
            rfcis.push_back({format.rfci, {format.bits.begin(), format.bits.begin() + format.subflows}});
        }
    }
    return rfcis;
}

}  // namespace hnbgw::dplane
