#pragma once

#include <cstdint>
#include <optional>

#include "shared/bytes.hpp"
#include "shared/ids.hpp"

namespace hnbgw {

/// What a phone's first message says about which core node should get it, TS 24.008 and TS 23.236.
struct NasRouting {
    std::optional<Imsi> imsi;
    std::optional<std::uint32_t> tmsi;  ///< Or P-TMSI
    /// The ten bits of a Routing Area Update's NRI container. They are cut from the TMSI and not from the
    /// P-TMSI, so they are a last resort for finding an SGSN.
    std::optional<std::uint16_t> nri_bits;
    std::optional<Plmn> previous_plmn;  ///< Where the temporary identity was given
    bool paging_response = false;
    bool emergency = false;
};

/// Reads as far as the message allows. An unknown or damaged one just says less.
[[nodiscard]] NasRouting read_nas_routing(ByteView message);

}  // namespace hnbgw
