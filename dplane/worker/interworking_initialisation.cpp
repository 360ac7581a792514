// Interworking's handling of the Initialisation procedure, TS 25.415 6.5.2.

#include "dplane/worker/interworking.hpp"

namespace hnbgw::dplane {
namespace {

using Step = InitialisationChain::Step;

/// A cell repeats Initialisation three times by default, so this leaves it one more try.
constexpr unsigned unanswered_before_proxy = 3;

/// The RFCI under which `formats` has frames of this size. Of several, the one with the same number.
std::uint8_t counterpart_of(const iuup::Format& wanted, const iuup::Formats& formats) {
    std::uint8_t found = IuupMapping::unmapped;
    for (const iuup::Format& format : formats) {
        if (format.bits == wanted.bits && (found == IuupMapping::unmapped || format.rfci == wanted.rfci)) {
            found = format.rfci;
        }
    }
    return found;
}

void map_formats(IuupMapping& mapping, Side side, const iuup::Formats& own, const iuup::Formats& others) {
    for (const iuup::Format& format : own) {
        mapping.rfcis[side] |= std::uint64_t{1} << format.rfci;
        std::uint8_t& mapped = mapping.from[side][format.rfci];
        const std::uint8_t found = counterpart_of(format, others);
        if (mapped == IuupMapping::unmapped || found == format.rfci) {
            mapped = found;
        }
    }
}

void forget_formats(IuupMapping& mapping) {
    mapping = {.id = mapping.id, .chain = mapping.chain};
    mapping.from.cell.fill(IuupMapping::unmapped);
    mapping.from.core.fill(IuupMapping::unmapped);
}

bool maps_anything(const IuupMapping& mapping) {
    return std::any_of(mapping.from.cell.begin(), mapping.from.cell.end(),
                       [](std::uint8_t rfci) { return rfci != IuupMapping::unmapped; });
}

bool maps_each_to_itself(const IuupMapping& mapping) {
    for (unsigned rfci = 0; rfci < iuup::max_rfcis; ++rfci) {
        if ((mapping.rfcis.cell >> rfci & 1U) != 0 && mapping.from.cell[rfci] != rfci) {
            return false;
        }
    }
    return mapping.rfcis.cell == mapping.rfcis.core;
}

std::optional<std::uint8_t> choose_version(const iuup::Initialisation& offer, std::uint8_t core_version) {
    for (const std::uint8_t version : {core_version, std::uint8_t{2}, std::uint8_t{1}}) {
        if (offer.supports(version)) {
            return version;
        }
    }
    return std::nullopt;
}

bool initialises_anew(const Leg& leg) {
    return leg.mapping != 0 && (leg.answer_initialisation || leg.mapping == leg.serial);
}

}  // namespace

std::optional<iuup::Answer> Interworking::take_initialisation(const Leg& leg, const iuup::Frame& frame,
                                                              const iuup::Initialisation& content) {
    if (!is_for_core(leg, frame, content)) {
        return initialises_anew(leg) ? answer(leg, frame, content) : confirm_inherited(leg, frame, content);
    }
    const unsigned earlier = protocol_.chain.is_repeat(frame) ? protocol_.proxy.unanswered : 0;
    protocol_.proxy = {.unanswered =
                           static_cast<std::uint8_t>(std::min(earlier + 1, unanswered_before_proxy))};
    record_formats(frame, content);
    protocol_.initialiser = leg.serial;
    use_core_formats(leg);
    return std::nullopt;
}

void Interworking::take_initialisation_from_core(const iuup::Frame& frame,
                                                 const iuup::Initialisation& content) {
    record_formats(frame, content);
    protocol_.initialiser = 0;
    protocol_.proxy = {};
    for (const Leg* leg : record_.downlink_legs()) {
        use_core_formats(*leg);
    }
}

/// Some media gateways listen only once they have the RAB Assignment Response, which the cell withholds until
/// it is acknowledged. Behind osmo-hnbgw that works, as its osmo-mgw answers the cell.
std::optional<iuup::Answer> Interworking::answer_for_silent_core(const Leg& leg, const iuup::Frame& frame,
                                                                 const iuup::Initialisation& content) {
    const std::optional<std::uint8_t> version = choose_version(content, frame.version());
    if (protocol_.proxy.unanswered < unanswered_before_proxy || &leg != &record_.serving ||
        !awaits_response() || !version) {
        return std::nullopt;
    }
    protocol_.proxy.has_answered = true;
    protocol_.proxy.repeats_left = content.more_follow ? 0 : ProxyInitialisation::most_repeats;
    protocol_.version = *version;
    return iuup::acknowledge(frame, *version);
}

std::optional<iuup::Request> Interworking::initialisation_due(ArrivalTime now) {
    constexpr ArrivalTime pause_milliseconds = 200;
    ProxyInitialisation& proxy = protocol_.proxy;
    if (!owes_initialisation() || awaits_response() ||
        (proxy.repeats_left != ProxyInitialisation::most_repeats &&
         static_cast<ArrivalTime>(now - proxy.last_repeat) < pause_milliseconds)) {
        return std::nullopt;
    }
    --proxy.repeats_left;
    proxy.last_repeat = now;
    return iuup::initialise(table_.formats().read(record_.slot), protocol_.data_type, protocol_.last_request,
                            protocol_.version);
}

/// osmo-mgw up to 1.9 does that. It leaves the header CRC as it was, and older ones overwrite the frame
/// number. Cells may check both.
void Interworking::repair_echoed_initialisation(rtp::Packet& packet) const {
    const iuup::Frame echo(packet.payload);
    if (protocol_.initialiser == 0 || echo.verify() != Drop::bad_iuup_header_crc || !echo.is_control() ||
        echo.reply() != iuup::Reply::ack || echo.procedure() != iuup::Procedure::initialisation) {
        return;
    }
    const std::optional<std::uint8_t> number = protocol_.chain.number_echoed_by(echo);
    const std::optional<iuup::Initialisation> offer = iuup::Initialisation::parse(echo.payload());
    if (!number || !offer) {
        return;
    }
    const std::uint8_t version = choose_version(*offer, echo.version()).value_or(echo.version());
    packet.resize_payload(iuup::header_size(iuup::PduType::control));
    const iuup::Frame acknowledgement(packet.payload);
    acknowledgement.set_control_header(iuup::Reply::ack, *number, version, iuup::Procedure::initialisation);
    acknowledgement.redo_payload_crc();
}

bool Interworking::is_for_core(const Leg& leg, const iuup::Frame& frame,
                               const iuup::Initialisation& content) const {
    if (!protocol_.initialised || protocol_.initialiser == leg.serial) {
        return true;
    }
    if (&leg != &record_.serving) {
        return false;
    }
    // A modification may have brought another media gateway, which knows no formats yet.
    if (!initialises_anew(leg) || record_.serving_may_move) {
        return true;
    }
    // After a RAB modification the cell has formats that the core must learn.
    const IuupMapping* const own = mapping(leg);
    if (own == nullptr || !own->ready || own->chain.is_repeat(frame)) {
        return false;
    }
    const iuup::Formats agreed = table_.formats().read(record_.slot);
    return std::any_of(content.formats.begin(), content.formats.end(), [&](const iuup::Format& format) {
        return counterpart_of(format, agreed) == IuupMapping::unmapped;
    });
}

void Interworking::record_formats(const iuup::Frame& frame, const iuup::Initialisation& content) {
    const Step step = protocol_.chain.advance(frame, content.more_follow);
    if (step == Step::repeated) {
        return;
    }
    const iuup::Formats before = table_.formats().read(record_.slot);
    iuup::Formats formats = step == Step::next ? before : iuup::Formats();
    for (const iuup::Format& format : content.formats) {
        const auto same = std::find_if(formats.begin(), formats.end(),
                                       [&](const iuup::Format& known) { return known.rfci == format.rfci; });
        if (same == formats.end()) {
            formats.push_back(format);
        } else {
            *same = format;
        }
    }
    if (formats != before) {
        table_.formats().write(record_.slot, formats);
        protocol_.mappings_in_use = 0;  // They map to what is no more
    }
    protocol_.initialised = !content.more_follow;
    protocol_.is_rate_limited = false;
    protocol_.data_type = content.data_type;
    protocol_.version = frame.version();
}

void Interworking::note_answer(const iuup::Frame& frame) {
    if (frame.procedure() != iuup::Procedure::initialisation) {
        return;
    }
    protocol_.proxy = {.has_answered = protocol_.proxy.has_answered};
    if (frame.reply() == iuup::Reply::ack) {
        protocol_.acknowledged = protocol_.initialised;
        protocol_.version = frame.version();
    } else if (!protocol_.acknowledged && !protocol_.chain.is_open()) {
        protocol_.initialised = false;
        protocol_.chain = {};
        table_.formats().write(record_.slot, {});
    }
}

void Interworking::use_core_formats(const Leg& leg) {
    if (leg.mapping != 0) {
        make_mapping(leg) = {.id = leg.mapping, .ready = true, .is_end_to_end = true};
    }
}

IuupMapping& Interworking::make_mapping(const Leg& leg) {
    if (IuupMapping* const known = mapping(leg)) {
        return *known;
    }
    IuupMappings& mappings = table_.mappings(record_);
    const auto is_unused = [&](const IuupMapping& candidate) {
        const auto legs = record_.cell_legs();
        return std::none_of(legs.begin(), legs.end(),
                            [&](const Leg* user) { return user->mapping == candidate.id; });
    };
    // One of the three legs has no mapping yet, so one of three mappings has no leg.
    IuupMapping& made = protocol_.mappings_in_use < mappings.size()
                            ? mappings[protocol_.mappings_in_use++]
                            : *std::find_if(mappings.begin(), mappings.end(), is_unused);
    return made = {.id = leg.mapping};
}

iuup::Answer Interworking::answer(const Leg& leg, const iuup::Frame& frame,
                                  const iuup::Initialisation& content) {
    const std::optional<std::uint8_t> version = choose_version(content, protocol_.version);
    if (!version) {
        return iuup::refuse(frame, iuup::Cause::version_not_supported);
    }
    IuupMapping& own = make_mapping(leg);
    const Step step = own.chain.advance(frame, content.more_follow);
    if (step == Step::first) {
        forget_formats(own);
    }
    if (step != Step::repeated) {
        const iuup::Formats agreed = table_.formats().read(record_.slot);
        map_formats(own, Side::cell, content.formats, agreed);
        map_formats(own, Side::core, agreed, content.formats);
        own.data_type = content.data_type;
        own.version = *version;
        own.is_identity = own.data_type == protocol_.data_type && maps_each_to_itself(own);
        own.ready = !content.more_follow && maps_anything(own);
    }
    return own.ready || content.more_follow ? iuup::acknowledge(frame, *version)
                                            : iuup::refuse(frame, iuup::Cause::initialisation_failure);
}

/// A target that was to inherit its formats may confirm them, but cannot change what it shares.
iuup::Answer Interworking::confirm_inherited(const Leg& leg, const iuup::Frame& frame,
                                             const iuup::Initialisation& content) const {
    const IuupMapping* const active = active_mapping(leg);
    const iuup::Formats agreed = table_.formats().read(record_.slot);
    const bool confirms =
        std::all_of(content.formats.begin(), content.formats.end(), [&](const iuup::Format& format) {
            return counterpart_of(format, agreed) ==
                   (active != nullptr ? active->from.cell[format.rfci] : format.rfci);
        });
    return confirms ? iuup::acknowledge(frame, active != nullptr ? active->version : protocol_.version)
                    : iuup::refuse(frame, iuup::Cause::initialisation_failure);
}

}  // namespace hnbgw::dplane
