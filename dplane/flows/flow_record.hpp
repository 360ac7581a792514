#pragma once

#include <array>
#include <boost/container/static_vector.hpp>

#include "dplane/routing/local_address.hpp"
#include "dplane/wire/ip.hpp"
#include "shared/flow.hpp"

namespace hnbgw::dplane {

/// One value for each side of the gateway.
template <typename T>
struct PerSide {
    T cell{};
    T core{};

    T& operator[](Side side) { return side == Side::cell ? cell : core; }
    const T& operator[](Side side) const { return side == Side::cell ? cell : core; }
};
inline constexpr std::array both_sides{Side::cell, Side::core};

/// Tells apart the cell legs that one flow has had, also when a cell comes back. Never zero.
using LegSerial = std::uint16_t;

/// A peer's end of a flow, and the way there.
struct Leg {
    WireAddress address;
    std::uint32_t association = 0;
    std::uint32_t hop : 20 = 0;
    std::uint32_t local : 8 = 0;  ///< The AddressIndex that packets to the peer come from
    std::uint32_t present : 1 = 0;
    std::uint32_t signalled : 1 = 0;
    std::uint32_t behind_nat : 1 = 0;
    std::uint32_t answer_initialisation : 1 = 0;
    LegSerial serial = 0;
    /// The leg whose Initialisation set this one's Iu-UP formats, or zero if they are the core's.
    LegSerial mapping = 0;

    [[nodiscard]] NextHopId next_hop() const { return NextHopId(hop); }
    [[nodiscard]] bool has_endpoint_of(const Leg& other) const {
        return present && other.present && address == other.address && association == other.association;
    }
};
static_assert(max_next_hops <= 1U << 20U);

using DownlinkLegs = boost::container::static_vector<const Leg*, 2>;

/// A FlowState as workers read it. Never changed once it is published.
struct alignas(64) FlowRecord {
    static constexpr std::uint64_t highest_rate = (std::uint64_t{1} << 40U) - 1;

    std::uint64_t max_uplink_rate : 40 = 0;
    std::uint64_t slot : 23 = 0;  ///< Among the tunnels, or among the calls
    bool serving_may_move : 1 = false;
    std::uint64_t max_downlink_rate : 40 = 0;
    std::uint64_t last_serial : 16 = 0;
    FlowKind kind : 2 = FlowKind::gtpu;
    Downlink downlink : 2 = Downlink::serving;
    TrafficClass traffic_class : 2 = TrafficClass::background;
    bool tapped : 1 = false;       ///< A capture wants its packets
    bool has_aliases : 1 = false;  ///< In the table's AliasStore
    Leg core;
    Leg serving;
    Leg target;
    Leg former;

    /// All but the legs' next hops and local addresses. Legs that go on from `previous` keep their identity.
    [[nodiscard]] static FlowRecord from(FlowKind kind, const FlowState& state, const FlowRecord* previous);
    /// Without the aliases.
    [[nodiscard]] FlowState state() const;

    /// In the order in which a sender is looked for. Some may not be present.
    [[nodiscard]] std::array<const Leg*, 3> cell_legs() const { return {&serving, &target, &former}; }
    [[nodiscard]] std::array<const Leg*, 4> legs() const { return {&core, &serving, &target, &former}; }
    [[nodiscard]] std::array<Leg*, 4> legs() { return {&core, &serving, &target, &former}; }
    /// The core, or the serving cell.
    [[nodiscard]] const Leg& peer(Side side) const { return side == Side::core ? core : serving; }
    [[nodiscard]] std::uint64_t max_rate_from(Side side) const {
        return side == Side::cell ? max_uplink_rate : max_downlink_rate;
    }

    [[nodiscard]] DownlinkLegs downlink_legs() const {
        if (downlink == Downlink::both && !target.has_endpoint_of(serving)) {
            return {&serving, &target};
        }
        return {downlink == Downlink::serving ? &serving : &target};
    }
    [[nodiscard]] DownlinkLegs signalled_downlink_legs() const {
        DownlinkLegs signalled;
        for (const Leg* leg : downlink_legs()) {
            if (leg->signalled) {
                signalled.push_back(leg);
            }
        }
        return signalled;
    }
};
static_assert(sizeof(FlowRecord) == 128);

}  // namespace hnbgw::dplane
