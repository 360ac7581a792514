#pragma once

#include "bench/load/flows.hpp"
#include "bench/load/headers.hpp"
#include "bench/load/link.hpp"

namespace hnbgw::load {

/// Builds the frames of the flows, and checks what the far end has made of them.
class Traffic {
public:
    enum class Arrival : std::uint8_t { wrong, uplink, downlink, bicast_copy };

    Traffic(const Options& options, Flows flows);

    [[nodiscard]] std::uint32_t flow_count() const { return flows_.size(); }
    [[nodiscard]] bool is_from_core(std::uint32_t flow) const { return flows_[flow].from_core; }
    /// About that of the frame which is built after `later` others.
    [[nodiscard]] unsigned upcoming_size(unsigned later) const {
        return sizes_[(next_size_ + later) % sizes_.size()];
    }
    void prefetch(std::uint32_t flow) const { __builtin_prefetch(&flows_[flow]); }

    /// Returns the size. A call's first uplink frame is its Iu-UP Initialisation.
    [[nodiscard]] unsigned build(std::uint8_t* frame, std::uint32_t flow, std::uint32_t now);
    /// Looks at every octet that a relay must set or keep.
    [[nodiscard]] bool is_correct(ByteView frame) const;
    /// `is_correct` for bearers that roam. Frames must be given in the order of their arrival.
    [[nodiscard]] Arrival follow(ByteView frame);
    [[nodiscard]] bool roams() const { return roams_; }
    /// That the downlinks of all bearers have been seen to make.
    [[nodiscard]] std::uint64_t moves() const { return moves_; }
    /// The `now` of a correct frame. Speech has no room for it.
    [[nodiscard]] std::optional<std::uint32_t> sent_at(ByteView frame) const;

private:
    /// The headers between one of the gateway's addresses and a cell, and the core.
    struct Routes {
        std::array<Headers, 2> from;
        std::array<Headers, 2> to;
    };
    static constexpr unsigned speech_size = 35;  // The Iu-UP header and 244 bits

    [[nodiscard]] unsigned build_g_pdu(std::uint8_t* payload, std::uint32_t flow, std::uint32_t now);
    [[nodiscard]] unsigned build_speech(std::uint8_t* payload, std::uint32_t flow);
    [[nodiscard]] bool is_correct_g_pdu(const std::uint8_t* frame, unsigned size) const;
    [[nodiscard]] bool has_right_content(const std::uint8_t* frame, unsigned size, std::uint32_t teid) const;
    [[nodiscard]] bool is_correct_speech(const std::uint8_t* frame, unsigned size) const;
    [[nodiscard]] UdpPorts ports_of(const Flow& flow) const;
    [[nodiscard]] bool has_right_headers(const std::uint8_t* frame, unsigned size, std::uint32_t flow) const;

    std::vector<Flow> flows_;
    std::vector<std::uint32_t> opposites_;
    std::vector<Routes> routes_;
    unsigned payload_at_;
    bool speech_;
    bool mirror_;
    bool roams_;
    std::uint64_t moves_ = 0;
    /// The flow and the time of the latest downlink, which a copy would follow at once.
    std::pair<std::uint32_t, std::uint32_t> latest_{UINT32_MAX, 0};
    bool latest_is_copied_ = false;
    std::array<std::uint16_t, 1024> sizes_{};
    unsigned next_size_ = 0;
    std::array<std::uint8_t, longest_frame> filler_{};
    /// By the low octet of the RTP sequence number.
    std::array<std::array<std::uint8_t, speech_size>, 256> speech_frames_{};
    Bytes initialisation_;
};

}  // namespace hnbgw::load
