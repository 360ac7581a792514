#pragma once

#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {

/// Every way is switched on.
[[nodiscard]] inline Settings mobility_settings(OnTnlUpdate mode = OnTnlUpdate::bicast) {
    Settings settings = default_settings();
    settings.relocation = {mode, true, true};
    settings.relocation.emergency_priority = 1;
    settings.iurh.listen = {{ip("198.51.100.9")}, 25471};
    return settings;
}

[[nodiscard]] inline auto tnl_update(ContextId context, const Peer& cell,
                                     const std::vector<Domain>& domains = {Domain::cs, Domain::ps},
                                     unsigned variant = 0) {
    // The old endpoints are nonsense, as the gateway must ignore them.
    return peers::tnl_update(context, domains, {},
                             {cell.transport(Domain::cs, variant), cell.transport(Domain::ps, variant)});
}

[[nodiscard]] inline ranap::RelocationRequired relocation_required(const Peer& target,
                                                                   std::uint8_t instances = 2) {
    return cell_config(1).relocation_required(Domain::ps, rnc_id,
                                              peers::source_container(target.id.cell, instances));
}

[[nodiscard]] inline ranap::RelocationRequestAcknowledge acknowledge(const Peer& target, Domain domain) {
    return peers::accept_relocation(domain, target.transport(domain));
}

[[nodiscard]] inline ranap::RelocationRequest inbound_request(const Peer& target, Domain domain,
                                                              Imsi ue = imsi(2)) {
    return peers::relocation_request(ue, IuSigConId(0x800001), domain, rab_setup(domain, rab_of(domain)),
                                     peers::source_container(target.id.cell, 2));
}

/// A Relocation Request as a cell gets it.
struct Arrival {
    ContextId context;
    ranap::RelocationRequest request;
};
/// For a UE whose voice domain goes first: that in RUA Connect, and the other in Direct Transfer.
inline Arrival next_arrival(const Peer& target, Domain domain) {
    const auto open = [](const auto& carrier) {
        return Arrival{carrier.context, expect_type<ranap::RelocationRequest>(decode_ranap(carrier.ranap))};
    };
    return domain == Domain::cs ? open(target.next<rua::Connect>())
                                : open(target.next<rua::DirectTransfer>());
}

}  // namespace hnbgw::rig
