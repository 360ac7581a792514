// Relocation Request, Response, Commit and Complete, relayed by the gateway in HNBAP Private Messages.

#include <algorithm>

#include "bench/sim/scenario/handover.hpp"

namespace hnbgw::sim {
namespace {

namespace relocation = hnbap::relocation;

/// With the phone's RABs. The source gives the formats of its Iu-UP Initialisation, and the target its
/// endpoints.
template <typename Message>
Message relayed(const Handover& handover) {
    const CellLeg& source = handover.source;
    Message message{{source.context->id(), source.cell().id, handover.target.cell().id}};
    for (const Domain domain : handover.phone.domains) {
        relocation::Rab& rab = message.rabs.emplace_back(relocation::Rab{domain, rab_of(domain)});
        if (std::is_same_v<Message, relocation::Response>) {
            rab.transport = handover.target.downlink()[domain];
        } else if (!std::is_same_v<Message, relocation::Complete> && domain == Domain::cs) {
            rab.user_plane_state = iuup::encode_formats(source.media->voice.state.formats);
        }
    }
    return message;
}

const relocation::Rab& rab_in(const std::vector<relocation::Rab>& rabs, Domain domain) {
    const auto found = std::ranges::find_if(
        rabs, [&](const relocation::Rab& rab) { return rab.domain == domain && rab.id == rab_of(domain); });
    require(found != rabs.end(), "a relayed message lacks the {} RAB", domain);
    return *found;
}

/// The gateway does not look into the RANAP container, so a few octets stand in for it.
template <typename Message>
Task<Message> relay(const Handover& handover, CellLeg& from, CellLeg& to, std::string_view name) {
    auto sent = relayed<Message>(handover);
    const std::string stand_in = fmt::format("{} {}/{}", name, handover.phone.index, handover.number);
    sent.ranap = Bytes(stand_in.begin(), stand_in.end());
    from.cell().send(sent);
    Message received = co_await to.context->hnbap.expect<Message>(" (is relocation.private_messages set?)");
    require(received.header == sent.header && received.ranap == sent.ranap,
            "the header or container of the relayed {} was changed", name);
    for (const relocation::Rab& rab : sent.rabs) {
        require(rab_in(received.rabs, rab.domain).user_plane_state == rab.user_plane_state,
                "the Iu-UP state of the relayed {} was changed", name);
    }
    co_return received;
}

}  // namespace

Task<> Handover::by_private_messages() {
    pass_context();
    const auto request = co_await relay<relocation::Request>(*this, source, target, "request");
    require(request.identity == hnbap::UeIdentity::of(phone.imsi),
            "Relocation Request does not name the phone");
    for (const Domain domain : phone.domains) {
        target.aim(domain, endpoint_in(rab_in(request.rabs, domain).transport, domain));
    }
    phone.narrate("  Relocation Request registers the phone at the target, with its uplink endpoints");

    allow_bicast();
    switch_asked_ = Clock::now();
    co_await relay<relocation::Response>(*this, target, source, "response");
    target.media->set_both(&Receiver::expect_all);
    switch_answered(source.context->hnbap.last_arrival(), "Relocation Response: downlink goes to both cells");

    co_await relay<relocation::Commit>(*this, source, target, "commit");
    co_await move_radio();
    phone.narrate("  after Relocation Commit the phone arrives, and the target sends Relocation Complete");
    completion_sent_ = Clock::now();
    target.cell().send(relayed<relocation::Complete>(*this));
    co_await expect_source_release();
}

}  // namespace hnbgw::sim
