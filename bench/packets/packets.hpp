#pragma once

#include <ostream>
#include <vector>

#include "shared/address.hpp"
#include "shared/flow.hpp"

/// Packets made and read slowly and plainly, with none of the user plane's code.
namespace hnbgw::packets {

[[nodiscard]] Bytes hex(std::string_view text);
[[nodiscard]] IpAddress ip(std::string_view text);
[[nodiscard]] Bytes operator+(Bytes front, const Bytes& back);
[[nodiscard]] Bytes big_endian(std::uint32_t value, unsigned octets);
[[nodiscard]] Bytes counting(std::size_t size, std::uint8_t first = 0);

struct Udp {
    SocketAddress from;
    SocketAddress to;
    Bytes payload;
    std::uint8_t tos = 0;

    friend bool operator==(const Udp&, const Udp&) = default;
    friend std::ostream& operator<<(std::ostream& out, const Udp& packet);
};
using Packets = std::vector<Udp>;

inline constexpr MacAddress gateway_mac{{2, 0, 0, 0, 0, 1}};
inline constexpr MacAddress router_mac{{2, 0, 0, 0, 0, 2}};

[[nodiscard]] std::uint16_t internet_checksum(ByteView octets);
/// The UDP header, with its checksum, and the payload.
[[nodiscard]] Bytes udp_datagram(const Udp& packet);

struct IpExtras {
    std::uint8_t protocol = 17;
    Bytes options{};             ///< IPv4
    std::uint16_t fragment = 0;  ///< IPv4: the flags and the offset
    std::uint16_t id = 0x1234;   ///< IPv4
    std::uint8_t hop_limit = 9;
};
/// Takes the addresses and the TOS from `packet`.
[[nodiscard]] Bytes ip_packet(const Udp& packet, const Bytes& content, const IpExtras& extras = {});
/// The same, from the router to the gateway.
[[nodiscard]] Bytes ip_frame(const Udp& packet, const Bytes& content, const IpExtras& extras = {});
[[nodiscard]] Bytes frame_of(const Udp& packet);
/// Fails if a length or checksum is wrong.
[[nodiscard]] Result<Udp> read_frame(ByteView frame);

/// `rest` is all after the first eight octets.
[[nodiscard]] Bytes gtpu_message(std::uint8_t flags, std::uint8_t type, std::uint32_t teid,
                                 const Bytes& rest);
[[nodiscard]] Bytes g_pdu(std::uint32_t teid, const Bytes& content = counting(40));
[[nodiscard]] Bytes error_indication(std::uint32_t teid, const IpAddress& address);

struct Rtp {
    static constexpr std::uint32_t ticks_per_frame = 320;  ///< 20 ms at 16 kHz

    std::uint32_t ssrc = 0;
    std::uint16_t sequence = 0;
    std::uint32_t timestamp = 0;
    Bytes payload{};
    std::uint8_t payload_type = 96;

    [[nodiscard]] Bytes octets() const;
    [[nodiscard]] static Rtp read(const Bytes& octets);
};

[[nodiscard]] inline Bytes replaced(Bytes frame, std::size_t at, const Bytes& octets) {
    std::copy(octets.begin(), octets.end(), &frame[at]);
    return frame;
}

/// Bit by bit. The polynomial includes its highest term.
[[nodiscard]] unsigned bitwise_crc(ByteView octets, unsigned polynomial);
/// An Iu-UP frame with these first two octets, and the CRCs that its type has.
[[nodiscard]] Bytes iuup_frame(unsigned first, unsigned second, const Bytes& payload);
[[nodiscard]] Bytes speech(unsigned number, unsigned rfci = 0, const Bytes& bits = counting(31));

struct Offer {
    std::vector<Rfci> rfcis;
    unsigned number = 0;
    bool more_follow = false;
    unsigned data_type = 0;
    std::uint16_t versions = 1;
};
[[nodiscard]] Bytes initialisation(const Offer& offer);
[[nodiscard]] Bytes initialisation_ack(unsigned number = 0);

}  // namespace hnbgw::packets
