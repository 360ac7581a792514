#include "dplane/wire/iuup.hpp"

#include <algorithm>

namespace hnbgw::dplane::iuup {
namespace {

// The flags beside an RFCI.
constexpr std::uint8_t last_rfci = 0x80;
constexpr std::uint8_t long_sizes = 0x40;

/// Reads the RFCIs, up to the one that is marked last, off the front of `rest`.
bool read_formats(ByteView& rest, std::uint8_t subflows, Formats& formats) {
    while (!rest.empty() && formats.size() < max_rfcis) {
        const std::uint8_t flags = rest[0];
        const std::size_t width = (flags & long_sizes) != 0 ? 2 : 1;
        if (rest.size() < 1 + subflows * width) {
            return false;
        }
        Format format{.rfci = static_cast<std::uint8_t>(flags & 0x3fU), .subflows = subflows};
        for (unsigned subflow = 0; subflow < subflows; ++subflow) {
            format.bits[subflow] = read_big_endian(rest.subspan(1 + subflow * width, width));
        }
        formats.push_back(format);
        rest = rest.subspan(1 + subflows * width);
        if ((flags & last_rfci) != 0) {
            return true;
        }
    }
    return false;
}

Answer answer_to(const Frame& request, Reply reply, std::uint8_t version) {
    Answer answer(header_size(PduType::control));
    Frame({answer.data(), answer.size()})
        .set_control_header(reply, request.control_number(), version, request.procedure());
    return answer;
}

void finish_request(Request& octets, Procedure procedure, unsigned number, std::uint8_t version) {
    const Frame frame({octets.data(), octets.size()});
    frame.set_control_header(Reply::none, number, version, procedure);
    frame.redo_payload_crc();
}

}  // namespace

std::optional<Drop> Frame::verify() const {
    if (octets_.empty() || octets_.size() < header_size(type())) {
        return Drop::bad_iuup_frame;
    }
    if (!has_right_header_crc()) {
        return Drop::bad_iuup_header_crc;
    }
    if (is_control() ? reply() > Reply::nack : type() > PduType::data_without_crc) {
        return Drop::bad_iuup_frame;
    }
    // In an acknowledgement the field may be spare.
    const bool has_payload_crc = is_control() ? reply() == Reply::none : type() == PduType::data_with_crc;
    if (has_payload_crc && !has_right_payload_crc()) {
        return Drop::bad_iuup_payload_crc;
    }
    return std::nullopt;
}

void Frame::set_header(std::uint8_t first, std::uint8_t second) const {
    octets_[0] = first;
    octets_[1] = second;
    const unsigned payload_crc_top = type() == PduType::data_without_crc ? 0 : octets_[2] & 3U;
    octets_[2] = crc::of_header(first, second) << 2U | payload_crc_top;
}

void Frame::set_data_header(PduType type, unsigned number, std::uint8_t quality, std::uint8_t rfci) const {
    set_header(static_cast<unsigned>(type) << 4U | number % data_numbers, quality << 6U | rfci);
}

void Frame::set_control_header(Reply reply, unsigned number, std::uint8_t version,
                               Procedure procedure) const {
    set_header(static_cast<unsigned>(PduType::control) << 4U | static_cast<unsigned>(reply) << 2U |
                   number % control_numbers,
               (version - 1U) << 4U | static_cast<unsigned>(procedure));
}

void Frame::redo_payload_crc() const {
    write16(&octets_[2], (octets_[2] & 0xfcU) << 8U | crc::of_payload(payload()));
}

std::optional<Initialisation> Initialisation::parse(ByteView payload) {
    if (payload.empty()) {
        return std::nullopt;
    }
    const bool has_intervals = (payload[0] & 0x10U) != 0;
    const std::uint8_t subflows = payload[0] >> 1U & 7U;
    Initialisation parsed{.more_follow = (payload[0] & 1U) != 0};
    ByteView rest = payload.subspan(1);
    if (subflows == 0 || !read_formats(rest, subflows, parsed.formats)) {
        return std::nullopt;
    }
    const std::size_t intervals_size = has_intervals ? (parsed.formats.size() + 1) / 2 : 0;
    if (rest.size() < intervals_size + 3) {
        return std::nullopt;
    }
    parsed.versions = read16(&rest[intervals_size]);
    parsed.data_type = static_cast<PduType>(rest[intervals_size + 2] >> 4U);
    if (parsed.data_type > PduType::data_without_crc) {
        return std::nullopt;
    }
    return parsed;
}

std::optional<RateControl> RateControl::parse(ByteView payload) {
    RateControl parsed{.count = payload.empty() ? 0 : payload[0] & 0x3fU};
    if (payload.size() < parsed.size()) {
        return std::nullopt;
    }
    for (unsigned rfci = 0; rfci < parsed.count; ++rfci) {
        parsed.barred |= std::uint64_t{payload[1 + rfci / 8] >> (7 - rfci % 8) & 1U} << rfci;
    }
    return parsed;
}

void RateControl::write(Octets payload) const {
    std::memset(payload.data(), 0, size());
    payload[0] = count;
    for (unsigned rfci = 0; rfci < count; ++rfci) {
        payload[1 + rfci / 8] |= (barred >> rfci & 1U) << (7 - rfci % 8);
    }
}

Request initialise(const Formats& formats, PduType data_type, unsigned number, std::uint8_t version) {
    std::uint8_t subflows = 0;
    for (const Format& format : formats) {
        subflows = std::max(subflows, format.subflows);
    }
    Request octets(header_size(PduType::control));
    const auto append = [&](unsigned value, bool is_long = false) {
        if (is_long) {
            octets.push_back(value >> 8U);
        }
        octets.push_back(value & 0xffU);
    };
    append(subflows << 1U);
    for (const Format& format : formats) {
        const bool is_long = *std::max_element(format.bits.begin(), format.bits.end()) > 0xff;
        append(format.rfci | (is_long ? long_sizes : 0) | (&format == &formats.back() ? last_rfci : 0));
        std::for_each_n(format.bits.begin(), subflows, [&](unsigned bits) { append(bits, is_long); });
    }
    append(1U << (version - 1U), true);
    append(static_cast<unsigned>(data_type) << 4U);
    finish_request(octets, Procedure::initialisation, number, version);
    return octets;
}

Request control_rate(const RateControl& rates, unsigned number, std::uint8_t version) {
    Request octets(header_size(PduType::control) + rates.size());
    rates.write({&octets[header_size(PduType::control)], rates.size()});
    finish_request(octets, Procedure::rate_control, number, version);
    return octets;
}

Answer acknowledge(const Frame& request, std::uint8_t version) {
    return answer_to(request, Reply::ack, version);
}

Answer refuse(const Frame& request, Cause cause) {
    Answer answer = answer_to(request, Reply::nack, request.version());
    answer.push_back(static_cast<unsigned>(cause) << 2U);
    Frame({answer.data(), answer.size()}).redo_payload_crc();
    return answer;
}

}  // namespace hnbgw::dplane::iuup
