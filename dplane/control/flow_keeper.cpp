#include "dplane/control/flow_keeper.hpp"

#include "dplane/checkpoint/call_state.hpp"
#include "shared/log.hpp"
#include "shared/prefetch.hpp"

namespace hnbgw::dplane {
namespace {

bool has_port_in_use(const FlowTable& table, const SavedFlow& call, PerSide<AddressIndex> addresses) {
    return std::ranges::any_of(both_sides, [&](Side side) {
        const RtpPort port{addresses[side], static_cast<std::uint16_t>(call.local[side].association)};
        return table.record(table.voice_entry(port).ref.read()) != nullptr;
    });
}

bool have_same_endpoints(const UserPlaneSettings& a, const UserPlaneSettings& b) {
    return a.ports == b.ports && a.rtp_port_min == b.rtp_port_min && a.rtp_port_max == b.rtp_port_max &&
           a.mux_port == b.mux_port;
}

}  // namespace

checkpoint::Slot& FlowKeeper::slot_of(FlowId flow) {
    if (flow.value >= slots_.size()) {
        slots_.resize(flow.value + 1);
    }
    return slots_[flow.value];
}

void FlowKeeper::for_each_flow(auto visit) const {
    for (const FlowId first : {FlowStore::call_id(0), FlowStore::tunnel_id(0)}) {
        for (std::uint32_t number = first.value; number < slots_.size(); number += 2) {
            if (!visit(FlowId(number))) {
                return;
            }
        }
    }
}

Result<> FlowKeeper::prepare(TableLayout& layout) {
    std::size_t calls = 0;
    const auto note = [&](checkpoint::Slot slot, ByteView record) -> Result<> {
        const std::optional<FlowId> flow = SavedFlow::read_id(record);
        if (!flow || std::exchange(slot_of(*flow), slot) != checkpoint::Slot()) {
            return fail("the record of a flow in the checkpoint is damaged");
        }
        calls += FlowStore::is_call(*flow) ? 1 : 0;
        std::uint32_t& slots = FlowStore::is_call(*flow) ? layout.calls : layout.tunnels;
        slots = std::max(slots, FlowStore::slot_number(*flow) + 1);
        return {};
    };
    return store_.restore(checkpoint::Kind::flow, note)
        .and_then([&] { return tables_.open(store_, settings_, addresses_, layout); })
        .and_then([&]() -> Result<> {
            return slots_.empty() || tables_.is_inherited()
                       ? tables_.expect_calls(calls)
                       : fail("the checkpoint has flows, but not the tables that they need");
        });
}

Result<> FlowKeeper::restore(const FlowTable& table, FlowStore& flows, FlowManager& manager) {
    const FlowFit fit(settings_);
    std::map<std::string, std::size_t, std::less<>> ended;
    std::optional<FlowId> damaged;
    const auto restore_one = [&](const SavedFlow& flow) {
        const bool is_call = FlowStore::is_call(flow.id);
        const auto addresses = fit.place(flow, flows.size());
        if (addresses && is_call && has_port_in_use(table, flow, *addresses)) {
            return false;
        }
        const Result<> restored =
            addresses ? manager.restore(flow, *addresses) : fail("{}", addresses.error());
        if (restored) {
            return !is_call || restore_call_state(table, flows, flow);
        }
        constexpr std::size_t most_reasons = 8;
        ++ended[ended.size() < most_reasons || ended.contains(restored.error().message)
                    ? restored.error().message
                    : "other reasons"];
        store_.erase(slots_[flow.id.value]);
        if (!is_call) {
            tables_.history().note_tunnel(FlowStore::slot_number(flow.id), flow.uses);
        }
        return true;
    };
    for_each_flow([&](FlowId id) {
        // Records lie in no order, so each is a cache miss.
        if (const std::uint32_t ahead = id.value + 16; ahead < slots_.size()) {
            store_.expect(slots_[ahead]);
        }
        if (slots_[id.value] != checkpoint::Slot()) {
            const std::optional<SavedFlow> flow = SavedFlow::read(store_.read(slots_[id.value]));
            damaged = flow && restore_one(*flow) ? std::nullopt : std::optional(id);
        }
        return !damaged;
    });
    if (damaged) {
        return fail("flow {} in the checkpoint is damaged", *damaged);
    }
    flows.finish_restore(tables_.history().uses(), tables_.history().freed_ports());
    tables_.finish_restore();
    for (const auto& [reason, count] : ended) {
        log::warning("{} of the bearers cannot be kept: {}", count, reason);
    }
    return {};
}

bool FlowKeeper::restore_call_state(const FlowTable& table, const FlowStore& flows, const SavedFlow& call) {
    const FlowRecord& record = *flows.find(call.id);
    const LocalAddress& facing_cell = addresses_[flows.local_address(call.id, Side::cell)];
    if (!tables_.read_snapshot(record.slot, snapshot_) ||
        !(snapshot_.empty() || load_call_state(table, record, snapshot_, facing_cell))) {
        return false;
    }
    for (const Side side : both_sides) {
        if (const std::optional<RtpStream> latest = tables_.inherited_stream(call.local[side])) {
            catch_up(table.voice_entry(table.call(record).ports[side]).stream, *latest, side);
        }
    }
    return true;
}

void FlowKeeper::expect_change(FlowId flow) const {
    prefetch(flow.value < slots_.size() ? &slots_[flow.value] : nullptr);
}

void FlowKeeper::note_change(FlowId flow) {
    store_.expect(slot_of(flow));
    if (changed_.empty() || changed_.back() != flow) {
        changed_.push_back(flow);
    }
}

void FlowKeeper::note_end(const FlowStore& flows, FlowId flow) {
    store_.erase(slot_of(flow));
    if (!FlowStore::is_call(flow)) {
        return tables_.history().note_tunnel(FlowStore::slot_number(flow), flows.uses(flow));
    }
    for (const Side side : both_sides) {
        tables_.history().note_port(flows.local_association(flow, side));
    }
}

void FlowKeeper::save(const FlowStore& flows) {
    for (const FlowId flow : changed_) {
        if (flows.find(flow) != nullptr) {
            describe_flow(flows, flow).write(writer_.clear());
            store_.put(slots_[flow.value], checkpoint::Kind::flow, writer_.record());
        }
    }
    changed_.clear();
}

SavedFlow FlowKeeper::describe_flow(const FlowStore& flows, FlowId flow) const {
    const auto local = [&](Side side) {
        return BearerEndpoint{addresses_[flows.local_address(flow, side)].address,
                              flows.local_association(flow, side)};
    };
    const FlowRecord& record = *flows.find(flow);
    return {flow,
            flows.uses(flow),
            {local(Side::cell), local(Side::core)},
            record,
            record.has_aliases ? std::optional(flows.aliases(flow)) : std::nullopt};
}

std::vector<FlowId> FlowKeeper::flows_ended_by(const FlowStore& flows, const UserPlaneSettings& next) const {
    if (have_same_endpoints(settings_, next) && flows.size() <= next.max_bearers) {
        return {};
    }
    const FlowFit fit(next);
    std::vector<FlowId> ended;
    std::size_t kept = 0;
    for_each_flow([&](FlowId flow) {
        if (flows.find(flow) != nullptr && fit.place(describe_flow(flows, flow), kept)) {
            ++kept;
        } else if (flows.find(flow) != nullptr) {
            ended.push_back(flow);
        }
        return true;
    });
    std::ranges::sort(ended);
    return ended;
}

}  // namespace hnbgw::dplane
