#pragma once

#include "dplane/flows/flow_entry.hpp"
#include "dplane/flows/rtp_stream.hpp"

// The state of a voice flow. All of it belongs to one worker, to which the others pass the call's packets.
// A field that outlasts one packet also belongs in dplane/checkpoint/call_state.cpp.

namespace hnbgw::dplane {

/// One direction of a call.
struct alignas(64) VoiceEntry {
    /// What the fast path expects in the RTP payload.
    enum class Payload : std::uint8_t { no_fast_path, opaque, iuup };

    RecordRef ref;
    FastPathRoute route;
    // As they lie in a header.
    std::uint16_t from_port = 0;
    std::uint16_t local_port = 0;
    std::uint16_t to_port = 0;
    AddressIndex local = 0;
    std::uint8_t dscp : 6 = 0;
    Payload payload : 2 = Payload::no_fast_path;
    RtpStream stream;
    Volume volume;
};
static_assert(sizeof(VoiceEntry) == 64);

/// Kept apart from the entry, which has no room for what is rare.
struct VoiceFaults {
    BasicCounter<std::uint32_t> lost;
    BasicCounter<std::uint32_t> bad;
};

/// An even UDP port of the gateway's for RTP. The next is RTCP's.
struct RtpPort {
    AddressIndex address = 0;
    std::uint16_t number = 0;
};

/// The way that a frame came, by which it can be answered without a next hop.
struct ReturnPath {
    PortIndex port = 0;
    MacAddress mac;
};

/// Where Initialisation came from before the cell has signalled that endpoint.
struct EarlyPeer {
    WireAddress address;
    std::uint16_t port = 0;
    LegSerial leg = 0;
    ReturnPath path;
    bool is_move = false;  ///< The leg still has its endpoint from before a modification
};

/// What the worker has learnt about one cell leg.
struct LegState {
    LegSerial serial = 0;
    // Behind NAT; zero until learnt.
    std::uint16_t rtp_port = 0;
    std::uint16_t rtcp_port = 0;
    /// Makes up for the downlink packets that the gateway has added or held back.
    std::uint16_t downlink_shift = 0;
    bool answered_by_gateway = false;
};

/// Follows the frames of one Initialisation procedure.
class InitialisationChain {
public:
    enum class Step : std::uint8_t { first, next, repeated };

    Step advance(const iuup::Frame& frame, bool more_follow) {
        if (is_repeat(frame)) {
            return Step::repeated;
        }
        last_ = fingerprint(frame, frame.control_number());
        return std::exchange(open_, more_follow) ? Step::next : Step::first;
    }
    [[nodiscard]] bool is_open() const { return open_; }
    [[nodiscard]] bool is_repeat(const iuup::Frame& frame) const {
        return fingerprint(frame, frame.control_number()) == last_;
    }
    /// The latest frame's number, if this one has its payload.
    [[nodiscard]] std::optional<std::uint8_t> number_echoed_by(const iuup::Frame& frame) const {
        for (std::uint8_t number = 0; number < iuup::control_numbers; ++number) {
            if (fingerprint(frame, number) == last_) {
                return number;
            }
        }
        return std::nullopt;
    }

    friend void fields(auto& archive, InitialisationChain& chain) { archive(chain.last_, chain.open_); }

private:
    static std::uint32_t fingerprint(const iuup::Frame& frame, std::uint8_t number) {
        // FNV-1a. The CRC's ten bits would take one new Initialisation in a thousand for a repeat.
        std::uint32_t hash = 0x811c9dc5U ^ number;
        for (const std::uint8_t octet : frame.payload()) {
            hash = (hash ^ octet) * 0x01000193U;
        }
        return hash;
    }

    std::uint32_t last_ = 0;
    bool open_ = false;
};

/// The Iu-UP of a cell whose Initialisation the gateway answered, and how it differs from the core's.
struct IuupMapping {
    static constexpr std::uint8_t unmapped = 0xff;
    using RfciMap = std::array<std::uint8_t, iuup::max_rfcis>;

    LegSerial id = 0;
    bool ready = false;
    /// Its Initialisation went end to end after all, so the rest means nothing.
    bool is_end_to_end = false;
    /// Data frames need no change.
    bool is_identity = false;
    iuup::PduType data_type = iuup::PduType::data_with_crc;
    std::uint8_t version = 1;
    /// Added to the numbers of the core's control frames, so that the cell's first is 0.
    std::optional<std::uint8_t> control_shift;
    InitialisationChain chain;
    PerSide<std::uint64_t> rfcis;  ///< A bit for each that the side has defined
    PerSide<RfciMap> from;         ///< From that side's RFCIs to the other's
};

/// One for each cell leg at most.
using IuupMappings = std::array<IuupMapping, 3>;

/// The gateway's part in an Initialisation that the core leaves unanswered.
struct ProxyInitialisation {
    static constexpr std::uint8_t most_repeats = 20;

    std::uint8_t unanswered : 2 = 0;  ///< How often the cell has sent its latest frame
    bool has_answered : 1 = false;
    std::uint8_t repeats_left : 5 = 0;
    ArrivalTime last_repeat = 0;
};

/// The Iu-UP instance as the core knows it.
struct CoreProtocol {
    struct Requester {
        LegSerial leg = 0;
        std::uint8_t number = 0;  ///< As the cell gave it
        bool is_gateway = false;
    };

    InitialisationChain chain;
    LegSerial initialiser = 0;  ///< Zero if it was the core
    bool initialised = false;
    bool acknowledged = false;
    iuup::PduType data_type = iuup::PduType::data_with_crc;
    std::uint8_t version = 1;
    std::uint8_t mappings_in_use = 0;

    // Control procedures that cells start.
    std::uint8_t last_request = iuup::control_numbers - 1;
    std::uint8_t request_shift = 0;
    LegSerial request_mapping = 0;
    std::array<Requester, iuup::control_numbers> requesters{};

    // Those that the core starts: a bit for each frame number.
    std::uint8_t bicast_requests = 0;
    std::uint8_t answered_requests = 0;

    ProxyInitialisation proxy;
    LegSerial rated_mapping = 0;   ///< The last that was compared with the core's highest rate
    bool is_rate_limited = false;  ///< By the gateway's own Rate Control
};

struct alignas(64) Call {
    Ownership ownership;
    PerSide<RtpPort> ports;  ///< Where each side sends to. Fixed while the flow lives
    Splicer splicer;
    std::array<LegState, 3> legs;
    EarlyPeer early;
    CoreProtocol protocol;
};
static_assert(sizeof(Call) == 128);

}  // namespace hnbgw::dplane
