#pragma once

#include "asn1/ranap.hpp"
#include "asn1/rua.hpp"
#include "cplane/state/counters.hpp"
#include "cplane/state/ue_table.hpp"
#include "shared/log.hpp"

namespace hnbgw {

/// How procedures speak: to a cell, to the core and to the log. An empty PDU is not sent.
struct Messenger {
    sctp::Transport& transport;
    ss7::SccpService& sccp;
    SignallingCounters& counters;
    const CellTable& cells;
    const UeTable& ues;

    void to_cell(const Cell& cell, std::uint32_t ppid, ByteView pdu);
    void to_cell(const Cell& cell, const hnbap::Message& message);
    void to_cell(const Cell& cell, const rua::Message& message);
    /// RANAP in a Connectionless Transfer.
    void to_cell(const Cell& cell, const ranap::Message& message);
    void to_ue(const Ue& ue, Domain domain, Bytes ranap);
    void to_ue(const Connection& connection, Bytes ranap);
    /// RUA Disconnect without RANAP.
    void disconnect(const Cell& cell, ContextId context, Domain domain, rua::Cause cause);
    void to_core(const Connection& connection, ByteView ranap);
    void to_core(const Connection& connection, const ranap::Message& message);
    void to_core(const CoreNode& node, const ranap::Message& message);

    [[nodiscard]] static log::Subject about(const Cell& cell);
    [[nodiscard]] log::Subject about(const Ue& ue) const;
    [[nodiscard]] log::Subject about(const Connection& connection) const;
};

}  // namespace hnbgw
