#pragma once

#include "dplane/flows/flow_record.hpp"
#include "dplane/wire/iuup.hpp"
#include "dplane/wire/rtp.hpp"

namespace hnbgw::dplane {

/// Time in milliseconds, which wraps.
using ArrivalTime = std::uint16_t;

/// One direction's RTP stream: where its current sender has got to, and how its headers are rewritten.
/// A successor reads it as it lies in memory, so its layout is part of the checkpoint's format.
struct RtpStream {
    // RFC 3550 A.1
    static constexpr std::uint16_t longest_gap = 3000;
    static constexpr std::uint16_t furthest_misorder = 100;

    std::uint32_t ssrc_in = 0;
    std::uint32_t ssrc_out = 0;
    std::uint32_t timestamp_shift = 0;
    std::uint32_t last_timestamp = 0;
    std::uint16_t sequence_shift = 0;
    std::uint16_t last_sequence = 0;
    ArrivalTime last_arrival = 0;
    std::uint8_t payload_type = 0;
    std::uint8_t last_frame : 4 = 0;  ///< The Iu-UP data frame number
    /// Frame numbers have been seen to count time rather than frames, TS 25.415 6.6.3.3.
    bool numbers_count_time : 1 = false;
    bool started : 1 = false;
    bool rewritten : 1 = false;

    /// Takes a sender's stream as it is.
    void adopt(const rtp::Header& first);

    /// Call before `follow`.
    void note_frame(const rtp::Header& header, std::uint8_t number) {
        const std::uint32_t ticks = header.timestamp - last_timestamp;
        const unsigned step = (number - last_frame + iuup::data_numbers) % iuup::data_numbers;
        if (step > 1 && ticks == step * rtp::frame_ticks &&
            static_cast<std::uint16_t>(header.sequence - last_sequence) == 1) [[unlikely]] {
            numbers_count_time = true;
        }
        last_frame = number;
    }

    /// Moves on to a packet of the current sender. Returns how many are missing before it.
    unsigned follow(const rtp::Header& header, ArrivalTime now) {
        const std::uint16_t missing = header.sequence - last_sequence - 1;
        if (missing > 0xffff - furthest_misorder) [[unlikely]] {
            return 0;
        }
        last_sequence = header.sequence;
        last_timestamp = header.timestamp;
        last_arrival = now;
        payload_type = rewritten ? payload_type : header.marker_and_type & ~rtp::marker;
        return missing < longest_gap ? missing : 0;
    }

    [[nodiscard]] rtp::Header rewrite(const rtp::Header& header) const {
        return {static_cast<std::uint8_t>((header.marker_and_type & rtp::marker) | payload_type),
                static_cast<std::uint16_t>(header.sequence + sequence_shift),
                header.timestamp + timestamp_shift, ssrc_out};
    }

    /// The header for a packet from elsewhere, which takes the next sequence number and no time.
    [[nodiscard]] rtp::Header interject();
    /// Closes the gap that a packet which ends at the gateway would leave. Call before `follow`.
    void hide(const rtp::Header& header);
};
static_assert(sizeof(RtpStream) == 24);

/// Joins the uplinks of a call's cells into the one stream that the core sees.
class Splicer {
public:
    /// Prepares `stream` for a packet that will be relayed.
    void join(RtpStream& stream, const Leg& sender, const rtp::Header& header, ArrivalTime now);
    /// The number that the core gets for a data frame, after `join`.
    [[nodiscard]] std::uint8_t number_frame(RtpStream& stream, const Leg& sender, const rtp::Header& header,
                                            std::uint8_t number);

    [[nodiscard]] bool is_sender(const Leg& leg) const { return leg.serial == sender_; }
    /// The current sender's data frames keep their numbers.
    [[nodiscard]] bool keeps_frame_numbers(const Leg& sender) const {
        return has_numbered(sender) && frame_shift_ == 0;
    }
    [[nodiscard]] bool has_numbered(const Leg& sender) const {
        return numbered_ && sender.mapping == mapping_;
    }

    friend void fields(auto& archive, Splicer& splicer) {
        archive(splicer.sender_, splicer.mapping_, splicer.gap_start_, splicer.gap_size_,
                splicer.frame_shift_, splicer.numbered_);
    }

private:
    [[nodiscard]] bool carries_on(RtpStream& stream, const rtp::Header& header);
    void splice(RtpStream& stream, const rtp::Header& header, ArrivalTime now);

    LegSerial sender_ = 0;
    LegSerial mapping_ = 0;  ///< Of the last data frame
    // The sequence numbers that a cell skipped when it carried on another's stream.
    std::uint16_t gap_start_ = 0;
    std::uint8_t gap_size_ = 0;
    std::uint8_t frame_shift_ = 0;
    std::uint8_t frames_passed_ = 1;  ///< Between the last two packets, if they were spliced
    bool numbered_ = false;
};

}  // namespace hnbgw::dplane
