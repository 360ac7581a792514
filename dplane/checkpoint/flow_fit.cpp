#include "dplane/checkpoint/flow_fit.hpp"

namespace hnbgw::dplane {

FlowFit::FlowFit(const UserPlaneSettings& settings) : settings_(settings) {
    unsigned index = 0;
    for (const PortSettings& port : settings.ports) {
        for (const IpPrefix& prefix : port.addresses) {
            for (const Side side : both_sides) {
                if (port.faces != (side == Side::cell ? PortRole::core : PortRole::cells)) {
                    facing_[side].indices.emplace(prefix.address, index);
                    (prefix.address.is_v4() ? facing_[side].has_v4 : facing_[side].has_v6) = true;
                }
            }
            ++index;
        }
    }
}

Result<PerSide<AddressIndex>, std::string_view> FlowFit::place(const SavedFlow& flow,
                                                               std::size_t kept) const {
    using Misfit = tl::unexpected<std::string_view>;
    PerSide<AddressIndex> addresses;
    for (const Side side : both_sides) {
        const auto found = facing_[side].indices.find(flow.local[side].address);
        if (found == facing_[side].indices.end()) {
            return Misfit("its address is gone");
        }
        if (flow.record.kind != FlowKind::gtpu &&
            !is_usable_rtp_port(settings_, flow.local[side].association)) {
            return Misfit("its RTP port is outside the range");
        }
        addresses[side] = found->second;
    }
    // A tunnel may have followed its peer into the other family.
    for (const Leg* leg : {&flow.record.core, &flow.record.serving, &flow.record.target}) {
        const Facing& facing = leg == &flow.record.core ? facing_.core : facing_.cell;
        if (leg->signalled && !(leg->address.is_v4() ? facing.has_v4 : facing.has_v6)) {
            return Misfit("no address is of its peer's family");
        }
    }
    if (kept >= settings_.max_bearers) {
        return Misfit("userplane.max_bearers is too low");
    }
    return addresses;
}

}  // namespace hnbgw::dplane
