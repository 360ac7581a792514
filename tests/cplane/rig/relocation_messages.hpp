#pragma once

#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {

/// Every way is switched on.
[[nodiscard]] Settings mobility_settings(OnTnlUpdate mode = OnTnlUpdate::bicast);
[[nodiscard]] hnbap::TnlUpdateRequest tnl_update(ContextId context, const Peer& cell,
                                                 const std::vector<Domain>& domains = {Domain::cs,
                                                                                       Domain::ps},
                                                 unsigned variant = 0);
[[nodiscard]] ranap::RelocationRequired relocation_required(const Peer& target, std::uint8_t instances = 2);
[[nodiscard]] ranap::RelocationRequestAcknowledge acknowledge(const Peer& target, Domain domain);
[[nodiscard]] ranap::RelocationRequest inbound_request(const Peer& target, Domain domain, Imsi ue = imsi(2));

/// A Relocation Request as a cell gets it.
struct Arrival {
    ContextId context;
    ranap::RelocationRequest request;
};
/// For a UE whose voice domain goes first: that in RUA Connect, and the other in Direct Transfer.
Arrival next_arrival(const Peer& target, Domain domain);

}  // namespace hnbgw::rig
