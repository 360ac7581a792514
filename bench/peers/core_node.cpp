#include "bench/peers/core_node.hpp"

namespace hnbgw::peers {

ranap::RabSetup rab_setup(Domain domain, RabId id, const asn1::TransportInfo& uplink) {
    return {id, uplink,
            domain == Domain::cs ? ranap::RabParameters::amr_speech() : ranap::RabParameters::packet_data()};
}

ranap::RelocationRequest relocation_request(Imsi ue, IuSigConId connection, Domain domain,
                                            const ranap::RabSetup& rab, asn1::SecretBytes container) {
    return {.imsi = ue,
            .cause = ranap::Cause::relocation_desirable_for_radio_reasons,
            .domain = domain,
            .container = std::move(container),
            .rabs = {rab},
            .connection = connection};
}

ranap::Paging paging(Imsi ue, const CellConfig& cell) {
    return {.domain = Domain::ps, .imsi = ue, .area = asn1::Rai{cell.lai(), cell.rac}};
}

CoreNode::CoreNode(const Environment& environment, Stp& stp, Domain domain)
    : environment_(environment), stp_(stp), domain_(domain) {
    sccp().set_user(this);
}

std::optional<Message> CoreNode::read(ByteView data) const {
    auto message = ranap::decode(data);
    if (!message) {
        environment_.add_fault("{} got RANAP that it cannot decode: {}", name(), message.error().message);
        return std::nullopt;
    }
    return Message(std::move(*message));
}

void CoreNode::on_connect_request(ss7::ConnectionRef connection, PointCode /*from*/, ByteView data) {
    sccp().accept(connection);
    if (!data.empty()) {
        on_data(connection, data);
    }
}

void CoreNode::on_data(ss7::ConnectionRef connection, ByteView data) {
    if (auto message = read(data)) {
        on_ranap(connection, std::move(*message));
    }
}

void CoreNode::on_ended(ss7::ConnectionRef /*connection*/, ss7::EndReason /*reason*/) {
    environment_.add_fault("the gateway ended a connection that {} had not released", name());
}

void CoreNode::on_unitdata(PointCode from, ByteView data) {
    const auto message = read(data);
    const bool by_gateway = message && as<ranap::Reset>(*message) != nullptr && !has_calls();
    if (by_gateway) {
        sccp().send_unitdata(from, ranap::encode(ranap::ResetAcknowledge{.domain = domain_}));
    }
    if (by_gateway || (message && as<ranap::ResetAcknowledge>(*message) != nullptr)) {
        gateway_ = from;
        on_reset(domain_, by_gateway);
    } else if (message) {
        environment_.add_fault("{} got an unexpected {}", name(), summary_of(*message));
    }
}

void CoreNode::on_returned(PointCode to, ByteView /*data*/) {
    environment_.add_fault("a message of {} to {} was returned", name(), to);
}

}  // namespace hnbgw::peers
