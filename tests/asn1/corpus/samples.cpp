#include "tests/asn1/corpus/corpus.hpp"

namespace hnbgw::test {
namespace {

namespace sample {

using asn1::AddressForm;
using asn1::TransportInfo;

const Plmn plmn{{0x00, 0xf1, 0x10}};
const ContextId context{0x87c67f};
const asn1::Lai lai{plmn, Lac(0x1234)};
const asn1::Rai rai{lai, Rac(7)};
const asn1::GlobalCellId source{plmn, CellIdentity(0x0170001)};
const asn1::GlobalCellId target{plmn, CellIdentity(0xfffffff)};
const asn1::GlobalRncId rnc{plmn, RncId(23)};
const asn1::GlobalRncId extended_rnc{plmn, RncId(40000)};
const CsgId csg{0x7ffffff};
const asn1::CriticalityDiagnostics diagnostics{
    3,
    asn1::PduKind::initiating,
    asn1::Criticality::reject,
    {{asn1::Criticality::notify, 9000, asn1::TypeOfError::missing}}};

Imsi imsi() {
    return Imsi::parse("001010000000003").value();
}

TransportInfo voice() {
    return TransportInfo::of({ip("192.0.2.1"), 40000}, Domain::cs, AddressForm::nsap);
}

TransportInfo data() {
    return TransportInfo::of({ip("2001:db8::1"), 0xdeadbeef}, Domain::ps);
}

hnbap::HnbRegisterRequest registration() {
    return {.identity = "1000000-42@hnb.example",
            .location = {hnbap::UtranCell{Lac(1), Rac(2), plmn, CellIdentity(3)},
                         hnbap::GeographicalPosition{-3'000'000, -8'388'608, -20}, ip("198.51.100.7")},
            .plmn = plmn,
            .cell = source.cell,
            .lac = lai.lac,
            .rac = rai.rac,
            .sac = Sac(9),
            .csg_id = csg,
            .broadcast_sac = Sac(10),
            .access_mode = hnbap::AccessMode::hybrid,
            .psc = 511,
            .iurh_address = ip("2001:db8::2"),
            .tunnel = hnbap::TunnelInformation{ip("203.0.113.1"), 4500},
            .cell_fach_mobility = true,
            .neighbours = {target, CellIdentity(77)},
            .uras = {1, 65535},
            .capacity = 1000};
}

}  // namespace sample
}  // namespace

std::vector<hnbap::Message> hnbap_samples() {
    using namespace hnbap;
    using namespace sample;
    const UeIdentity ue = UeIdentity::of(imsi());
    const NeighbourInfo neighbour{
        target, CellConfiguration{300, csg, AccessMode::closed, {ip("192.0.2.9")}, SRntiPrefix{5, 9}, {4}}};
    const relocation::Header header{context, source, target};
    const std::vector<relocation::Rab> rabs{{Domain::cs, RabId(1), voice(), {1, 2, 3}},
                                            {Domain::ps, RabId(5)}};
    return {
        registration(),
        HnbRegisterRequest{.identity = "x", .location = {GeranCell{plmn, Lac(1), 2}}, .plmn = plmn},
        HnbRegisterAccept{RncId(40000), 5000, ip("192.0.2.3"), SRntiPrefix{3, 4}},
        HnbRegisterReject{Cause::overload, diagnostics, 3600},
        HnbDeRegister{Cause::o_and_m_intervention},
        UeRegisterRequest{UeIdentity::of_ptmsi(0xc0000001, rai),
                          RegistrationCause::ue_relocation,
                          {AccessStratumRelease::rel6, CsgCapability::capable}},
        UeRegisterAccept{UeIdentity::of_tmsi(1, lai), context, CsgMembership::non_member},
        UeRegisterReject{ue, Cause::ue_not_allowed_on_this_hnb, diagnostics},
        UeDeRegister{context, Cause::ue_relocated},
        ErrorIndication{Cause::falsely_constructed_message, diagnostics},
        CsgMembershipUpdate{context, CsgMembership::non_member},
        TnlUpdateRequest{context,
                         {{RabId(1), voice(), voice(), Domain::cs}, {RabId(5), data(), data(), Domain::ps}}},
        TnlUpdateResponse{context},
        TnlUpdateFailure{context, Cause::transport_resource_unavailable, diagnostics},
        ConfigTransferRequest{{source, target}},
        ConfigTransferResponse{{neighbour, {source, Cause::iurh_connection_not_allowed}}, {neighbour}},
        RelocationComplete{context},
        URntiQueryRequest{0xfffffffe},
        URntiQueryResponse{neighbour},
        URntiQueryResponse{RncId(99)},
        URntiQueryResponse{UnknownURnti{}},
        relocation::Request{header, ue, UeCapabilities{}, CsgMembership::member, rabs, {4, 5}},
        relocation::Response{header, rabs, {6}},
        relocation::Commit{header, rabs, {7}},
        relocation::Complete{header, rabs},
        relocation::Failure{header, Cause::ue_unauthorised},
        relocation::Cancel{header, Cause::connection_with_ue_lost},
    };
}

std::vector<rua::Message> rua_samples() {
    using namespace rua;
    using sample::context;
    using Basis = NodeSelector::Basis;
    const Bytes payload = ranap::encode(ranap::IuReleaseComplete{});
    return {
        Connect{Domain::ps, context, NodeSelector{Basis::imei, 1023}, EstablishmentCause::emergency_call,
                payload, CsgMembership::member},
        Connect{.context = context, .selector = NodeSelector{Basis::ansi41, 16383}, .ranap = payload},
        Connect{.context = context, .selector = NodeSelector{Basis::later, 32767}, .ranap = payload},
        DirectTransfer{Domain::ps, context, payload},
        Disconnect{Domain::ps, context, Cause::normal, payload},
        Disconnect{Domain::cs, context, Cause::network_release},
        ConnectionlessTransfer{payload},
        ErrorIndication{Cause::semantic_error, sample::diagnostics},
    };
}

std::vector<rna::Message> rna_samples() {
    using namespace rna;
    using namespace sample;
    const Bytes rnsap{0xaa, 0xbb};
    return {
        SetupRequest{source, target},
        SetupResponse{target, source},
        SetupFailure{Cause::peer_rnc_not_available, 30, diagnostics, extended_rnc, source},
        Connect{context, rnsap, source, target},
        DirectTransfer{context, rnsap, rnc},
        Disconnect{context, Cause::normal, rnsap, target},
        ConnectionlessTransfer{rnsap, source, target},
        ErrorIndication{Cause::unknown_or_already_allocated_context, diagnostics, context, source},
    };
}

std::vector<ranap::Message> ranap_samples() {
    using namespace ranap;
    using namespace sample;
    const GlobalCnId cn{plmn, 4095};
    const Sai sai{plmn, lai.lac, Sac(9)};
    const IuSigConId connection{0x7fffff};
    const Bytes nas = octets("0521");  // CM Service Accept
    const std::vector<ConnectionRange> connections{{IuSigConId(1)}, {IuSigConId(10), IuSigConId(20)}};
    const std::vector<RabSetup> setups{{RabId(1), voice(), RabParameters::amr_speech()},
                                       {RabId(5), data(), RabParameters::packet_data(42'000'000, 5'760'000)}};
    const std::vector<RabCause> causes{{RabId(6), Cause::gtp_resources_unavailable}};
    const SecretBytes security = security_information({1, 0}, {1, 2, 3});
    // The RRC containers are the shortest ones of their types, an extension that says nothing.
    const SecretBytes to_target =
        SourceToTarget{{0xc0}, 2, RelocationType::ue_involved, target.cell}.encode();
    const Bytes to_source = target_to_source_container(octets("e0"));
    const std::vector<RabItem> volumes{{RabId(3), {{4'294'967'295, 7}, {1500}}}};
    const Bytes shared_areas = octets("000000f110");  // All of PLMN 001-01
    const Bytes ue_behaviour = octets("40e0a5");
    const Bytes selected_plmn = octets("00f110");
    const Bytes aggregate_rates = octets("500f423f");  // 1 Mbit/s down
    const Bytes assigned_rate = octets("42f9ff");      // At most 64 kbit/s
    const Bytes trace_reference = octets("80010203");
    return {
        Reset{Cause::om_intervention, Domain::ps, extended_rnc, cn},
        ResetAcknowledge{Domain::ps, rnc, cn},
        ResetResource{Domain::ps, Cause::signalling_transport_resource_failure, connections, extended_rnc,
                      cn},
        ResetResourceAcknowledge{Domain::cs, connections, rnc, cn},
        Overload{16, extended_rnc, Domain::ps, cn},
        ErrorIndication{Cause::semantic_error, diagnostics, Domain::cs, extended_rnc, cn},
        Paging{Domain::ps,
               imsi(),
               TemporaryId{Domain::ps, 0xc0000001},
               rai,
               PagingCause::high_priority_signalling,
               cn,
               {csg}},
        CommonId{imsi(), CsgMembership::member, shared_areas, ue_behaviour, selected_plmn},
        InitialUeMessage{Domain::ps, lai, rai.rac, sai, nas, connection, extended_rnc, plmn, csg, true},
        DirectTransfer{nas, lai, rai.rac, sai, Sapi::sapi3},
        IuReleaseRequest{Cause::radio_connection_with_ue_lost},
        IuReleaseCommand{Cause::normal_release},
        IuReleaseComplete{volumes},
        RabAssignmentRequest{setups, causes, aggregate_rates},
        RabAssignmentRequest{{{RabId(5), data()}}},
        RabAssignmentResponse{{{RabId(1), voice()}, {RabId(2)}}, volumes, {{RabId(4)}}, causes, causes},
        RabReleaseRequest{causes},
        SecurityModeCommand{security, security, KeyStatus::old_key},
        SecurityModeComplete{1, 2},
        SecurityModeReject{Cause::algorithms_not_supported},
        RelocationRequired{RelocationType::ue_involved, Cause::time_critical_relocation, extended_rnc,
                           TargetRnc{lai, rai.rac, RncId(50000)}, to_target, csg, true},
        RelocationCommand{to_source, {{RabId(6)}}, {{RabId(5), data(), data()}}},
        RelocationPreparationFailure{Cause::unknown_target_rnc},
        RelocationRequest{imsi(), Cause::time_critical_relocation, Domain::cs, to_target, setups, security,
                          security, connection, cn, csg, CsgMembership::member, shared_areas, ue_behaviour,
                          selected_plmn, aggregate_rates},
        RelocationRequestAcknowledge{to_source, {{RabId(5), data(), data(), assigned_rate}}, causes, 1, 2},
        RelocationFailure{Cause::relocation_failure_in_target},
        RelocationCancel{Cause::relocation_cancelled},
        RelocationCancelAcknowledge{},
        RelocationDetect{},
        RelocationComplete{},
        ForwardSrnsContext{{{RabId(5), 1, 2, 3, 65535}}},
        DataVolumeReport{volumes},
        InvokeTrace{trace_reference},
        DeactivateTrace{trace_reference},
        LocationReportingControl{{LocationEvent::periodic, ReportArea::geographical_area, 19},
                                 PeriodicLocation{8'639'999, 30}},
        LocationReport{area_identity(sai), std::nullopt, LocationRequest{LocationEvent::change_of_area}},
    };
}

}  // namespace hnbgw::test
