#pragma once

#include <boost/container/static_vector.hpp>
#include <optional>

#include "dplane/counters.hpp"
#include "dplane/wire/crc.hpp"
#include "dplane/wire/octets.hpp"

/// Iu-UP in support mode, TS 25.415 6.6.
namespace hnbgw::dplane::iuup {

enum class PduType : std::uint8_t { data_with_crc = 0, data_without_crc = 1, control = 14 };
enum class Reply : std::uint8_t { none, ack, nack };
enum class Procedure : std::uint8_t { initialisation, rate_control, time_alignment, error_event };
enum class Cause : std::uint8_t { initialisation_failure = 42, version_not_supported = 49 };

inline constexpr unsigned max_rfcis = 64;
inline constexpr unsigned max_subflows = 7;
inline constexpr unsigned data_numbers = 16;
inline constexpr unsigned control_numbers = 4;

[[nodiscard]] constexpr unsigned header_size(PduType type) {
    return type == PduType::data_without_crc ? 3 : 4;
}

/// A view of a frame. All but `verify` need it to hold a whole header.
class Frame {
public:
    explicit Frame(Octets octets) : octets_(octets) {}

    /// What is wrong with it, if anything.
    [[nodiscard]] std::optional<Drop> verify() const;

    [[nodiscard]] PduType type() const { return static_cast<PduType>(octets_[0] >> 4U); }
    [[nodiscard]] bool is_control() const { return type() == PduType::control; }
    [[nodiscard]] Octets payload() const { return octets_.subspan(header_size(type())); }
    [[nodiscard]] bool has_right_header_crc() const {
        return octets_[2] >> 2U == crc::of_header(octets_[0], octets_[1]);
    }
    [[nodiscard]] std::uint16_t payload_crc() const { return read16(&octets_[2]) & 0x3ffU; }
    [[nodiscard]] bool has_right_payload_crc() const { return payload_crc() == crc::of_payload(payload()); }

    // Data frames.
    [[nodiscard]] std::uint8_t data_number() const { return octets_[0] & 0x0fU; }
    [[nodiscard]] std::uint8_t quality() const { return octets_[1] >> 6U; }  ///< FQC: zero is good
    [[nodiscard]] std::uint8_t rfci() const { return octets_[1] & 0x3fU; }

    // Control frames.
    [[nodiscard]] Reply reply() const { return static_cast<Reply>(octets_[0] >> 2U & 3U); }
    [[nodiscard]] std::uint8_t control_number() const { return octets_[0] & 3U; }
    [[nodiscard]] std::uint8_t version() const { return (octets_[1] >> 4U) + 1; }
    [[nodiscard]] Procedure procedure() const { return static_cast<Procedure>(octets_[1] & 0x0fU); }
    [[nodiscard]] bool is_request(Procedure wanted) const {
        return is_control() && reply() == Reply::none && procedure() == wanted;
    }

    // Both redo the header CRC, and keep the payload CRC.
    void set_data_header(PduType type, unsigned number, std::uint8_t quality, std::uint8_t rfci) const;
    void set_control_header(Reply reply, unsigned number, std::uint8_t version, Procedure procedure) const;
    void redo_payload_crc() const;

private:
    void set_header(std::uint8_t first, std::uint8_t second) const;

    Octets octets_;
};

struct Format {
    std::uint8_t rfci = 0;
    std::uint8_t subflows = 0;
    std::array<std::uint16_t, max_subflows> bits{};  ///< Zero beyond `subflows`

    friend bool operator==(const Format&, const Format&) = default;
};
using Formats = boost::container::static_vector<Format, max_rfcis>;

/// One frame of the Initialisation procedure, 6.6.2.3.4.1.
struct Initialisation {
    Formats formats;
    bool more_follow = false;
    std::uint16_t versions = 0;  ///< The lowest bit is version 1
    PduType data_type = PduType::data_with_crc;

    [[nodiscard]] static std::optional<Initialisation> parse(ByteView payload);
    [[nodiscard]] bool supports(std::uint8_t version) const { return (versions >> (version - 1U) & 1U) != 0; }
};

/// The payload of Rate Control and of its acknowledgement, 6.6.2.3.4.2.
struct RateControl {
    static constexpr unsigned max_count = 63;

    unsigned count = 0;
    std::uint64_t barred = 0;  ///< The lowest bit is RFCI 0

    [[nodiscard]] static std::optional<RateControl> parse(ByteView payload);
    [[nodiscard]] std::size_t size() const { return 1 + (count + 7) / 8; }
    void write(Octets payload) const;
};

/// A control frame of the gateway's own. The longest is an Initialisation without timing information.
using Request = boost::container::static_vector<std::uint8_t, 8 + max_rfcis*(1 + 2 * max_subflows)>;
/// One frame with all the formats, of which there must be some, that offers only its own version.
[[nodiscard]] Request initialise(const Formats& formats, PduType data_type, unsigned number,
                                 std::uint8_t version);
[[nodiscard]] Request control_rate(const RateControl& rates, unsigned number, std::uint8_t version);

using Answer = boost::container::static_vector<std::uint8_t, 5>;
[[nodiscard]] Answer acknowledge(const Frame& request, std::uint8_t version);
[[nodiscard]] Answer refuse(const Frame& request, Cause cause);

}  // namespace hnbgw::dplane::iuup
