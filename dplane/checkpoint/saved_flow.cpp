#include "dplane/checkpoint/saved_flow.hpp"

#include "dplane/checkpoint/fields.hpp"
#include "dplane/flows/flow_store.hpp"

namespace hnbgw::dplane {

template <typename Archive>
void fields(Archive& archive, Leg& leg) {
    const unsigned flags = bit_field<unsigned>(
        archive, leg.present | leg.signalled << 1U | leg.behind_nat << 2U | leg.answer_initialisation << 3U,
        15);
    if (flags == 0) {
        return;
    }
    archive(leg.address, leg.association, leg.serial, leg.mapping);
    if constexpr (Archive::reads) {
        archive.require((flags & 1U) != 0);
        leg.present = 1;
        leg.signalled = flags >> 1U & 1U;
        leg.behind_nat = flags >> 2U & 1U;
        leg.answer_initialisation = flags >> 3U & 1U;
    }
}

template <typename Archive>
void fields(Archive& archive, FlowRecord& record) {
    const auto kind = bit_field<FlowKind>(archive, record.kind, FlowKind::rtp_transparent);
    const auto downlink = bit_field<Downlink>(archive, record.downlink, Downlink::target);
    const auto traffic_class =
        bit_field<TrafficClass>(archive, record.traffic_class, TrafficClass::background);
    const auto uplink_rate =
        bit_field<std::uint64_t>(archive, record.max_uplink_rate, FlowRecord::highest_rate);
    const auto downlink_rate =
        bit_field<std::uint64_t>(archive, record.max_downlink_rate, FlowRecord::highest_rate);
    const auto may_move = bit_field<bool>(archive, record.serving_may_move, true);
    const auto last_serial = bit_field<LegSerial>(archive, record.last_serial, UINT16_MAX);
    if constexpr (Archive::reads) {
        record.kind = kind;
        record.downlink = downlink;
        record.traffic_class = traffic_class;
        record.max_uplink_rate = uplink_rate;
        record.max_downlink_rate = downlink_rate;
        record.serving_may_move = may_move;
        record.last_serial = last_serial;
    }
    archive(record.core, record.serving, record.target, record.former);
}

void fields(auto& archive, SavedFlow& flow) {
    archive(flow.id, flow.uses, flow.local.cell.address, flow.local.cell.association, flow.local.core.address,
            flow.local.core.association, flow.record, flow.aliases);
}

namespace {

/// Workers rely on each cell leg having a serial of its own.
bool has_sound_legs(const FlowRecord& record) {
    std::array<LegSerial, 3> serials{};
    unsigned count = 0;
    for (const Leg* leg : record.cell_legs()) {
        if (leg->present && std::ranges::count(serials, leg->serial) != 0) {
            return false;
        }
        serials[count] = leg->serial;
        count += leg->present;
    }
    return record.core.signalled && record.serving.present &&
           (record.downlink == Downlink::serving || record.target.present);
}

bool has_sound_endpoints(const SavedFlow& flow) {
    if (FlowStore::is_call(flow.id)) {
        return flow.record.kind != FlowKind::gtpu && flow.local.cell != flow.local.core &&
               std::ranges::all_of(both_sides, [&](Side side) {
                   return flow.local[side].association % 2 == 0 && flow.local[side].association < UINT16_MAX;
               });
    }
    return flow.record.kind == FlowKind::gtpu && std::ranges::all_of(both_sides, [&](Side side) {
               return TeidScheme::can_name(flow.local[side].association, FlowStore::entry_of(flow.id, side));
           });
}

}  // namespace

void SavedFlow::write(checkpoint::Writer& writer) const {
    writer(*this);
}

std::optional<SavedFlow> SavedFlow::read(ByteView octets) {
    SavedFlow flow;
    const bool is_sound =
        checkpoint::Reader(octets)(flow).done() && has_sound_legs(flow.record) && has_sound_endpoints(flow);
    return is_sound ? std::optional(std::move(flow)) : std::nullopt;
}

std::optional<FlowId> SavedFlow::read_id(ByteView octets) {
    FlowId id;
    const bool is_sound =
        checkpoint::Reader(octets)(id).sound() && FlowStore::slot_number(id) < TableLayout::most_slots;
    return is_sound ? std::optional(id) : std::nullopt;
}

}  // namespace hnbgw::dplane
