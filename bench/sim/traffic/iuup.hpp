#pragma once

#include "shared/bytes.hpp"
#include "shared/flow.hpp"

/// Iu-UP in support mode, TS 25.415 6.6. It shares no code with the gateway's, so each checks the other.
namespace hnbgw::sim::iuup {

enum class PduType : std::uint8_t { data = 0, control = 14 };
enum class Acknowledgement : std::uint8_t { request = 0, positive = 1, negative = 2 };
enum class Procedure : std::uint8_t { initialisation = 0, rate_control = 1 };

inline constexpr unsigned data_frame_numbers = 16;
inline constexpr unsigned control_frame_numbers = 4;

struct Frame {
    PduType type = PduType::data;
    std::uint8_t number = 0;
    std::uint8_t quality = 0;  ///< Of a data frame; 0 is good
    std::uint8_t rfci = 0;     ///< Of a data frame
    Acknowledgement acknowledgement = Acknowledgement::request;
    Procedure procedure = Procedure::initialisation;
    Bytes payload{};
};

[[nodiscard]] Bytes encode(const Frame& frame);
/// Nothing for a frame that is short, of another type, or has a wrong CRC.
[[nodiscard]] std::optional<Frame> decode(ByteView octets);

/// The payload of an Initialisation. Every format has the same number of subflows.
[[nodiscard]] Bytes encode_formats(const std::vector<Rfci>& formats);
[[nodiscard]] std::optional<std::vector<Rfci>> decode_formats(ByteView payload);

/// The payload of a Rate Control that bars one of the RFCIs below `count`.
[[nodiscard]] Bytes encode_barring(std::uint8_t count, std::uint8_t barred);
[[nodiscard]] bool is_barred(ByteView payload, std::uint8_t rfci);

}  // namespace hnbgw::sim::iuup
