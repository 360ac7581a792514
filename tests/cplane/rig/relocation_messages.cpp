#include "tests/cplane/rig/relocation_messages.hpp"

namespace hnbgw::rig {

Settings mobility_settings(OnTnlUpdate mode) {
    Settings settings = default_settings();
    settings.relocation = {mode, true, true};
    settings.relocation.emergency_priority = 1;
    settings.iurh.listen = {{ip("198.51.100.9")}, 25471};
    return settings;
}

hnbap::TnlUpdateRequest tnl_update(ContextId context, const Peer& cell, const std::vector<Domain>& domains,
                                   unsigned variant) {
    // The old endpoints are nonsense, as the gateway must ignore them.
    return peers::tnl_update(context, domains, {},
                             {cell.transport(Domain::cs, variant), cell.transport(Domain::ps, variant)});
}

ranap::RelocationRequired relocation_required(const Peer& target, std::uint8_t instances) {
    return cell_config(1).relocation_required(Domain::ps, rnc_id,
                                              peers::source_container(target.id.cell, instances));
}

ranap::RelocationRequestAcknowledge acknowledge(const Peer& target, Domain domain) {
    return peers::accept_relocation(domain, target.transport(domain));
}

ranap::RelocationRequest inbound_request(const Peer& target, Domain domain, Imsi ue) {
    return peers::relocation_request(ue, IuSigConId(0x800001), domain, rab_setup(domain, rab_of(domain)),
                                     peers::source_container(target.id.cell, 2));
}

Arrival next_arrival(const Peer& target, Domain domain) {
    const auto open = [](const auto& carrier) {
        return Arrival{carrier.context, expect_type<ranap::RelocationRequest>(decode_ranap(carrier.ranap))};
    };
    return domain == Domain::cs ? open(target.next<rua::Connect>())
                                : open(target.next<rua::DirectTransfer>());
}

}  // namespace hnbgw::rig
