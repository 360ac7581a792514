#include "bench/sim/traffic/iuup.hpp"

#include "bench/packets/packets.hpp"

namespace hnbgw::sim::iuup {
namespace {

constexpr std::size_t header_size = 4;
constexpr std::uint8_t last_format = 0x80;
constexpr std::uint8_t two_octet_sizes = 0x40;
constexpr std::uint8_t six_bits = 0x3f;

}  // namespace

Bytes encode(const Frame& frame) {
    if (frame.type == PduType::data) {
        return packets::iuup_frame(frame.number, frame.quality << 6U | frame.rfci, frame.payload);
    }
    return packets::iuup_frame(0xe0U | static_cast<unsigned>(frame.acknowledgement) << 2U | frame.number,
                               static_cast<unsigned>(frame.procedure), frame.payload);  // Mode version 1
}

std::optional<Frame> decode(ByteView octets) {
    if (octets.size() < header_size) {
        return std::nullopt;
    }
    Frame frame{.type = static_cast<PduType>(octets[0] >> 4U),
                .payload = to_bytes(octets.subspan(header_size))};
    if (frame.type == PduType::data) {
        frame.number = octets[0] % data_frame_numbers;
        frame.quality = octets[1] >> 6U;
        frame.rfci = octets[1] & six_bits;
    } else if (frame.type == PduType::control) {
        frame.number = octets[0] % control_frame_numbers;
        frame.acknowledgement = static_cast<Acknowledgement>(octets[0] >> 2U & 3U);
        frame.procedure = static_cast<Procedure>(octets[1] & 0x0fU);
    } else {
        return std::nullopt;
    }
    // An answer's payload CRC is spare.
    const std::uint32_t checked = frame.acknowledgement == Acknowledgement::request ? ~0U : ~0x3ffU;
    const Bytes right = packets::iuup_frame(octets[0], octets[1], frame.payload);
    const std::uint32_t differences =
        read_big_endian(octets.first(header_size)) ^ read_big_endian(ByteView(right).first(header_size));
    return (differences & checked) == 0 ? std::optional(std::move(frame)) : std::nullopt;
}

Bytes encode_formats(const std::vector<Rfci>& formats) {
    return to_bytes(ByteView(packets::initialisation({formats})).subspan(header_size));
}

std::optional<std::vector<Rfci>> decode_formats(ByteView payload) {
    std::vector<Rfci> formats;
    for (std::size_t at = 1; at < payload.size();) {
        const std::size_t subflows = payload[0] >> 1U & 7U;
        const std::uint8_t head = payload[at++];
        const std::size_t width = (head & two_octet_sizes) != 0 ? 2 : 1;
        if (at + subflows * width > payload.size()) {
            break;
        }
        formats.push_back({.id = static_cast<std::uint8_t>(head & six_bits)});
        for (std::size_t subflow = 0; subflow < subflows; ++subflow, at += width) {
            formats.back().subflow_bits.push_back(read_big_endian(payload.subspan(at, width)));
        }
        if ((head & last_format) != 0) {
            return formats;
        }
    }
    return std::nullopt;
}

Bytes encode_barring(std::uint8_t count, std::uint8_t barred) {
    Bytes out(1 + (count + 7U) / 8);
    out[0] = count;
    out.at(1 + barred / 8) = 0x80U >> barred % 8U;
    return out;
}

bool is_barred(ByteView payload, std::uint8_t rfci) {
    const std::size_t at = 1 + rfci / 8;
    return at < payload.size() && rfci < (payload[0] & six_bits) && (payload[at] & 0x80U >> rfci % 8U) != 0;
}

}  // namespace hnbgw::sim::iuup
