#pragma once

#include <span>

#include "dplane/wire/octets.hpp"
#include "shared/address.hpp"

namespace hnbgw::dplane {

/// The longest answer that can be longer than its question.
inline constexpr std::size_t neighbour_advertisement_size = 86;

/// Stands in for the kernel on a port with static neighbours. Turns an ARP request, neighbour solicitation or
/// ping for one of `addresses` into its answer and returns the new length; returns zero for anything else.
/// The buffer under `frame` must hold at least `neighbour_advertisement_size` octets.
[[nodiscard]] std::size_t answer_in_place(Octets frame, const MacAddress& mac,
                                          std::span<const IpPrefix> addresses);

}  // namespace hnbgw::dplane
