#pragma once

#include "cplane/bearers/bearers.hpp"

namespace hnbgw {

/// RAB Assignment, TS 25.413 8.2, on an open connection, and the end of what a peer leaves unfinished or lets
/// die.
struct RabAssignment : Procedure {
    const UeTable& ues;
    ConnectionTable& connections;
    const FlowProgrammer& flows;
    Bearers& bearers;

    void on_request(Connection& connection, ranap::RabAssignmentRequest request);
    void on_response(Connection& connection, ranap::RabAssignmentResponse response);
    /// Sets the connection's deadline to its bearers' next. Call it after changing any.
    void supervise(Connection& connection);
    void on_deadline(Connection& connection);
    /// Answers in the place of a cell that the UE has left.
    void answer_all(Connection& connection, ranap::Cause cause);
    /// Frees the flow at once, and asks the core to release the RAB.
    void on_tunnel_lost(FlowId flow, Side side);

private:
    void finish_release(Connection& connection, RabId id, bool gone);
    void take_failure(Connection& connection, const ranap::RabCause& rab);
    /// Gives up on the cell's answer for a bearer, and adds the gateway's own to `response`. May free the
    /// bearer.
    void answer_for_cell(Connection& connection, Bearer& bearer, ranap::Cause cause,
                         ranap::RabAssignmentResponse& response);
    void answer(const Connection& connection, ranap::RabAssignmentResponse response);
};

}  // namespace hnbgw
