#include "bench/peers/cell.hpp"

namespace hnbgw::peers {

CellConfig numbered_cell(std::uint32_t number) {
    return {.identity = fmt::format("001234-{:010}@femto.example.net", number),
            .id = {plmn, CellIdentity(number + 1)},
            .lac = Lac(1 + number / cells_in_an_area)};
}

rua::Connect rua_connect(ContextId context, const ranap::InitialUeMessage& message) {
    return {.domain = message.domain, .context = context, .ranap = ranap::encode(message)};
}

rua::Disconnect release_complete(ContextId context, Domain domain) {
    return {domain, context, rua::Cause::normal, ranap::encode(ranap::IuReleaseComplete{})};
}

hnbap::TnlUpdateRequest tnl_update(ContextId context, std::span<const Domain> domains,
                                   const PerDomain<asn1::TransportInfo>& source,
                                   const PerDomain<asn1::TransportInfo>& target) {
    hnbap::TnlUpdateRequest request{context};
    for (const Domain domain : domains) {
        request.rabs.push_back({rab_of(domain), source[domain], target[domain], domain});
    }
    return request;
}

asn1::SecretBytes source_container(CellIdentity target, std::uint8_t iu_instances) {
    return ranap::SourceToTarget{.rrc_container = {0xc0}, .iu_instances = iu_instances, .target_cell = target}
        .encode();
}

Bytes target_container() {
    return ranap::target_to_source_container(Bytes{0xe0});
}

ranap::RelocationRequestAcknowledge accept_relocation(Domain domain, const asn1::TransportInfo& downlink) {
    return {.container = target_container(), .accepted = {{rab_of(domain), downlink}}};
}

Bytes with_tmsi(Bytes head, std::uint32_t tmsi) {
    append_big_endian(head, 0x05f4, 2);  // Five octets of the type TMSI
    append_big_endian(head, tmsi, 4);
    return head;
}

Bytes service_request(Domain domain, std::uint32_t tmsi) {
    // CM Service Request for a call (9.2.9), and Service Request for data (9.4.20).
    return with_tmsi(
        domain == Domain::cs ? Bytes{0x05, 0x24, 0x01, 0x03, 0x57, 0x58, 0xa6} : Bytes{0x08, 0x0c, 0x10},
        tmsi);
}

}  // namespace hnbgw::peers
