// TNL Update and Relocation Complete (TS 25.467 5.7.2), with the cells talking directly or over Iurh
// through the gateway.

#include "bench/sim/scenario/handover.hpp"

namespace hnbgw::sim {
namespace {

/// The gateway does not look into RNSAP, so a few octets stand in for each message.
enum class Rnsap : std::uint8_t { relocation_request = 1, relocation_response, relocation_commit };

Bytes rnsap_stand_in(Rnsap kind, const Handover& handover) {
    Bytes out{static_cast<std::uint8_t>(kind)};
    append_big_endian(out, handover.phone.index, 4);
    append_big_endian(out, handover.number, 4);
    return out;
}

/// Sends `message` from one cell, and expects it unchanged at the other.
template <typename Message>
Task<> relay_rna(CellLeg& from, CellLeg& to, const Message& message) {
    from.cell().send(message);
    const Message received = co_await to.context->rna.expect<Message>();
    require(received == message, "{} was changed on its way", peers::title_of(message));
}

Task<> transfer_rnsap(Handover& handover, CellLeg& from, CellLeg& to, Rnsap kind) {
    const rna::DirectTransfer transfer{to.context->id(), rnsap_stand_in(kind, handover), to.cell().id};
    co_await relay_rna(from, to, transfer);
}

}  // namespace

Task<> Handover::by_tnl_update() {
    pass_context();
    co_await update_tnl();
    co_await complete_tnl_update();
}

Task<> Handover::by_iurh() {
    const bool update_completes = options_.mode == OnTnlUpdate::complete;
    pass_context();

    const rna::Connect connect{source.context->id(), rnsap_stand_in(Rnsap::relocation_request, *this),
                               source.cell().id, target.cell().id};
    co_await relay_rna(source, target, connect);
    phone.narrate("  the gateway has relayed RNA Connect");
    if (!update_completes) {
        co_await update_tnl();
    }
    co_await transfer_rnsap(*this, target, source, Rnsap::relocation_response);
    co_await transfer_rnsap(*this, source, target, Rnsap::relocation_commit);
    if (update_completes) {
        co_await update_tnl();
    }
    co_await complete_tnl_update();

    const rna::Disconnect disconnect{
        .context = source.context->id(), .cause = rna::Cause::network_release, .receiver = target.cell().id};
    co_await relay_rna(source, target, disconnect);
}

Task<> Handover::update_tnl() {
    const bool bicast = options_.mode == OnTnlUpdate::bicast;
    for (const Domain domain : phone.domains) {
        target.aim(domain, source.uplink[domain]);
    }
    if (bicast) {
        allow_bicast();
    }
    const auto request =
        peers::tnl_update(target.context->id(), phone.domains, source.downlink(), target.downlink());
    switch_asked_ = completion_sent_ = Clock::now();  // The latter holds in the mode where nothing follows
    target.cell().send(request);
    co_await target.context->hnbap.expect<hnbap::TnlUpdateResponse>();

    target.media->set_both(&Receiver::expect_all);
    if (!bicast) {
        source.media->set_both(&Receiver::expect_none);
    }
    switch_answered(target.context->hnbap.last_arrival(), bicast ? "TNL Update: downlink goes to both cells"
                                                                 : "TNL Update: downlink goes to the target");
}

Task<> Handover::complete_tnl_update() {
    if (options_.mode == OnTnlUpdate::complete) {
        // In this mode a target sends TNL Update when the phone is already there.
        phone.traffic.move_phone(*target.media);
        co_await control_rate();
    } else if (options_.completion == Completion::relocation_complete) {
        co_await move_radio();
        phone.narrate("  the phone arrives, and the target sends Relocation Complete");
        completion_sent_ = Clock::now();
        target.cell().send(hnbap::RelocationComplete{target.context->id()});
    } else {
        co_await move_radio();
        phone.narrate("  the phone arrives, and the target sends TNL Update without RAB List");
        completion_sent_ = Clock::now();
        target.cell().send(hnbap::TnlUpdateRequest{target.context->id()});
        co_await target.context->hnbap.expect<hnbap::TnlUpdateResponse>();
    }
    co_await expect_source_release();
}

}  // namespace hnbgw::sim
