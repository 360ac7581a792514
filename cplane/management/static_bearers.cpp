#include "cplane/management/static_bearers.hpp"

#include "shared/checkpoint/archive.hpp"
#include "shared/log.hpp"

namespace hnbgw::management {
namespace {

FlowState planned_state(const StaticPlan& plan, std::uint32_t number, const FlowEndpoints& own) {
    const auto end = [&](const StaticPeer& peer, const BearerEndpoint& arrival) {
        return BearerEndpoint{peer.address,
                              peer.first ? *peer.first + number * plan.step() : arrival.association};
    };
    return {.core = end(plan.core, own.uplink),
            .serving = {.endpoint = end(plan.cell, own.downlink)},
            .qos = {.traffic_class = plan.kind == FlowKind::gtpu ? TrafficClass::background
                                                                 : TrafficClass::conversational}};
}

}  // namespace

Result<> StaticBearers::restore() {
    return store_->restore(
        checkpoint::Kind::static_bearer, [this](checkpoint::Slot slot, ByteView record) -> Result<> {
            FlowId flow;
            FlowKind kind{};
            if (!checkpoint::Reader(record)(flow, checkpoint::up_to(kind, FlowKind::rtp_transparent))
                     .done() ||
                kinds_.contains(flow)) {
                return fail("the record of a static bearer in the checkpoint is damaged");
            }
            if (flows_.exists(flow)) {
                kinds_.emplace(flow, kind);
                slots_.emplace(flow, slot);
            } else {
                store_->erase(slot);
            }
            return {};
        });
}

Result<std::vector<FlowId>> StaticBearers::add(const StaticPlan& plan, std::uint32_t from,
                                               std::uint32_t count) {
    std::vector<FlowId> made;
    std::vector<FlowChange> changes;
    const auto undo = [&](const Error& error) {
        for (const FlowId flow : made) {
            flows_.destroy(flow);
        }
        return tl::unexpected(error);
    };
    for (std::uint32_t number = from; number < from + count; ++number) {
        // The gateway's own identifiers are known only once the flow exists. Until then others stand in.
        const BearerEndpoint unknown{.association = 2 * (number - from + 1)};
        const Result<FlowId> flow = flows_.create(plan.kind, planned_state(plan, number, {unknown, unknown}));
        if (!flow) {
            return undo(flow.error());
        }
        made.push_back(*flow);
        if (!plan.cell.first || !plan.core.first) {
            changes.push_back({*flow, planned_state(plan, number, flows_.endpoints(*flow))});
        }
    }
    if (const Result<> changed = flows_.change(changes); !changed) {
        return undo(changed.error());
    }
    checkpoint::Writer writer;
    for (const FlowId flow : made) {
        kinds_.emplace(flow, plan.kind);
        if (store_ != nullptr) {
            store_->put(slots_[flow], checkpoint::Kind::static_bearer,
                        writer.clear()(flow, static_cast<unsigned>(plan.kind)).record());
        }
    }
    ++unsettled_;
    flows_.after_grace([this] { --unsettled_; });
    return made;
}

bool StaticBearers::remove(FlowId flow) {
    if (kinds_.erase(flow) == 0) {
        return false;
    }
    if (auto record = slots_.extract(flow)) {
        store_->erase(record.mapped());
    }
    flows_.destroy(flow);
    return true;
}

void StaticBearers::on_tunnel_lost(FlowId flow, Side side) {
    if (remove(flow)) {
        log::info("static bearer {} removed: its {} sent Error Indication", flow,
                  side == Side::cell ? "cell" : "core");
    } else {
        others_.on_tunnel_lost(flow, side);
    }
}

}  // namespace hnbgw::management
