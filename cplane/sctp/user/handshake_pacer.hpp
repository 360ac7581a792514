#pragma once

#include "cplane/sctp/user/fair_queue.hpp"

namespace hnbgw::sctp {

/// Holds back the packets that begin and abort associations, and passes on a few in each turn of the loop.
/// All peers share one socket, so a storm of them would otherwise delay every running call's signalling.
class HandshakePacer {
public:
    HandshakePacer(Timers& timers, Wire::Receiver receiver)
        : timers_(timers), receiver_(std::move(receiver)) {}

    [[nodiscard]] static bool can_wait(const Packet& packet);
    /// The first of a turn passes at once. The packets of `known` peers, who have shown that they hear us,
    /// keep their order and go ahead of unverified peers' INITs, which anybody can forge.
    void pass(const Hop& hop, Packet packet, bool known);
    /// Packets for which there was no room.
    [[nodiscard]] std::uint64_t dropped() const { return dropped_; }

private:
    void await_turn();
    [[nodiscard]] FairQueue::Held next_unverified();
    void deliver(FairQueue::Held held);

    Timers& timers_;
    Wire::Receiver receiver_;
    Timer turn_;
    FairQueue known_;
    FairQueue unverified_;
    bool out_of_turn_ = false;
    std::uint64_t dropped_ = 0;
};

}  // namespace hnbgw::sctp
