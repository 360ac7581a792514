#include "bench/sim/traffic/voice_end.hpp"

#include <algorithm>

namespace hnbgw::sim {
namespace {

/// The bits of classes A, B and C at 12.2, 7.95, 5.9 and 4.75 kbit/s, of a silence descriptor, and of no data
/// (TS 26.102 table 6-2).
using AmrFormat = std::array<std::uint16_t, 3>;
constexpr std::array<AmrFormat, 6> amr_formats{
    {{81, 103, 60}, {75, 84, 0}, {55, 63, 0}, {42, 53, 0}, {39, 0, 0}, {0, 0, 0}}};
/// Speech takes turns among the first formats, so that a wrong mapping of RFCIs shows at once.
constexpr std::size_t spoken_formats = 3;
/// The format that the core's Rate Control bars.
constexpr std::size_t barred_format = 3;

std::size_t format_of(const Stamp& stamp) {
    return stamp.sequence % spoken_formats;
}

Bytes speech_payload(const Stamp& stamp) {
    const AmrFormat& format = amr_formats.at(format_of(stamp));
    const unsigned bits = format[0] + format[1] + format[2];
    Bytes payload = stamp.payload((bits + 7) / 8);
    payload.back() &= 0xffU << (8 * payload.size() - bits);
    return payload;
}

VoiceState numbered_state(unsigned variant) {
    VoiceState state{.first_frame_number = static_cast<std::uint8_t>(5 * variant % iuup::data_frame_numbers)};
    for (const AmrFormat& format : amr_formats) {
        const auto id = static_cast<std::uint8_t>((state.formats.size() + variant) % amr_formats.size());
        state.formats.push_back({id, {format.begin(), format.end()}});
    }
    return state;
}

}  // namespace

VoiceEnd::VoiceEnd(MediaHost& host, Stream& incoming, std::uint32_t site, Waiter& script, bool tolerates_loss)
    : BearerEnd(incoming, site),
      counters_(incoming.voice_counters()),
      script_(script),
      tolerates_loss_(tolerates_loss),
      continuity_(counters_, tolerates_loss),
      socket_(host.open_rtp(std::bind_front(&VoiceEnd::on_packet, this))),
      next_packet_{host.draw(), static_cast<std::uint16_t>(host.draw()), host.draw()} {}

void VoiceEnd::send(const Stamp& stamp) {
    next_packet_.timestamp += packets::Rtp::ticks_per_frame;
    const unsigned number = (state.first_frame_number + stamp.sequence) % iuup::data_frame_numbers;
    transmit({.number = static_cast<std::uint8_t>(number),
              .rfci = rfci_of(format_of(stamp)).value_or(0),
              .payload = speech_payload(stamp)});
}

void VoiceEnd::transmit(const iuup::Frame& frame) {
    if (remote_) {
        next_packet_.payload = iuup::encode(frame);
        socket_->send(next_packet_.octets(),
                      {remote_->address, static_cast<std::uint16_t>(remote_->association)});
        ++next_packet_.sequence;
    }
}

Task<> VoiceEnd::initialise(unsigned numbering) {
    state = numbered_state(numbering);
    return request(iuup::Procedure::initialisation, iuup::encode_formats(state.formats));
}

Task<> VoiceEnd::control_rate() {
    ++counters_[Voice::control_frames];
    return request(iuup::Procedure::rate_control,
                   iuup::encode_barring(amr_formats.size(), rfci_of(barred_format).value_or(0)));
}

Task<> VoiceEnd::request(iuup::Procedure procedure, Bytes payload) {
    const bool initialises = procedure == iuup::Procedure::initialisation;
    // Initialisations that queue up during a restart would look to the gateway like a core that is silent.
    const long attempts = initialises ? 10 : std::max<long>(1, tolerates_loss_ ? script_.patience() / 1s : 1);
    unanswered_ = {.type = iuup::PduType::control,
                   .number = static_cast<std::uint8_t>(requests_++ % iuup::control_frame_numbers),
                   .procedure = procedure,
                   .payload = std::move(payload)};
    for (long attempt = 0; attempt < attempts && unanswered_; ++attempt) {
        transmit(*unanswered_);
        co_await script_.at_most(script_.patience() / attempts, [this] { return !unanswered_; });
    }
    require(!unanswered_, "Iu-UP {} from {} was not acknowledged",
            initialises ? "Initialisation" : "Rate Control", socket_->local());
}

void VoiceEnd::on_packet(ByteView packet, const SocketAddress& from) {
    constexpr std::size_t header_size = 12;
    constexpr std::uint8_t version_2 = 0x80;
    auto frame = packet.size() >= header_size && packet[0] == version_2
                     ? iuup::decode(packet.subspan(header_size))
                     : std::nullopt;
    if (!frame) {
        count_corrupt();
        return;
    }
    const BearerEndpoint sender{from.address, from.port};
    if (sender != remote_.value_or(sender)) {
        count_misrouted();
        return;
    }
    remote_ = sender;
    const auto header = packets::Rtp::read(to_bytes(packet.first(header_size)));
    if (frame->type == iuup::PduType::data) {
        on_speech(header, *frame);
        return;
    }
    continuity_.on_control(header);
    if (frame->acknowledgement == iuup::Acknowledgement::request) {
        on_request(std::move(*frame));
    } else {
        on_answer(*frame);
    }
}

void VoiceEnd::on_speech(const packets::Rtp& header, const iuup::Frame& frame) {
    const auto stamp = Stamp::read(frame.payload);
    if (!stamp || frame.payload != speech_payload(*stamp) || frame.rfci != rfci_of(format_of(*stamp)) ||
        frame.quality != 0) {
        count_corrupt();
    } else if (accept(*stamp)) {
        continuity_.on_speech(header, *stamp, frame.number);
    }
}

/// Source and target both answer whatever reaches them. Only one answer may get to the core.
void VoiceEnd::on_request(iuup::Frame frame) {
    if (frame.procedure == iuup::Procedure::initialisation) {
        if (continuity_.heard_speech()) {
            ++counters_[Voice::second_initialisations];
        }
        state.formats = iuup::decode_formats(frame.payload).value_or(std::vector<Rfci>{});
        frame.payload.clear();
    } else if (frame.procedure != iuup::Procedure::rate_control || !bars_the_right_format(frame.payload)) {
        count_corrupt();
    }
    frame.acknowledgement = iuup::Acknowledgement::positive;
    transmit(frame);
}

void VoiceEnd::on_answer(const iuup::Frame& frame) {
    if (frame.procedure == iuup::Procedure::rate_control) {
        ++counters_[Voice::control_answers];
        if (!bars_the_right_format(frame.payload)) {
            count_corrupt();
        }
    }
    if (unanswered_ && frame.acknowledgement == iuup::Acknowledgement::positive &&
        frame.procedure == unanswered_->procedure && frame.number == unanswered_->number) {
        unanswered_.reset();
        script_.wake();
    }
}

std::optional<std::uint8_t> VoiceEnd::rfci_of(std::size_t format) const {
    const AmrFormat& bits = amr_formats.at(format);
    const auto found = std::ranges::find_if(
        state.formats, [&](const Rfci& rfci) { return std::ranges::equal(bits, rfci.subflow_bits); });
    return found != state.formats.end() ? std::optional(found->id) : std::nullopt;
}

bool VoiceEnd::bars_the_right_format(ByteView payload) const {
    const auto barred = rfci_of(barred_format);
    return std::ranges::all_of(state.formats, [&](const Rfci& rfci) {
        return iuup::is_barred(payload, rfci.id) == (rfci.id == barred);
    });
}

}  // namespace hnbgw::sim
