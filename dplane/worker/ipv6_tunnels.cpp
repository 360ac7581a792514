#include "dplane/worker/ipv6_tunnels.hpp"

#include "dplane/wire/checksum.hpp"
#include "dplane/wire/gtpu.hpp"
#include "dplane/worker/full_path.hpp"

namespace hnbgw::dplane {
namespace {

/// A view of a G-PDU in UDP in IPv6 without extension headers.
class Ipv6Gpdu {
public:
    explicit Ipv6Gpdu(rte_mbuf* frame) : frame_(frame), at_(rte_pktmbuf_mtod(frame, std::uint8_t*)) {}

    /// Unless this holds, fields are only whatever lies in the mbuf.
    [[nodiscard]] bool is_plain() const {
        return frame_->data_len >= longest_headers + gtpu::long_header_size &&
               read16(at_ + ethernet::type_at) == ethernet::type_ipv6 && ip()[0] >> 4U == 6 &&
               ip()[ipv6::protocol_at] == udp::protocol && read16(ip() + ipv6::length_at) == udp_length() &&
               frame_->data_len == longest_headers + payload_size() &&
               read16(datagram() + udp::destination_at) == gtpu::port &&
               gtpu::is_simple_g_pdu(payload(), payload_size());
    }

    /// A socket leaves the field zero, and `readdress` would have nothing to go on.
    [[nodiscard]] bool has_right_checksum() const {
        return load<std::uint16_t>(datagram() + udp::checksum_at) != 0 &&
               (has_checked_udp(frame_) || OnesSum()
                                               .add(swap16(udp::protocol))
                                               .add(swap16(udp_length()))
                                               .add_octets(from_addresses(udp_length()))
                                               .is_right());
    }

    [[nodiscard]] WireAddress source() const { return WireAddress::v6(ip() + ipv6::source_at); }
    [[nodiscard]] WireAddress destination() const { return WireAddress::v6(ip() + ipv6::destination_at); }
    [[nodiscard]] std::uint8_t tos() const { return read16(ip()) >> 4U; }
    [[nodiscard]] std::uint32_t teid() const { return read32(payload() + gtpu::teid_at); }
    [[nodiscard]] unsigned body_size() const { return payload_size() - gtpu::simple_header_size(payload()); }

    /// Keeps the UDP checksum right without reading the body.
    void readdress(const WireAddress& source, const Leg& to, std::uint8_t tos) {
        constexpr std::uint16_t port_field = swap16(gtpu::port);
        OnesSum change;
        replace(change, ip() + ipv6::source_at, source);
        replace(change, ip() + ipv6::destination_at, to.address);
        replace(change, datagram() + udp::source_at, std::array{port_field, port_field});
        replace(change, payload() + gtpu::teid_at, swap32(to.association));
        std::uint8_t* const checksum = datagram() + udp::checksum_at;
        store(checksum, change.remove(load<std::uint16_t>(checksum)).udp_checksum());
        write32(ip(), ipv6::first_word(tos));
        ip()[ipv6::hop_limit_at] = initial_hop_limit;
    }

private:
    template <typename Field>
    static void replace(OnesSum& change, std::uint8_t* at, const Field& field) {
        const auto words = std::bit_cast<std::array<std::uint32_t, sizeof(Field) / 4>>(field);
#pragma GCC unroll 4
        for (std::size_t i = 0; i < words.size(); ++i) {
            change.remove(load<std::uint32_t>(at + 4 * i)).add(words[i]);
        }
        store(at, field);
    }

    [[nodiscard]] std::uint8_t* ip() const {
        return at_ + ethernet::header_size;
    }
    [[nodiscard]] std::uint8_t* datagram() const {
        return ip() + ipv6::header_size;
    }
    [[nodiscard]] std::uint8_t* payload() const {
        return datagram() + udp::header_size;
    }
    [[nodiscard]] unsigned udp_length() const {
        return read16(datagram() + udp::length_at);
    }
    [[nodiscard]] unsigned payload_size() const {
        return udp_length() - udp::header_size;
    }
    /// The addresses end the IP header, so they and the datagram can be summed in one go.
    [[nodiscard]] ByteView from_addresses(unsigned more) const {
        return {ip() + ipv6::source_at, datagram() + more};
    }

    rte_mbuf* frame_;
    std::uint8_t* at_;
};

}  // namespace

[[gnu::flatten]] const Leg* relay_between_ipv6_peers(const Context& context, PortIndex port,
                                                     rte_mbuf* frame) {
    Ipv6Gpdu packet(frame);
    if (!packet.is_plain()) {
        return nullptr;
    }
    const FlowTable& table = context.table;
    TunnelEntry& entry = table.tunnel_entry(packet.teid());
    const FlowRecord* const record = table.record(entry.ref.read());
    if (record == nullptr || entry.teid != packet.teid() || entry.ownership.owner() != context.worker_id) {
        return nullptr;
    }
    const Side from = TunnelEntry::sender_of(entry.teid);
    const Leg& sender = record->peer(from);
    const Leg* const receiver = TunnelEntry::sole_receiver(*record, from, table.policy());
    // The IPv4 addresses among the gateway's and its peers' are kept mapped, and a header may not name those.
    if (receiver == nullptr || receiver->address.is_v4() || sender.address.is_v4() ||
        (packet.source() != sender.address && (from == Side::core || packet.source().is_v4() ||
                                               !table.is_cell_at(*record, sender, packet.source()))) ||
        packet.destination().is_v4() || !context.endpoints.find_v6(port, packet.destination()) ||
        !context.endpoints.faces(port, from) || !packet.has_right_checksum()) {
        return nullptr;
    }
    entry.volume.add(packet.body_size());
    packet.readdress(context.endpoints.address(receiver->local), *receiver,
                     table.policy().tos(packet.tos(), table.policy().dscp(*record)));
    return receiver;
}

}  // namespace hnbgw::dplane
