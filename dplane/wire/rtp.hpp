#pragma once

#include <optional>

#include "dplane/wire/octets.hpp"
#include "shared/bytes.hpp"

/// RTP and RTCP, RFC 3550, as TS 25.414 5.1.3 uses them.
namespace hnbgw::dplane::rtp {

// RFC 3550 5.1
inline constexpr unsigned payload_type_at = 1;
inline constexpr unsigned sequence_at = 2;
inline constexpr unsigned timestamp_at = 4;
inline constexpr unsigned ssrc_at = 8;
inline constexpr unsigned header_size = 12;
inline constexpr std::uint8_t plain_version_2 = 0x80;  ///< No padding, extension or CSRC
inline constexpr std::uint8_t marker = 0x80;

/// A speech frame lasts 20 ms, and the clock runs at 16 kHz.
inline constexpr unsigned frame_milliseconds = 20;
inline constexpr std::uint32_t frame_ticks = 320;

struct Header {
    std::uint8_t marker_and_type = 0;
    std::uint16_t sequence = 0;
    std::uint32_t timestamp = 0;
    std::uint32_t ssrc = 0;

    [[nodiscard]] static Header read(const std::uint8_t* at) {
        return {at[payload_type_at], read16(at + sequence_at), read32(at + timestamp_at),
                read32(at + ssrc_at)};
    }

    void write(std::uint8_t* at) const {
        at[payload_type_at] = marker_and_type;
        write16(at + sequence_at, sequence);
        write32(at + timestamp_at, timestamp);
        write32(at + ssrc_at, ssrc);
    }
};

struct Packet {
    Octets whole;
    Octets payload;  ///< After any CSRC and extension, before any padding

    [[nodiscard]] static std::optional<Packet> parse(Octets datagram);
    [[nodiscard]] Header header() const { return Header::read(whole.data()); }
    /// Grows or shrinks the payload at its front, by moving the header. There must be room before it.
    void resize_payload(std::size_t size);
};

/// osmo-mgw sends this one octet to open the way through routers.
[[nodiscard]] inline bool is_keepalive(ByteView datagram) {
    return datagram.size() == 1 && datagram[0] == 0x23;
}

/// Of a packet's second octet. RFC 5761 4 sets these apart from RTP's payload types.
[[nodiscard]] constexpr bool is_rtcp_type(std::uint8_t octet) {
    return octet >= 192 && octet <= 223;
}
[[nodiscard]] bool is_rtcp(ByteView datagram);
/// Makes a compound RTCP packet speak for a stream whose SSRC and timestamps were changed on the way.
void translate_rtcp_sender(Octets compound, std::uint32_t from_ssrc, std::uint32_t to_ssrc,
                           std::uint32_t timestamp_shift);
/// Makes its reception reports about one stream speak of another, whose sequence numbers differ.
void translate_rtcp_reports(Octets compound, std::uint32_t from_ssrc, std::uint32_t to_ssrc,
                            std::uint16_t sequence_shift);

/// One RTP packet of an uplink multiplex, TS 25.444 5.3.2.2.1.
struct Multiplexed {
    std::uint16_t source_port = 0;
    std::uint16_t destination_port = 0;
    ByteView packet;
};
/// Takes the first packet off `rest`. Fails, and leaves `rest` alone, if it is cut short, compressed, or too
/// short for RTP.
[[nodiscard]] std::optional<Multiplexed> take_multiplexed(ByteView& rest);

}  // namespace hnbgw::dplane::rtp
