#include "bench/load/traffic.hpp"

#include <rte_gtp.h>

#include <algorithm>
#include <random>
#include <utility>

#include "bench/load/roaming.hpp"
#include "bench/packets/packets.hpp"

namespace hnbgw::load {
namespace {

/// A GTP-U header, TS 29.281 5.1, and the start of what it carries.
struct [[gnu::packed]] StampedGpdu {
    static constexpr std::uint16_t version_and_type = 0x30ff;

    rte_be16_t start;
    rte_be16_t length;
    rte_be32_t teid;
    std::uint32_t flow;
    std::uint32_t sent_at;
    std::uint32_t check;

    [[nodiscard]] static StampedGpdu of(unsigned size, std::uint32_t teid, std::uint32_t flow,
                                        std::uint32_t sent_at) {
        return {rte_cpu_to_be_16(version_and_type),
                rte_cpu_to_be_16(size - sizeof(rte_gtp_hdr)),
                rte_cpu_to_be_32(teid),
                flow,
                sent_at,
                flow ^ sent_at ^ size};
    }
    friend bool operator==(const StampedGpdu&, const StampedGpdu&) = default;
};

/// RFC 3550 5.1. The flow is its SSRC.
struct [[gnu::packed]] RtpHeader {
    static constexpr std::uint16_t version_and_type = 0x8000 | 96;

    rte_be16_t start;
    rte_be16_t sequence;
    rte_be32_t timestamp;
    rte_be32_t ssrc;

    [[nodiscard]] static RtpHeader of(std::uint32_t flow, std::uint16_t sequence) {
        return {rte_cpu_to_be_16(version_and_type), rte_cpu_to_be_16(sequence),
                rte_cpu_to_be_32(sequence * packets::Rtp::ticks_per_frame), rte_cpu_to_be_32(flow + 1)};
    }
    [[nodiscard]] std::uint32_t flow() const { return rte_be_to_cpu_32(ssrc) - 1; }
    friend bool operator==(const RtpHeader&, const RtpHeader&) = default;
};

unsigned side_of(const Flow& flow) {
    return flow.from_core ? 1 : 0;
}

template <typename Header>
Header header_at(const std::uint8_t* at) {
    Header header;
    std::memcpy(&header, at, sizeof header);
    return header;
}

template <typename Header>
std::uint8_t* append(std::uint8_t* at, const Header& header) {
    std::memcpy(at, &header, sizeof header);
    return at + sizeof header;
}

}  // namespace

Traffic::Traffic(const Options& options, Flows flows)
    : flows_(std::move(flows.all)),
      opposites_(std::move(flows.opposites)),
      speech_(options.speech),
      mirror_(options.mirror),
      roams_(options.other_cell_address.has_value()),
      initialisation_(packets::initialisation({{{0, {81, 103, 60}}}})) {
    const auto between = [&](const IpAddress& source, const IpAddress& destination) {
        return Headers(source, destination, options.udp_checksums);
    };
    const auto add_routes = [&](const IpAddress& gateway, const IpAddress& cell) {
        routes_.push_back({{between(cell, gateway), between(options.core_address, gateway)},
                           {between(gateway, cell), between(gateway, options.core_address)}});
    };
    for (const IpAddress& gateway : flows.gateway_addresses) {
        add_routes(gateway, options.cell_address);
    }
    if (roams_) {
        add_routes(options.gateway_address, *options.other_cell_address);
    }
    payload_at_ = routes_.front().from.front().size();

    std::mt19937 random(1);
    std::generate(sizes_.begin(), sizes_.end(),
                  [&] { return options.sizes[random() % options.sizes.size()]; });
    std::generate(filler_.begin(), filler_.end(), std::ref(random));
    for (unsigned number = 0; number < speech_frames_.size(); ++number) {
        const Bytes frame = packets::speech(number, 0, to_bytes(ByteView(filler_).subspan(number, 31)));
        std::copy_n(frame.begin(), speech_size, speech_frames_[number].begin());
    }
}

unsigned Traffic::build(std::uint8_t* frame, std::uint32_t flow, std::uint32_t now) {
    const Headers& headers = routes_[flows_[flow].inbound_address].from[side_of(flows_[flow])];
    headers.begin(frame);
    std::uint8_t* const payload = frame + payload_at_;
    const unsigned size =
        payload_at_ + (speech_ ? build_speech(payload, flow) : build_g_pdu(payload, flow, now));
    headers.seal(frame, size, ports_of(flows_[flow]));
    return size;
}

unsigned Traffic::build_g_pdu(std::uint8_t* payload, std::uint32_t flow, std::uint32_t now) {
    const unsigned size = sizes_[next_size_++ % sizes_.size()] - payload_at_;
    std::memcpy(append(payload, StampedGpdu::of(size, flows_[flow].inbound, flow, now)), filler_.data(),
                size - sizeof(StampedGpdu));
    return size;
}

unsigned Traffic::build_speech(std::uint8_t* payload, std::uint32_t flow) {
    const std::uint16_t sequence = flows_[flow].sequence++;
    std::uint8_t* const content = append(payload, RtpHeader::of(flow, sequence));
    if (flows_[flow].needs_initialisation) [[unlikely]] {
        flows_[flow].needs_initialisation = false;
        return std::copy(initialisation_.begin(), initialisation_.end(), content) - payload;
    }
    return append(content, speech_frames_[sequence % speech_frames_.size()]) - payload;
}

/// A static call's peer has the port at which the gateway takes the opposite direction.
UdpPorts Traffic::ports_of(const Flow& flow) const {
    return speech_
               ? UdpPorts{static_cast<std::uint16_t>(flow.outbound), static_cast<std::uint16_t>(flow.inbound)}
               : UdpPorts{RTE_GTPU_UDP_PORT, RTE_GTPU_UDP_PORT};
}

bool Traffic::is_correct(ByteView frame) const {
    return speech_ ? is_correct_speech(frame.data(), frame.size())
                   : is_correct_g_pdu(frame.data(), frame.size());
}

bool Traffic::is_correct_g_pdu(const std::uint8_t* frame, unsigned size) const {
    if (size < payload_at_ + sizeof(StampedGpdu) || size > longest_frame) {
        return false;
    }
    const std::uint32_t flow = header_at<StampedGpdu>(frame + payload_at_).flow;
    return has_right_headers(frame, size, flow) && has_right_content(frame, size, flows_[flow].outbound);
}

bool Traffic::has_right_content(const std::uint8_t* frame, unsigned size, std::uint32_t teid) const {
    const unsigned filler_at = payload_at_ + sizeof(StampedGpdu);
    const auto header = header_at<StampedGpdu>(frame + payload_at_);
    return header == StampedGpdu::of(size - payload_at_, teid, header.flow, header.sent_at) &&
           std::memcmp(frame + filler_at, filler_.data(), size - filler_at) == 0;
}

Traffic::Arrival Traffic::follow(ByteView frame) {
    if (frame.size() < payload_at_ + sizeof(StampedGpdu) || frame.size() > longest_frame) {
        return Arrival::wrong;
    }
    const auto header = header_at<StampedGpdu>(&frame[payload_at_]);
    if (header.flow >= flows_.size() || !is_from_core(header.flow)) {
        return is_correct_g_pdu(frame.data(), frame.size()) ? Arrival::uplink : Arrival::wrong;
    }
    Flow& flow = flows_[header.flow];
    const std::uint32_t moves = rte_be_to_cpu_32(header.teid) >> moves_in_teid_at;
    const auto ahead = static_cast<std::uint8_t>(moves - flow.sequence);
    const bool goes_back = ahead > INT8_MAX;
    if (!routes_[moves % 2].to.front().holds(frame.data(), frame.size(), ports_of(flow)) ||
        !has_right_content(frame.data(), frame.size(), flow.outbound + (moves << moves_in_teid_at)) ||
        goes_back) {
        return Arrival::wrong;
    }
    const std::pair<std::uint32_t, std::uint32_t> identity(+header.flow, +header.sent_at);
    if (identity == latest_) {
        return ahead == 1 && !std::exchange(latest_is_copied_, true) ? Arrival::bicast_copy : Arrival::wrong;
    }
    latest_ = identity;
    latest_is_copied_ = false;
    if (ahead != 0) {
        moves_ += ahead;
        flow.sequence += ahead;
        flows_[opposites_[header.flow]].inbound_address = moves % 2;
    }
    return Arrival::downlink;
}

bool Traffic::is_correct_speech(const std::uint8_t* frame, unsigned size) const {
    const unsigned content_at = payload_at_ + sizeof(RtpHeader);
    if (size != content_at + speech_size) {
        return false;
    }
    const auto header = header_at<RtpHeader>(frame + payload_at_);
    const std::uint16_t sequence = rte_be_to_cpu_16(header.sequence);
    return has_right_headers(frame, size, header.flow()) &&
           header == RtpHeader::of(header.flow(), sequence) &&
           std::memcmp(frame + content_at, &speech_frames_[sequence % speech_frames_.size()], speech_size) ==
               0;
}

bool Traffic::has_right_headers(const std::uint8_t* frame, unsigned size, std::uint32_t flow) const {
    if (flow >= flows_.size()) {
        return false;
    }
    const Flow& known = flows_[flow];
    const Headers& headers = mirror_ ? routes_[known.inbound_address].from[side_of(known)]
                                     : routes_[known.outbound_address].to[1 - side_of(known)];
    return headers.holds(frame, size, ports_of(known));
}

std::optional<std::uint32_t> Traffic::sent_at(ByteView frame) const {
    if (speech_) {
        return std::nullopt;
    }
    const std::uint32_t time = header_at<StampedGpdu>(&frame[payload_at_]).sent_at;
    return time;
}

}  // namespace hnbgw::load
