#pragma once

#include "cplane/iuh/iuh_server.hpp"
#include "cplane/iurh/neighbours.hpp"
#include "cplane/mobility/way_private_messages.hpp"
#include "cplane/mobility/way_tnl_update.hpp"
#include "cplane/registration/ue_registration.hpp"

namespace hnbgw {

/// Decodes HNBAP, TS 25.469, hands it to its procedure, and answers if that refuses it.
struct HnbapProtocol : Procedure {
    HnbRegistration& cell_registration;
    UeRegistration& ue_registration;
    UeRelease& releases;
    Neighbours& neighbours;
    TnlUpdateWay& by_tnl_update;
    PrivateMessageWay& by_private_messages;

    void serve(IuhServer& server);

private:
    void on_message(Cell& cell, ByteView pdu);
    Verdict<> run(Cell& cell, const hnbap::Message& any);
    hnbap::Message refusal_of(const Cell& cell, const hnbap::Decoded& decoded, ByteView pdu,
                              const Refusal& refusal);
};

}  // namespace hnbgw
