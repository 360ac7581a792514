#pragma once

#include "cplane/runtime/recent_map.hpp"
#include "cplane/runtime/token_bucket.hpp"
#include "shared/address.hpp"

namespace hnbgw {

/// Shares out iuh.registrations_per_second. Anyone may have the whole rate while nobody else wants it, but
/// a cell that keeps coming back leaves half of the burst to others, and a busy address an eighth.
class RegistrationPacer {
public:
    /// `cell` is any number that stands for the cell's identity.
    [[nodiscard]] bool admit(std::size_t cell, const IpAddress& address, std::uint32_t per_second,
                             TimePoint now);

private:
    /// Whoever is forgotten counts as quiet, and the rate of all still holds.
    static constexpr std::size_t remembered = 65'536;

    TokenBucket all_;
    RecentMap<std::size_t, TokenBucket> by_cell_{remembered};
    RecentMap<IpAddress, TokenBucket> by_origin_{remembered};
};

}  // namespace hnbgw
