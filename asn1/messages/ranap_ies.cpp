#include "asn1/ranap_ies.hpp"

#include "asn1/mapping/ranap_forms.hpp"

namespace hnbgw::ranap {
namespace {

/// Builds a value of a type of our modules and encodes it. Empty, after logging, if it is out of range.
template <typename Octets, typename Fill>
Octets encode_as(std::string_view type, Fill fill) {
    try {
        asn1::per::Arena arena;
        asn1::per::Value& value = arena.make(asn1::per::type_named(type));
        fill(value);
        const ByteView encoding = value.encode();
        return {encoding.begin(), encoding.end()};
    } catch (const asn1::per::Malformed& fault) {
        asn1::mapping::unencodable(type, fault);
        return {};
    }
}

using ContainerStart = asn1::mapping::Sequence<&SourceToTarget::rrc_container, &SourceToTarget::iu_instances,
                                               &SourceToTarget::type>;

}  // namespace

std::string describe(Cause cause) {
    using enum Cause;
    static constexpr std::pair<Cause, const char*> names[] = {
        {rab_pre_empted, "rab-pre-empted"},
        {trelocoverall_expiry, "trelocoverall-expiry"},
        {trelocprep_expiry, "trelocprep-expiry"},
        {treloccomplete_expiry, "treloccomplete-expiry"},
        {tqueuing_expiry, "tqueuing-expiry"},
        {relocation_triggered, "relocation-triggered"},
        {trelocalloc_expiry, "trelocalloc-expiry"},
        {unable_to_establish_during_relocation, "unable-to-establish-during-relocation"},
        {unknown_target_rnc, "unknown-target-rnc"},
        {relocation_cancelled, "relocation-cancelled"},
        {successful_relocation, "successful-relocation"},
        {algorithms_not_supported, "algorithms-not-supported"},
        {radio_interface_procedure_failure, "radio-interface-procedure-failure"},
        {utran_generated_reason, "utran-generated-reason"},
        {user_inactivity, "user-inactivity"},
        {time_critical_relocation, "time-critical-relocation"},
        {invalid_rab_parameters_value, "invalid-rab-parameters-value"},
        {iu_up_failure, "iu-up-failure"},
        {relocation_failure_in_target, "relocation-failure-in-target"},
        {invalid_rab_id, "invalid-rab-id"},
        {no_remaining_rab, "no-remaining-rab"},
        {interaction_with_other_procedure, "interaction-with-other-procedure"},
        {request_superseded, "request-superseded"},
        {ue_generated_signalling_release, "ue-generated-signalling-release"},
        {resource_optimisation_relocation, "resource-optimisation-relocation"},
        {relocation_desirable_for_radio_reasons, "relocation-desirable-for-radio-reasons"},
        {relocation_not_supported_in_target, "relocation-not-supported-in-target"},
        {radio_connection_with_ue_lost, "radio-connection-with-ue-lost"},
        {relocation_target_not_allowed, "relocation-target-not-allowed"},
        {no_radio_resources_in_target_cell, "no-radio-resources-in-target-cell"},
        {signalling_transport_resource_failure, "signalling-transport-resource-failure"},
        {iu_transport_connection_failed_to_establish, "iu-transport-connection-failed-to-establish"},
        {normal_release, "normal-release"},
        {transfer_syntax_error, "transfer-syntax-error"},
        {semantic_error, "semantic-error"},
        {message_not_compatible_with_receiver_state, "message-not-compatible-with-receiver-state"},
        {abstract_syntax_error_reject, "abstract-syntax-error-reject"},
        {abstract_syntax_error_ignore_and_notify, "abstract-syntax-error-ignore-and-notify"},
        {falsely_constructed_message, "falsely-constructed-message"},
        {om_intervention, "om-intervention"},
        {no_resource_available, "no-resource-available"},
        {unspecified, "unspecified"},
        {network_optimisation, "network-optimisation"},
        {gtp_resources_unavailable, "gtp-resources-unavailable"},
    };
    for (const auto& [named, name] : names) {
        if (named == cause) {
            return name;
        }
    }
    return fmt::format("cause-{}", static_cast<unsigned>(cause));
}

Bytes area_identity(const Sai& area) {
    return encode_as<Bytes>(
        "AreaIdentity", [&area](asn1::per::Value& choice) { asn1::mapping::write(choice.choose(0), area); });
}

SecretBytes security_information(const std::vector<std::uint8_t>& permitted_algorithms,
                                 const std::array<std::uint8_t, 16>& key) {
    return encode_as<SecretBytes>("SecurityInformation", [&](asn1::per::Value& information) {
        for (const std::uint8_t algorithm : permitted_algorithms) {
            information.put("permittedAlgorithms").append().number = algorithm;
        }
        information.put("key").set_octets(key);
    });
}

Result<SourceToTarget> SourceToTarget::decode(ByteView container) {
    try {
        asn1::per::Arena arena;
        const asn1::per::Value& value = arena.decode(asn1::per::type_named("SourceToTarget"), container);
        SourceToTarget decoded = ContainerStart::read(value);
        asn1::mapping::read_member(value["targetCellId"], decoded.target_cell);
        return decoded;
    } catch (const std::runtime_error& fault) {
        return fail("the Source to Target container is unreadable: {}", fault.what());
    }
}

SecretBytes SourceToTarget::encode() const {
    return encode_as<SecretBytes>("SourceToTarget", [this](asn1::per::Value& value) {
        ContainerStart::write(value, *this);
        if (target_cell) {
            asn1::mapping::write(value.put("targetCellId"), *target_cell);
        }
    });
}

Bytes target_to_source_container(ByteView rrc_container) {
    return encode_as<Bytes>("TargetToSource", [rrc_container](asn1::per::Value& value) {
        value.put("rRC-Container").set_octets(rrc_container);
    });
}

}  // namespace hnbgw::ranap
