#pragma once

#include "cplane/core/node_selection.hpp"
#include "cplane/core/reset_resource.hpp"
#include "cplane/registration/ue_registration.hpp"

namespace hnbgw {

[[nodiscard]] inline bool is_initial_ue_message(const std::optional<ranap::Header>& header) {
    return header && header->procedure == ranap::Procedure::initial_ue_message;
}

/// How a cell opens a connection, and what of its Initial UE Message the core may not take on trust.
struct FirstMessage : Procedure {
    const CellTable& cells;
    UeTable& ues;
    const ConnectionTable& connections;
    ss7::SccpService& sccp;
    Room& room;
    IuConnections& iu;
    UeContexts& contexts;
    UeRegistration& registration;
    NodeSelection& selection;
    const ResetResource& resets;

    /// Opens the connection to the core. On a failure the cell has yet to be told.
    [[nodiscard]] Result<> open_connection(Cell& cell, const rua::Connect& connect);
    /// For an Initial UE Message on a connection that is open already, as after a Connect without RANAP.
    [[nodiscard]] Result<> relay_late(Connection& connection, ByteView pdu);

private:
    Result<> check_csg_claim(const Cell& cell, const ranap::InitialUeMessage& initial, bool emergency);
    Result<> connect_to_core(Ue& ue, const rua::Connect& connect,
                             std::optional<ranap::InitialUeMessage> initial, const NasRouting& routing);
};

}  // namespace hnbgw
