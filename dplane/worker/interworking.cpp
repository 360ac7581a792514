#include "dplane/worker/interworking.hpp"

#include <numeric>

namespace hnbgw::dplane {
namespace {

using iuup::Procedure;
using iuup::Reply;

/// Says the same in the other side's RFCIs. Those that have no counterpart are barred.
iuup::RateControl map_rate_control(const iuup::RateControl& given, const Dialect& dialect, Side to) {
    iuup::RateControl mapped{
        .count = std::min<unsigned>(std::bit_width(dialect.rfcis[to]), iuup::RateControl::max_count)};
    for (unsigned rfci = 0; rfci < mapped.count; ++rfci) {
        const std::uint8_t counterpart = dialect.from[to][rfci];
        const bool barred = counterpart == Dialect::unmapped || (given.barred >> counterpart & 1U) != 0;
        mapped.barred |= std::uint64_t{barred} << rfci & dialect.rfcis[to];
    }
    return mapped;
}

std::uint8_t rfci_of_highest_rate(const iuup::Formats& formats) {
    const auto size = [](const iuup::Format& format) {
        return std::accumulate(format.bits.begin(), format.bits.end(), 0U);
    };
    return std::max_element(formats.begin(), formats.end(),
                            [&](const auto& a, const auto& b) { return size(a) < size(b); })
        ->rfci;
}

void rewrite_control(rtp::Packet& packet, unsigned number, const Dialect* dialect, Side to,
                     std::uint8_t core_version) {
    const iuup::Frame frame(packet.payload);
    const Reply reply = frame.reply();
    const Procedure procedure = frame.procedure();
    std::uint8_t version = frame.version();
    if (dialect != nullptr) {
        version = to == Side::cell ? dialect->version : core_version;
        const bool has_rates = procedure == Procedure::rate_control && reply != Reply::nack;
        if (const auto given = has_rates ? iuup::RateControl::parse(frame.payload()) : std::nullopt) {
            const iuup::RateControl mapped = map_rate_control(*given, *dialect, to);
            packet.resize_payload(iuup::header_size(iuup::PduType::control) + mapped.size());
            const iuup::Frame rebuilt(packet.payload);
            rebuilt.set_control_header(reply, number, version, procedure);
            mapped.write(rebuilt.payload());
            rebuilt.redo_payload_crc();
            return;
        }
    }
    frame.set_control_header(reply, number, version, procedure);
}

}  // namespace

Dialect* Interworking::dialect(const Leg& leg) const {
    for (unsigned index = 0; leg.dialect != 0 && index < protocol_.dialects_in_use; ++index) {
        if (Dialect& candidate = table_.dialects(record_)[index]; candidate.id == leg.dialect) {
            return &candidate;
        }
    }
    return nullptr;
}

Dialect* Interworking::foreign_dialect(const Leg& leg) const {
    Dialect* const found = dialect(leg);
    return found != nullptr && !found->is_cores ? found : nullptr;
}

bool Interworking::is_initialised(const Leg& leg) const {
    const Dialect* const own = dialect(leg);
    return protocol_.initialised && (leg.dialect == 0 || (own != nullptr && own->ready));
}

bool Interworking::speaks_like_core(const Leg& leg) const {
    const Dialect* const foreign = foreign_dialect(leg);
    return is_initialised(leg) && (foreign == nullptr || foreign->like_core);
}

std::optional<Drop> Interworking::objection_to_data(const Leg& leg, Side from,
                                                    const iuup::Frame& frame) const {
    if (!is_initialised(leg)) {
        return Drop::not_initialised;
    }
    if (!speaks_like_core(leg) && dialect(leg)->from[from][frame.rfci()] == Dialect::unmapped) {
        return Drop::unmapped_rfci;
    }
    return std::nullopt;
}

void Interworking::translate_data(const Leg& leg, Side from, rtp::Packet& packet, std::uint8_t number) const {
    const iuup::Frame frame(packet.payload);
    const iuup::PduType given_type = frame.type();
    const std::uint8_t quality = frame.quality();
    if (speaks_like_core(leg)) {
        if (number != frame.data_number()) {
            frame.set_data_header(given_type, number, quality, frame.rfci());
        }
        return;
    }
    const Dialect& foreign = *dialect(leg);
    const iuup::PduType type = from == Side::cell ? protocol_.data_type : foreign.data_type;
    const std::uint8_t rfci = foreign.from[from][frame.rfci()];
    packet.resize_payload(iuup::header_size(type) + frame.payload().size());
    const iuup::Frame translated(packet.payload);
    translated.set_data_header(type, number, quality, rfci);
    if (type != given_type && type == iuup::PduType::data_with_crc) {
        translated.redo_payload_crc();
    }
}

bool Interworking::translate_uplink_control(const Leg& leg, rtp::Packet& packet) {
    const iuup::Frame frame(packet.payload);
    const Dialect* const foreign = foreign_dialect(leg);
    unsigned number = frame.control_number();
    if (frame.reply() == Reply::none) {
        number = number_request(leg, frame);
    } else {
        number =
            (number - (foreign != nullptr ? foreign->control_shift.value_or(0) : 0)) % iuup::control_numbers;
        const unsigned bit = 1U << number;
        if ((protocol_.bicast_requests & protocol_.answered_requests & bit) != 0) {
            return false;
        }
        protocol_.answered_requests |= bit;
        note_answer(frame);
    }
    rewrite_control(packet, number, foreign, Side::core, protocol_.version);
    return true;
}

/// The core sees one run of numbers. A repeated request gets the number that it had.
std::uint8_t Interworking::number_request(const Leg& leg, const iuup::Frame& frame) {
    if (frame.procedure() == Procedure::initialisation) {
        protocol_.request_shift = 0;
    } else if (leg.dialect != protocol_.request_dialect) {
        protocol_.request_shift = protocol_.last_request + 1 - frame.control_number();
    }
    protocol_.request_dialect = leg.dialect;
    protocol_.last_request = (frame.control_number() + protocol_.request_shift) % iuup::control_numbers;
    protocol_.askers[protocol_.last_request] = {leg.serial, frame.control_number()};
    return protocol_.last_request;
}

std::optional<iuup::Request> Interworking::rate_control_due() {
    const Leg& leg = record_.serving;
    if (leg.dialect == protocol_.rated_dialect || !is_initialised(leg)) {
        return std::nullopt;
    }
    protocol_.rated_dialect = leg.dialect;
    const Dialect* const foreign = foreign_dialect(leg);
    // From version 2 on the cell sends its own, which is mapped.
    const bool limits =
        foreign != nullptr && foreign->version == 1 &&
        foreign->from.core[rfci_of_highest_rate(table_.formats().read(record_.slot))] == Dialect::unmapped;
    if (!std::exchange(protocol_.is_rate_limited, limits) && !limits) {
        return std::nullopt;
    }
    ++protocol_.request_shift;
    protocol_.last_request = (protocol_.last_request + 1) % iuup::control_numbers;
    protocol_.askers[protocol_.last_request] = {.is_gateway = true};
    iuup::RateControl rates;
    if (foreign != nullptr) {
        rates = map_rate_control(rates, *foreign, Side::core);
    } else {
        for (const iuup::Format& format : table_.formats().read(record_.slot)) {
            rates.count = std::clamp(format.rfci + 1U, rates.count, iuup::RateControl::max_count);
        }
    }
    return iuup::control_rate(rates, protocol_.last_request, protocol_.version);
}

bool Interworking::is_for_gateway(const iuup::Frame& frame) const {
    if (frame.procedure() == Procedure::initialisation) {
        return frame.reply() == Reply::ack && protocol_.stand_in.has_answered;
    }
    return frame.reply() != Reply::none && protocol_.askers[frame.control_number()].is_gateway;
}

void Interworking::note_downlink_control(const iuup::Frame& frame, bool bicast) {
    if (frame.reply() != Reply::none) {
        return note_answer(frame);
    }
    const unsigned bit = 1U << frame.control_number();
    protocol_.answered_requests &= ~bit;
    protocol_.bicast_requests = (protocol_.bicast_requests & ~bit) | (bicast ? bit : 0);
}

LegSerial Interworking::asker(const iuup::Frame& frame) const {
    return frame.reply() == Reply::none ? 0 : protocol_.askers[frame.control_number()].leg;
}

void Interworking::translate_downlink_control(const Leg& leg, rtp::Packet& packet) {
    const iuup::Frame frame(packet.payload);
    Dialect* const foreign = foreign_dialect(leg);
    unsigned number = frame.control_number();
    if (asker(frame) != 0) {
        number = protocol_.askers[number].number;
    } else if (foreign != nullptr && frame.reply() == Reply::none) {
        foreign->control_shift = foreign->control_shift.value_or(iuup::control_numbers - number);
        number += *foreign->control_shift;
    }
    rewrite_control(packet, number, foreign, Side::cell, protocol_.version);
}

}  // namespace hnbgw::dplane
