#include "bench/packets/packets.hpp"

#include <algorithm>
#include <bit>

namespace hnbgw::packets {
namespace {

Bytes pseudo_header(const Udp& packet, std::size_t length) {
    return to_bytes(packet.from.address.octets()) + to_bytes(packet.to.address.octets()) + Bytes{0, 17} +
           big_endian(length, 2);
}

void put_checksum(Bytes& octets, std::size_t at, std::uint16_t checksum) {
    octets[at] = checksum >> 8U;
    octets[at + 1] = checksum & 0xffU;
}

}  // namespace

Bytes hex(std::string_view text) {
    return from_hex(text).value();
}

IpAddress ip(std::string_view text) {
    return IpAddress::parse(text).value();
}

Bytes operator+(Bytes front, const Bytes& back) {
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

Bytes big_endian(std::uint32_t value, unsigned octets) {
    Bytes out;
    append_big_endian(out, value, octets);
    return out;
}

Bytes counting(std::size_t size, std::uint8_t first) {
    Bytes out(size);
    std::generate(out.begin(), out.end(), [&] { return first++; });
    return out;
}

std::ostream& operator<<(std::ostream& out, const Udp& packet) {
    return out << fmt::format("{} > {} tos {}: {}", packet.from, packet.to, packet.tos,
                              to_hex(packet.payload));
}

std::uint16_t internet_checksum(ByteView octets) {
    std::uint32_t sum = 0;
    for (std::size_t at = 0; at < octets.size(); ++at) {
        sum += octets[at] << (at % 2 == 0 ? 8U : 0U);
        sum = (sum & 0xffffU) + (sum >> 16U);
    }
    return ~sum;
}

Bytes udp_datagram(const Udp& packet) {
    Bytes datagram = big_endian(packet.from.port, 2) + big_endian(packet.to.port, 2) +
                     big_endian(8 + packet.payload.size(), 2) + Bytes(2) + packet.payload;
    const std::uint16_t checksum = internet_checksum(pseudo_header(packet, datagram.size()) + datagram);
    put_checksum(datagram, 6, checksum == 0 ? 0xffff : checksum);
    return datagram;
}

Bytes ip_packet(const Udp& packet, const Bytes& content, const IpExtras& extras) {
    const Bytes addresses = to_bytes(packet.from.address.octets()) + to_bytes(packet.to.address.octets());
    if (!packet.to.address.is_v4()) {
        return big_endian(0x60000000U | packet.tos << 20U, 4) + big_endian(content.size(), 2) +
               Bytes{extras.protocol, extras.hop_limit} + addresses + content;
    }
    const std::size_t size = 20 + extras.options.size();
    Bytes header = big_endian(0x40 + size / 4, 1) + Bytes{packet.tos} + big_endian(size + content.size(), 2) +
                   big_endian(extras.id, 2) + big_endian(extras.fragment, 2) +
                   Bytes{extras.hop_limit, extras.protocol, 0, 0} + addresses + extras.options;
    put_checksum(header, 10, internet_checksum(header));
    return header + content;
}

Bytes ip_frame(const Udp& packet, const Bytes& content, const IpExtras& extras) {
    return to_bytes(gateway_mac.octets) + to_bytes(router_mac.octets) +
           hex(packet.to.address.is_v4() ? "0800" : "86dd") + ip_packet(packet, content, extras);
}

Bytes frame_of(const Udp& packet) {
    return ip_frame(packet, udp_datagram(packet));
}

Result<Udp> read_frame(ByteView frame) {
    const auto number = [&](std::size_t at) -> std::uint16_t {
        return read_big_endian(frame.subspan(at, 2));
    };
    const bool is_v4 = number(12) == 0x0800;
    const std::size_t udp_at = is_v4 ? 34 : 54;
    const std::size_t address_size = is_v4 ? 4 : 16;
    const auto address = [&](std::size_t at) {
        return IpAddress::from_octets(frame.subspan(at, address_size)).value();
    };
    const ByteView datagram = frame.subspan(udp_at);
    const Udp packet{{address(udp_at - 2 * address_size), number(udp_at)},
                     {address(udp_at - address_size), number(udp_at + 2)},
                     to_bytes(datagram.subspan(8)),
                     static_cast<std::uint8_t>(is_v4 ? frame[15] : number(14) >> 4U)};
    if (number(udp_at + 4) != datagram.size() || (is_v4 ? number(16) - 20U : number(18)) != datagram.size()) {
        return fail("wrong length in {}", to_hex(frame));
    }
    const bool udp_is_right =
        (is_v4 && number(udp_at + 6) == 0) || udp_datagram(packet) == to_bytes(datagram);
    if (!udp_is_right || (is_v4 && internet_checksum(frame.subspan(14, 20)) != 0)) {
        return fail("wrong checksum in {}", to_hex(frame));
    }
    return packet;
}

Bytes gtpu_message(std::uint8_t flags, std::uint8_t type, std::uint32_t teid, const Bytes& rest) {
    return Bytes{flags, type} + big_endian(rest.size(), 2) + big_endian(teid, 4) + rest;
}

Bytes g_pdu(std::uint32_t teid, const Bytes& content) {
    return gtpu_message(0x30, 255, teid, content);
}

Bytes error_indication(std::uint32_t teid, const IpAddress& address) {
    return gtpu_message(0x32, 26, 0,
                        hex("00000000 10") + big_endian(teid, 4) + hex("85") +
                            big_endian(address.octets().size(), 2) + to_bytes(address.octets()));
}

Bytes Rtp::octets() const {
    return Bytes{0x80, payload_type} + big_endian(sequence, 2) + big_endian(timestamp, 4) +
           big_endian(ssrc, 4) + payload;
}

Rtp Rtp::read(const Bytes& octets) {
    const ByteView view(octets);
    return {read_big_endian(view.subspan(8, 4)),
            static_cast<std::uint16_t>(read_big_endian(view.subspan(2, 2))),
            read_big_endian(view.subspan(4, 4)), to_bytes(view.subspan(12)), view[1]};
}

unsigned bitwise_crc(ByteView octets, unsigned polynomial) {
    const unsigned degree = std::bit_width(polynomial) - 1;
    unsigned remainder = 0;
    for (std::size_t bit = 0; bit < 8 * octets.size() + degree; ++bit) {
        remainder = remainder << 1U | (bit / 8 < octets.size() ? octets[bit / 8] >> (7 - bit % 8) & 1U : 0);
        remainder ^= (remainder >> degree) * polynomial;
    }
    return remainder;
}

Bytes iuup_frame(unsigned first, unsigned second, const Bytes& payload) {
    const Bytes header = big_endian(first << 8U | second, 2);
    const unsigned header_crc = bitwise_crc(header, 0x6f);
    return header +
           (first >> 4U == 1 ? big_endian(header_crc << 2U, 1)
                             : big_endian(header_crc << 10U | bitwise_crc(payload, 0x633), 2)) +
           payload;
}

Bytes speech(unsigned number, unsigned rfci, const Bytes& bits) {
    return iuup_frame(number % 16, rfci, bits);
}

Bytes initialisation(const Offer& offer) {
    Bytes payload =
        big_endian(offer.rfcis.front().subflow_bits.size() << 1U | unsigned{offer.more_follow}, 1);
    for (const Rfci& rfci : offer.rfcis) {
        const bool is_long = *std::max_element(rfci.subflow_bits.begin(), rfci.subflow_bits.end()) > 255;
        payload.push_back((&rfci == &offer.rfcis.back() ? 0x80 : 0) | (is_long ? 0x40 : 0) | rfci.id);
        for (const std::uint16_t bits : rfci.subflow_bits) {
            append_big_endian(payload, bits, is_long ? 2 : 1);
        }
    }
    return iuup_frame(0xe0 | offer.number, 0,
                      payload + big_endian(offer.versions, 2) + big_endian(offer.data_type << 4U, 1));
}

Bytes initialisation_ack(unsigned number) {
    return iuup_frame(0xe4 | number, 0, {});
}

}  // namespace hnbgw::packets
