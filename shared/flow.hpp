#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "shared/address.hpp"
#include "shared/ids.hpp"

namespace hnbgw {

/// The user plane's handle on one bearer, both directions.
using FlowId = Id<struct FlowIdTag, std::uint32_t>;

enum class FlowKind : std::uint8_t {
    gtpu,             ///< Iu-PS
    rtp_support,      ///< Iu-CS with Iu-UP in support mode
    rtp_transparent,  ///< Iu-CS with no Iu-UP header
};

enum class Side : std::uint8_t { cell, core };
enum class TrafficClass : std::uint8_t { conversational, streaming, interactive, background };

/// Where a bearer's packets go: the address, and the TEID for GTP-U or the UDP port for RTP.
struct BearerEndpoint {
    IpAddress address;
    std::uint32_t association = 0;

    friend bool operator==(const BearerEndpoint&, const BearerEndpoint&) = default;
};

struct FlowQos {
    TrafficClass traffic_class = TrafficClass::background;
    /// In bits a second, 0 for no limit. Enforced only where policing is configured.
    std::uint64_t max_uplink_rate = 0;
    std::uint64_t max_downlink_rate = 0;

    friend bool operator==(const FlowQos&, const FlowQos&) = default;
};

/// One cell's end of a bearer.
struct CellLeg {
    /// Until `signalled`, only the address is set, and is where the cell is expected to be.
    BearerEndpoint endpoint;
    /// While false, GTP-U from that address is taken, and Iu-UP Initialisation from anywhere: some cells
    /// withhold their endpoint until it is acknowledged. The answer goes to where it came from.
    bool signalled = true;
    /// The cell is behind NAT, so its RTP port is learnt from its packets.
    bool behind_nat = false;
    /// The cell joins a running call and initialises Iu-UP anew. The gateway answers that itself, and
    /// from then on maps RFCIs and frame numbers between this leg and the core.
    bool answer_initialisation = false;
    /// The serving cell has been asked to modify the bearer and may move it before it answers. Iu-UP
    /// Initialisation is then taken from any port of its addresses.
    bool may_move = false;
    /// The cell's other addresses. Uplink is taken from these too.
    std::vector<IpAddress> aliases{};

    friend bool operator==(const CellLeg&, const CellLeg&) = default;
};

enum class Downlink : std::uint8_t { serving, both, target };

/// All that signalling decides about a flow. Workers see it replaced as a whole.
struct FlowState {
    BearerEndpoint core;
    CellLeg serving;
    /// The cell that a relocation has prepared. Its uplink is accepted at once.
    std::optional<CellLeg> target{};
    /// The endpoint just left. It gets no downlink, but uplink still on its way from there is relayed.
    std::optional<CellLeg> former{};
    Downlink downlink = Downlink::serving;
    FlowQos qos{};

    friend bool operator==(const FlowState&, const FlowState&) = default;
};

struct FlowChange {
    FlowId flow;
    FlowState state;
};

/// The gateway's own ends of a flow. They never change while it lives.
struct FlowEndpoints {
    BearerEndpoint uplink;    ///< Given to cells
    BearerEndpoint downlink;  ///< Given to the core
};

struct TrafficCounters {
    std::uint64_t uplink_packets = 0;
    std::uint64_t uplink_bytes = 0;
    std::uint64_t downlink_packets = 0;
    std::uint64_t downlink_bytes = 0;
    std::uint64_t voice_frames_lost = 0;  ///< Gaps in the uplink's RTP sequence
    std::uint64_t voice_frames_bad = 0;   ///< Uplink frames with a wrong CRC, or marked bad by the cell

    TrafficCounters& operator+=(const TrafficCounters& other);
    TrafficCounters& operator-=(const TrafficCounters& other);
    friend bool operator==(const TrafficCounters&, const TrafficCounters&) = default;
};

/// One frame format from a call's Iu-UP Initialisation, TS 25.415 6.6.2.3.4.1.
struct Rfci {
    std::uint8_t id = 0;
    std::vector<std::uint16_t> subflow_bits;

    friend bool operator==(const Rfci&, const Rfci&) = default;
};

}  // namespace hnbgw
