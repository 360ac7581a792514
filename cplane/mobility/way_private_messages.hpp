#pragma once

#include "cplane/mobility/same_context.hpp"

namespace hnbgw {

/// Relocation that the cells arrange through the gateway, in HNBAP Private Messages.
struct PrivateMessageWay : SameContextWay {
    const BearerAddresses& addresses;
    Room& room;

    /// A refusal is answered with an Error Indication.
    Verdict<> on_message(Cell& cell, const hnbap::relocation::Request& request);
    Verdict<> on_message(Cell& cell, const hnbap::relocation::Response& response);
    Verdict<> on_message(Cell& cell, const hnbap::relocation::Commit& commit);
    Verdict<> on_message(Cell& cell, const hnbap::relocation::Complete& complete);
    Verdict<> on_message(Cell& cell, const hnbap::relocation::Failure& failure);
    Verdict<> on_message(Cell& cell, const hnbap::relocation::Cancel& cancel);

    /// Sends Failure to the source and Cancel to the target, unless they know.
    void undo(Relocation& relocation, RelocationOutcome outcome, const AbortNotice& notice);

private:
    enum class Role : std::uint8_t { source, target };

    /// The relocation that a message belongs to, if its sender has that role in it.
    Relocation* relocation_of(const Cell& sender, Role role, const hnbap::relocation::Header& header);
    Verdict<> forward_request(Cell& source, Ue* ue, NamedCell named, hnbap::relocation::Request request);
    Verdict<> add_uplink_endpoints(const Ue& ue, std::vector<hnbap::relocation::Rab>& rabs);
    Verdict<> abort(Relocation& relocation, hnbap::Cause cause);
    void send_after_switch(const Cell& cell, const hnbap::Message& message);
};

}  // namespace hnbgw
