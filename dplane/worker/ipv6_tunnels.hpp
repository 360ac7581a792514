#pragma once

#include "dplane/worker/context.hpp"

namespace hnbgw::dplane {

/// The fast path of an ordinary G-PDU between two IPv6 peers. An entry has no room for their addresses, so it
/// reads the record, but like that for IPv4 it finds each field at a fixed place and sums the payload once.
/// Returns the leg that the frame is then ready for. Otherwise returns null, and has changed nothing.
[[nodiscard]] const Leg* relay_between_ipv6_peers(const Context& context, PortIndex port, rte_mbuf* frame);

}  // namespace hnbgw::dplane
