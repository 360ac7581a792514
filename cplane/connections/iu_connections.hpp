#pragma once

#include "cplane/bearers/bearers.hpp"
#include "cplane/state/relocation_log.hpp"

namespace hnbgw {

/// The top bit says that the core assigned an identifier, TS 25.413 9.2.1.38.
inline constexpr IuSigConId first_core_signalling_id{1U << 23U};

[[nodiscard]] constexpr Domain other_domain(Domain domain) {
    return domain == Domain::cs ? Domain::ps : Domain::cs;
}

/// How Iu signalling connections begin and end. Nothing else destroys one, and this destroys no UE.
struct IuConnections : Procedure {
    const CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    CorePools& pools;
    ss7::SccpService& sccp;
    RelocationLog& relocation_log;
    Bearers& bearers;

    Connection& add(ss7::ConnectionRef reference, CoreNode& node, ConnectionState initial);
    void attach(Connection& connection, Ue& ue, IuSigConId id_at_cell, IuSigConId id_at_core);
    /// Enters a state that the other side must end in time.
    void await_release(Connection& connection, ConnectionEvent event);
    void on_release_timeout(Connection& connection);

    /// Frees the bearers and the cell's half, and tells the peers what the reason calls for. The connection
    /// is destroyed, unless the reason leaves it detached for the core to release. What that means for the UE
    /// is a follow-up.
    void end(Connection& connection, ConnectionEvent reason);
    /// Does nothing if the core is not relocating the connection. The UE's last domain reports for both.
    void end_core_relocation(Connection& connection, RelocationOutcome outcome);
};

}  // namespace hnbgw
