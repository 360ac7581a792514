#pragma once

#include "cplane/bearers/bearers.hpp"
#include "cplane/state/relocation_log.hpp"

namespace hnbgw {

/// A cell's downlink endpoint for one RAB, as it signalled it.
struct OfferedRab {
    Domain domain = Domain::cs;
    RabId id;
    asn1::TransportInfo transport;
};

enum class Offer : std::uint8_t { fresh, repeated };

/// The one switch behind every way of relocation. Each step changes all of a UE's flows, or none.
struct DownlinkSwitch : Procedure {
    CellTable& cells;
    ConnectionTable& connections;
    FlowProgrammer& flows;
    RelocationLog& relocation_log;
    BearerAddresses& addresses;
    Bearers& bearers;

    /// Lets `target` initialise Iu-UP on the connection's flows before it has given its endpoints.
    [[nodiscard]] Result<> expect(const Connection& connection, const Cell& target);
    /// Whether `prepare` would take `rabs`, and whether the flows have them already. Changes nothing.
    [[nodiscard]] Verdict<Offer> check_offer(const Ue& ue, const Cell& target,
                                             const std::vector<OfferedRab>& rabs);
    /// Adds `target` to the flows of `rabs`. Its uplink is accepted from now on.
    [[nodiscard]] Verdict<> prepare(const Ue& ue, const Cell& target, const std::vector<OfferedRab>& rabs,
                                    Downlink downlink, bool answer_initialisation = false);
    /// The target serves from now on. A bearer that it did not take is stranded, and is given `patience` for
    /// the target to ask for its release.
    [[nodiscard]] Result<> switch_to(const Ue& ue, const Cell& target, Duration patience);
    /// Takes the target out of the flows that `chosen` picks. If the user plane cannot, their bearers end.
    void revert(const Ue& ue, const std::function<bool(Domain, RabId)>& chosen);
    /// The serving cell has new endpoints.
    [[nodiscard]] Verdict<> readdress(const Ue& ue, const std::vector<OfferedRab>& rabs);

private:
    /// Checks every RAB, and lets `edit` put its leg into a copy of its flow.
    Verdict<std::vector<FlowChange>> plan(const Ue& ue, const Cell& cell, const std::vector<OfferedRab>& rabs,
                                          auto edit);
    Verdict<> apply(const Ue& ue, const Verdict<std::vector<FlowChange>>& changes);
    FlowState& edit_flow(std::vector<FlowChange>& changes, const Bearer& bearer) const;
};

}  // namespace hnbgw
