#pragma once

#include <memory>
#include <vector>

#include "cplane/config/snapshot.hpp"
#include "cplane/supervisor/shared_state.hpp"
#include "shared/checkpoint/store.hpp"

namespace hnbgw::supervisor {

/// The gateway's side of supervision: what it takes over, and what it leaves for the next. The first gateway
/// takes over an empty checkpoint.
class Successor {
public:
    explicit Successor(SharedState& state) : state_(state) {}

    /// Those in force, or those that `restart` asked for. [access] can take long to read, and is left out.
    [[nodiscard]] Result<Settings> settings() const;
    [[nodiscard]] Result<AccessSettings> access() const;
    /// Says why there is a new gateway, and takes up a log level that was set by hand.
    void resume_log() const;

    [[nodiscard]] Result<> open_checkpoint();
    [[nodiscard]] checkpoint::Store& checkpoint() const { return *store_; }
    /// Closes all that the predecessor had open and did not keep, but for what `spare` picks, which it
    /// returns.
    [[nodiscard]] std::vector<FileDescriptor> close_leftovers(bool (*spare)(int descriptor));
    /// Closes the one that it replaces.
    void keep_listener(std::atomic<int> SharedState::*listener, int descriptor);

    /// From here on, successors start with this gateway's configuration.
    void confirm_configuration();
    void keep_reloaded(FileDescriptor snapshot);
    /// Once each, when the checkpoint has overflowed or may be swapped out.
    void warn_of_checkpoint();
    void beat();
    void enter(Phase phase);
    /// The supervisor runs the installed program when this process has ended.
    void ask_for_restart(FileDescriptor snapshot, Phase phase, bool supervised);
    /// If another gateway is to try, this ends the process at once and leaves everything open.
    void fail_to_start(const Error& error, bool unreadable);

    [[nodiscard]] const SharedState& state() const { return state_; }
    [[nodiscard]] bool is_first() const { return state_.cause == Cause::first_start; }

private:
    [[nodiscard]] SnapshotsInForce snapshots() const;

    SharedState& state_;
    std::unique_ptr<checkpoint::Store> store_;
    bool told_overflow_ = false;
    bool told_unlocked_ = false;
};

}  // namespace hnbgw::supervisor
