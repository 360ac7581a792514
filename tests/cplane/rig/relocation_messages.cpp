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
    hnbap::TnlUpdateRequest request{context};
    for (const Domain domain : domains) {
        // The old endpoint is nonsense, as the gateway must ignore it.
        request.rabs.push_back({rab_of(domain), {}, cell.transport(domain, variant), domain});
    }
    return request;
}

ranap::RelocationRequired relocation_required(const Peer& target, std::uint8_t instances) {
    return {.cause = ranap::Cause::relocation_desirable_for_radio_reasons,
            .source = asn1::GlobalRncId{plmn, rnc_id},
            .target = ranap::TargetRnc{{plmn, Lac(1)}, Rac(1), rnc_id},
            .container =
                ranap::SourceToTarget{
                    .rrc_container = {0xab}, .iu_instances = instances, .target_cell = target.id.cell}
                    .encode()};
}

ranap::RelocationRequestAcknowledge acknowledge(const Peer& target, Domain domain) {
    return {.container = ranap::target_to_source_container(Bytes{0xcd}),
            .accepted = {{rab_of(domain), target.transport(domain)}}};
}

ranap::RelocationRequest inbound_request(const Peer& target, Domain domain, Imsi ue) {
    return {.imsi = ue,
            .domain = domain,
            .container = relocation_required(target).container,
            .rabs = {rab_setup(domain, rab_of(domain))},
            .connection = IuSigConId(0x800001)};
}

Arrival next_arrival(const Peer& target, Domain domain) {
    const auto open = [](const auto& carrier) {
        return Arrival{carrier.context, expect_type<ranap::RelocationRequest>(decode_ranap(carrier.ranap))};
    };
    return domain == Domain::cs ? open(target.next<rua::Connect>())
                                : open(target.next<rua::DirectTransfer>());
}

}  // namespace hnbgw::rig
