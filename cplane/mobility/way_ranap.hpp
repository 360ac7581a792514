#pragma once

#include "cplane/mobility/control.hpp"
#include "cplane/mobility/departure.hpp"
#include "cplane/mobility/way_core.hpp"

namespace hnbgw {

/// Plain RANAP relocation between two of our cells, with the gateway in the core's place (TS 25.467 Annex A).
/// The UE gets a new context at the target, so that it can return while its old one is still being released.
struct RanapWay : Procedure {
    CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    RelocationTable& relocations;
    Waits& waits;
    const Targets& targets;
    const BearerAddresses& addresses;
    Room& room;
    IuConnections& iu;
    UeContexts& contexts;
    DownlinkSwitch& downlink;
    StandingOrders& orders;
    Departures& departures;
    CoreOutboundWay& through_core;
    RelocationControl& control;

    /// Returns false if the relocation is the core's to handle.
    [[nodiscard]] bool on_required(Connection& connection, ByteView pdu);
    [[nodiscard]] bool is_target(const Ue& ue, Domain domain) const;
    void on_target_message(Ue& arriving, Domain domain, ByteView pdu);
    void on_target_disconnect(Ue& arriving, Domain domain, ByteView pdu);
    void resume(const Wait::CommandSource& step);
    /// Relocation Cancel or Forward SRNS Context, on a connection that the core is not relocating.
    void on_source_message(Connection& connection, ranap::Procedure procedure, ByteView pdu);
    /// Relocation Complete from a target that already serves, as the source was lost.
    void on_late_complete(const Ue& ue);

    [[nodiscard]] Result<> hand_over(Relocation& relocation, bool tell_source);
    void undo(Relocation& relocation, RelocationOutcome outcome, const AbortNotice& notice);

private:
    [[nodiscard]] bool is_for_the_core(const Ue& ue) const;
    Verdict<> begin(Ue& ue, Cell& target, unsigned iu_instances);
    void ask_target(Relocation& relocation, const Connection& connection, ranap::RelocationRequired required);
    void on_acknowledge(Relocation& relocation, Domain domain,
                        ranap::RelocationRequestAcknowledge acknowledge);
    void command_source_if_ready(Relocation& relocation);
    void redirect_to_core(Relocation& relocation);
    bool fail_leg(Relocation& relocation, Domain domain, ByteView pdu);
    void fail(Relocation& relocation, ranap::Cause cause);
    void tell_source(Relocation& relocation, ranap::Cause cause);
    void fail_preparation(const Ue& ue, Domain domain, ranap::Cause cause);
};

}  // namespace hnbgw
