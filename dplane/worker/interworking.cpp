#include "dplane/worker/interworking.hpp"

#include <numeric>

namespace hnbgw::dplane {
namespace {

using iuup::Procedure;
using iuup::Reply;

/// Says the same in the other side's RFCIs. Those that have no counterpart are barred.
iuup::RateControl map_rate_control(const iuup::RateControl& given, const IuupMapping& mapping, Side to) {
    iuup::RateControl mapped{
        .count = std::min<unsigned>(std::bit_width(mapping.rfcis[to]), iuup::RateControl::max_count)};
    for (unsigned rfci = 0; rfci < mapped.count; ++rfci) {
        const std::uint8_t counterpart = mapping.from[to][rfci];
        const bool barred = counterpart == IuupMapping::unmapped || (given.barred >> counterpart & 1U) != 0;
        mapped.barred |= std::uint64_t{barred} << rfci & mapping.rfcis[to];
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

void rewrite_control(rtp::Packet& packet, unsigned number, const IuupMapping* mapping, Side to,
                     std::uint8_t core_version) {
    const iuup::Frame frame(packet.payload);
    const Reply reply = frame.reply();
    const Procedure procedure = frame.procedure();
    std::uint8_t version = frame.version();
    if (mapping != nullptr) {
        version = to == Side::cell ? mapping->version : core_version;
        const bool has_rates = procedure == Procedure::rate_control && reply != Reply::nack;
        if (const auto given = has_rates ? iuup::RateControl::parse(frame.payload()) : std::nullopt) {
            const iuup::RateControl mapped = map_rate_control(*given, *mapping, to);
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

IuupMapping* Interworking::mapping(const Leg& leg) const {
    for (unsigned index = 0; leg.mapping != 0 && index < protocol_.mappings_in_use; ++index) {
        if (IuupMapping& candidate = table_.mappings(record_)[index]; candidate.id == leg.mapping) {
            return &candidate;
        }
    }
    return nullptr;
}

IuupMapping* Interworking::active_mapping(const Leg& leg) const {
    IuupMapping* const found = mapping(leg);
    return found != nullptr && !found->is_end_to_end ? found : nullptr;
}

bool Interworking::is_initialised(const Leg& leg) const {
    const IuupMapping* const own = mapping(leg);
    return protocol_.initialised && (leg.mapping == 0 || (own != nullptr && own->ready));
}

bool Interworking::has_core_formats(const Leg& leg) const {
    const IuupMapping* const active = active_mapping(leg);
    return is_initialised(leg) && (active == nullptr || active->is_identity);
}

std::optional<Drop> Interworking::check_data(const Leg& leg, Side from, const iuup::Frame& frame) const {
    if (!is_initialised(leg)) {
        return Drop::not_initialised;
    }
    if (!has_core_formats(leg) && mapping(leg)->from[from][frame.rfci()] == IuupMapping::unmapped) {
        return Drop::unmapped_rfci;
    }
    return std::nullopt;
}

void Interworking::translate_data(const Leg& leg, Side from, rtp::Packet& packet, std::uint8_t number) const {
    const iuup::Frame frame(packet.payload);
    const iuup::PduType given_type = frame.type();
    const std::uint8_t quality = frame.quality();
    if (has_core_formats(leg)) {
        if (number != frame.data_number()) {
            frame.set_data_header(given_type, number, quality, frame.rfci());
        }
        return;
    }
    const IuupMapping& active = *mapping(leg);
    const iuup::PduType type = from == Side::cell ? protocol_.data_type : active.data_type;
    const std::uint8_t rfci = active.from[from][frame.rfci()];
    packet.resize_payload(iuup::header_size(type) + frame.payload().size());
    const iuup::Frame translated(packet.payload);
    translated.set_data_header(type, number, quality, rfci);
    if (type != given_type && type == iuup::PduType::data_with_crc) {
        translated.redo_payload_crc();
    }
}

bool Interworking::translate_uplink_control(const Leg& leg, rtp::Packet& packet) {
    const iuup::Frame frame(packet.payload);
    const IuupMapping* const active = active_mapping(leg);
    unsigned number = frame.control_number();
    if (frame.reply() == Reply::none) {
        number = number_request(leg, frame);
    } else {
        number =
            (number - (active != nullptr ? active->control_shift.value_or(0) : 0)) % iuup::control_numbers;
        const unsigned bit = 1U << number;
        if ((protocol_.bicast_requests & protocol_.answered_requests & bit) != 0) {
            return false;
        }
        protocol_.answered_requests |= bit;
        note_answer(frame);
    }
    rewrite_control(packet, number, active, Side::core, protocol_.version);
    return true;
}

/// The core sees one run of numbers. A repeated request gets the number that it had.
std::uint8_t Interworking::number_request(const Leg& leg, const iuup::Frame& frame) {
    if (frame.procedure() == Procedure::initialisation) {
        protocol_.request_shift = 0;
    } else if (leg.mapping != protocol_.request_mapping) {
        protocol_.request_shift = protocol_.last_request + 1 - frame.control_number();
    }
    protocol_.request_mapping = leg.mapping;
    protocol_.last_request = (frame.control_number() + protocol_.request_shift) % iuup::control_numbers;
    protocol_.requesters[protocol_.last_request] = {leg.serial, frame.control_number()};
    return protocol_.last_request;
}

std::optional<iuup::Request> Interworking::rate_control_due() {
    const Leg& leg = record_.serving;
    if (!owes_rate_check()) {
        return std::nullopt;
    }
    protocol_.rated_mapping = leg.mapping;
    const IuupMapping* const active = active_mapping(leg);
    // From version 2 on the cell sends its own, which is mapped.
    const bool limits =
        active != nullptr && active->version == 1 &&
        active->from.core[rfci_of_highest_rate(table_.formats().read(record_.slot))] == IuupMapping::unmapped;
    if (!std::exchange(protocol_.is_rate_limited, limits) && !limits) {
        return std::nullopt;
    }
    ++protocol_.request_shift;
    protocol_.last_request = (protocol_.last_request + 1) % iuup::control_numbers;
    protocol_.requesters[protocol_.last_request] = {.is_gateway = true};
    iuup::RateControl rates;
    if (active != nullptr) {
        rates = map_rate_control(rates, *active, Side::core);
    } else {
        for (const iuup::Format& format : table_.formats().read(record_.slot)) {
            rates.count = std::clamp(format.rfci + 1U, rates.count, iuup::RateControl::max_count);
        }
    }
    return iuup::control_rate(rates, protocol_.last_request, protocol_.version);
}

bool Interworking::is_for_gateway(const iuup::Frame& frame) const {
    if (frame.procedure() == Procedure::initialisation) {
        return frame.reply() == Reply::ack && protocol_.proxy.has_answered;
    }
    return frame.reply() != Reply::none && protocol_.requesters[frame.control_number()].is_gateway;
}

void Interworking::note_downlink_control(const iuup::Frame& frame, bool bicast) {
    if (frame.reply() != Reply::none) {
        return note_answer(frame);
    }
    const unsigned bit = 1U << frame.control_number();
    protocol_.answered_requests &= ~bit;
    protocol_.bicast_requests = (protocol_.bicast_requests & ~bit) | (bicast ? bit : 0);
}

LegSerial Interworking::requester(const iuup::Frame& frame) const {
    return frame.reply() == Reply::none ? 0 : protocol_.requesters[frame.control_number()].leg;
}

void Interworking::translate_downlink_control(const Leg& leg, rtp::Packet& packet) {
    const iuup::Frame frame(packet.payload);
    IuupMapping* const active = active_mapping(leg);
    unsigned number = frame.control_number();
    if (requester(frame) != 0) {
        number = protocol_.requesters[number].number;
    } else if (active != nullptr && frame.reply() == Reply::none) {
        active->control_shift = active->control_shift.value_or(iuup::control_numbers - number);
        number += *active->control_shift;
    }
    rewrite_control(packet, number, active, Side::cell, protocol_.version);
}

}  // namespace hnbgw::dplane
