#pragma once

#include <deque>
#include <variant>

#include "cplane/state/cell.hpp"
#include "cplane/state/connection.hpp"

namespace hnbgw {

/// A connection has ended, which may end its UE or that UE's relocation.
struct ConnectionEnded {
    ContextId ue;  ///< Its key
    Domain domain;
};

/// No relocation is left to save a connection that its source has let go.
struct EndLeftConnection {
    ss7::ConnectionRef connection;
};

/// A target's RUA that has waited for its relocation to complete.
struct ReplayRua {
    RegistrationRef cell;
    asn1::SecretBytes pdu;
};

/// A UE, connection or cell, by its key, that has met an undeclared transition.
using EndAfterFault = std::variant<ContextId, ss7::ConnectionRef, sctp::AssociationId>;

/// What a procedure leaves to the layers above it, so that it never calls back into its caller. Both queues
/// are empty again before the next message or timer.
struct FollowUps {
    std::deque<ConnectionEnded> ended;  ///< These come first
    std::deque<std::variant<EndLeftConnection, ReplayRua, EndAfterFault>> others;
};

}  // namespace hnbgw
