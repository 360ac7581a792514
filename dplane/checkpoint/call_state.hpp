#pragma once

#include "dplane/flows/flow_table.hpp"
#include "shared/checkpoint/archive.hpp"

// What a worker has learnt about a call, as a record of CallSnapshots.

namespace hnbgw::dplane {

/// For the call's worker, before it sends anything that follows from a change.
void save_call_state(const FlowTable& table, const FlowRecord& record, checkpoint::Writer& writer);

/// For a call that no worker has seen yet. Returns false if the record is damaged.
[[nodiscard]] bool load_call_state(const FlowTable& table, const FlowRecord& record, ByteView saved,
                                   const LocalAddress& facing_cell);

/// A snapshot has a stream as it was at its last change. This moves it on to where the predecessor's entry
/// had got, unless that process died in the middle of another change.
void catch_up(RtpStream& stream, const RtpStream& latest, Side from);

}  // namespace hnbgw::dplane
