#pragma once

#include "cplane/config/snapshot.hpp"
#include "cplane/supervisor/shared_state.hpp"

/// The process that was started, when calls are kept. It shares the gateway's descriptors, so they stay open
/// when that dies, and starts the next. It reads nothing from a peer or from the checkpoint, and never logs,
/// since a log can block.
namespace hnbgw::supervisor {

/// For the first start.
[[nodiscard]] Result<SharedState*> make_shared_state(const config::Snapshot& snapshot);
/// Null unless a supervisor has just replaced itself by this program.
[[nodiscard]] Result<SharedState*> inherit_shared_state();

/// How long the gateway may go without a heartbeat: systemd's WatchdogSec, or else 10 s.
[[nodiscard]] Duration hang_limit();

/// Returns in each gateway process. The calling one, which must have one thread, exits as the last gateway
/// did. `arguments` are those of `main`.
void supervise(SharedState& state, char** arguments);

}  // namespace hnbgw::supervisor
