#include "dplane/flows/rtp_stream.hpp"

#include <algorithm>

namespace hnbgw::dplane {

void RtpStream::adopt(const rtp::Header& first) {
    ssrc_in = ssrc_out = first.ssrc;
    last_sequence = first.sequence - 1;
    last_timestamp = first.timestamp;
    started = true;
}

rtp::Header RtpStream::interject() {
    ++sequence_shift;
    rewritten = true;
    return rewrite({.sequence = last_sequence, .timestamp = last_timestamp});
}

void RtpStream::hide(const rtp::Header& header) {
    if (static_cast<std::int16_t>(header.sequence - last_sequence) > 0) {
        --sequence_shift;
        rewritten = true;
    }
}

void Splicer::join(RtpStream& stream, const Leg& sender, const rtp::Header& header, ArrivalTime now) {
    frames_passed_ = 1;
    const bool same_ssrc = stream.started && header.ssrc == stream.ssrc_in;
    const bool fills_gap = static_cast<std::uint16_t>(header.sequence - gap_start_) < gap_size_;
    if (same_ssrc && (is_sender(sender) || fills_gap)) {
        return;
    }
    if (!stream.started || (is_sender(sender) && !stream.rewritten)) {
        stream.adopt(header);
    } else if (!same_ssrc || !carries_on(stream, header)) {
        splice(stream, header, now);
    }
    sender_ = sender.serial;
}

/// A cell may take over the RTP state too. Packets of the old cell that are late then have their place.
bool Splicer::carries_on(RtpStream& stream, const rtp::Header& header) {
    constexpr std::uint16_t most_in_flight = 16;
    constexpr std::uint32_t longest_pause = 500 * rtp::frame_ticks;
    const std::uint16_t skipped = header.sequence - stream.last_sequence - 1;
    if (skipped > most_in_flight || header.timestamp - stream.last_timestamp > longest_pause) {
        return false;
    }
    gap_start_ = stream.last_sequence + 1;
    gap_size_ = skipped;
    stream.last_sequence = header.sequence - 1;
    return true;
}

void Splicer::splice(RtpStream& stream, const rtp::Header& header, ArrivalTime now) {
    constexpr unsigned early_milliseconds = 5;
    const ArrivalTime pause = now - stream.last_arrival;
    const unsigned frames = std::max(1U, (pause + early_milliseconds) / rtp::frame_milliseconds);
    stream.sequence_shift += stream.last_sequence + 1 - header.sequence;
    stream.timestamp_shift += stream.last_timestamp + frames * rtp::frame_ticks - header.timestamp;
    stream.ssrc_in = header.ssrc;
    stream.last_sequence = header.sequence - 1;
    stream.last_timestamp = header.timestamp;
    stream.rewritten = true;
    frames_passed_ = frames % iuup::data_numbers;
    gap_size_ = 0;
}

std::uint8_t Splicer::number_frame(RtpStream& stream, const Leg& sender, const rtp::Header& header,
                                   std::uint8_t number) {
    // Cells that share a mapping have passed the frame number on themselves.
    if (numbered_ && sender.mapping != mapping_) {
        const unsigned step = stream.numbers_count_time ? frames_passed_ : 1;
        frame_shift_ = (stream.last_frame + frame_shift_ + step - number) % iuup::data_numbers;
    }
    numbered_ = true;
    mapping_ = sender.mapping;
    stream.note_frame(header, number);
    return (number + frame_shift_) % iuup::data_numbers;
}

}  // namespace hnbgw::dplane
