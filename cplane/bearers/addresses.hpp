#pragma once

#include "cplane/access/access_policy.hpp"
#include "shared/flow_programmer.hpp"

namespace hnbgw {

[[nodiscard]] std::optional<BearerEndpoint> usable_endpoint(const asn1::TransportInfo& signalled,
                                                            Domain domain);

/// Between the transport fields of messages and the endpoints of flows.
struct BearerAddresses : Procedure {
    const AccessPolicy& access;
    const FlowProgrammer& flows;

    /// The leg for an endpoint that a cell signalled, if the cell may use it.
    [[nodiscard]] Verdict<CellLeg> cell_leg(const Cell& cell, Domain domain,
                                            const asn1::TransportInfo& signalled);
    /// The leg of a cell that has yet to signal its endpoint.
    [[nodiscard]] CellLeg expected_leg(const Cell& cell) const;
    /// The gateway's endpoint in place of one that came in the form `received`.
    [[nodiscard]] asn1::TransportInfo uplink_transport(const Bearer& bearer, Domain domain,
                                                       asn1::AddressForm received) const;
    [[nodiscard]] asn1::TransportInfo downlink_transport(const Bearer& bearer, Domain domain,
                                                         asn1::AddressForm received) const;
};

}  // namespace hnbgw
