#include "cplane/registration/nas.hpp"
#include "tests/fuzz/messages/pdus.hpp"

// A namespace of its own keeps RANAP's names from the other targets.
namespace hnbgw::fuzz::of_ranap {
namespace {

using namespace ranap;

const TransportInfo gateways_endpoint{{IpAddress::parse("2001:db8::1").value(), asn1::AddressForm::nsap},
                                      asn1::AssociationKind::teid,
                                      0x12345678};

void replace_endpoint(std::optional<TransportInfo>& transport) {
    if (transport) {
        transport = gateways_endpoint;
    }
}

void rewrite_rabs(std::vector<RabSetup>& rabs) {
    for (RabSetup& rab : rabs) {
        replace_endpoint(rab.transport);
        RabParameters kept;
        kept.merge(rab.parameters);
        require(kept.summary().qos == rab.parameters.summary().qos, "a RAB's parameters can be kept");
        RabParameters modified = RabParameters::packet_data();
        modified.merge(rab.parameters);
        const Bytes relocation =
            encode(RelocationRequest{.container = {0}, .rabs = {{rab.id, gateways_endpoint, modified}}});
        require(decode(relocation).has_value(), "a modified RAB can be relocated");
    }
}

void rewrite_rabs(std::vector<RabAccepted>& rabs) {
    for (RabAccepted& rab : rabs) {
        replace_endpoint(rab.transport);
        rab.second_transport.reset();
    }
}

/// Cut short at each place too, which a mutation of the lengths around it would seldom do.
void check_nas(ByteView nas) {
    for (std::size_t size = 0; size <= std::min<std::size_t>(nas.size(), 100); ++size) {
        require(read_nas_routing(to_bytes(nas.first(size))).nri_bits.value_or(0) < 1024,
                "an NRI has ten bits");
    }
}

/// Changes a message as the gateway does when it relays one.
struct Rewriter {
    void operator()(InitialUeMessage& message) const {
        check_nas(message.nas);
        message.connection = IuSigConId(7);
    }
    void operator()(RabAssignmentRequest& message) const { rewrite_rabs(message.setup); }
    void operator()(RabAssignmentResponse& message) const {
        rewrite_rabs(message.accepted);
        message.failed.resize(std::max<std::size_t>(message.failed.size(), 1));
    }
    void operator()(RelocationRequired& message) const { (void)SourceToTarget::decode(message.container); }
    void operator()(RelocationRequest& message) const {
        (void)SourceToTarget::decode(message.container);
        rewrite_rabs(message.rabs);
    }
    void operator()(RelocationRequestAcknowledge& message) const { rewrite_rabs(message.accepted); }
    void operator()(RelocationCommand& message) const { message.forwarding.clear(); }
    void operator()(const auto& /*relayed_unchanged*/) const {}
};

void check_ranap(ByteView pdu) {
    const auto header = peek(pdu);
    auto message = decode(pdu);
    if (!message) {
        return;
    }
    require(header.has_value(), "what can be decoded has a header");
    require(decode(encode(*message)) == *message, "a message survives a round trip", name_of(*header));
    std::visit(Rewriter(), *message);
    require(decode(encode(*message)) == *message, "a rewritten message says what was set", name_of(*message));
}

const Registration ranap_target(pdu_target("ranap", check_ranap));

}  // namespace
}  // namespace hnbgw::fuzz::of_ranap
