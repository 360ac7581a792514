#include "cplane/sctp/user/handshake_pacer.hpp"

namespace hnbgw::sctp {
namespace {

/// A turn reads up to 64 packets, so the socket is drained much faster than handshakes are made.
constexpr int handshakes_per_turn = 2;
constexpr std::size_t max_cost = 32 << 20;
/// Half of the time after which a peer repeats its INIT, RFC 9260 16.
constexpr Duration tolerable_wait = 500ms;

}  // namespace

bool HandshakePacer::can_wait(const Packet& packet) {
    const Chunk type = packet.first_chunk();
    return type == Chunk::init || type == Chunk::cookie_echo || type == Chunk::abort;
}

void HandshakePacer::pass(const Hop& hop, Packet packet, bool known) {
    if (!turn_.running()) {
        await_turn();
        receiver_(hop, packet);
        return;
    }
    (known ? known_ : unverified_).add(hop, packet, timers_.now(), !known);
    for (; known_.cost() + unverified_.cost() > max_cost; ++dropped_) {
        (known_.cost() > unverified_.cost() ? known_ : unverified_).take(FairQueue::End::oldest);
    }
}

void HandshakePacer::await_turn() {
    timers_.start(turn_, Duration::zero(), [this] {
        int count = 0;
        for (; count < handshakes_per_turn && !known_.empty(); ++count) {
            deliver(known_.take_in_turn(FairQueue::End::oldest));
        }
        // Strangers get at least one.
        count = std::min(count, handshakes_per_turn - 1);
        for (; count < handshakes_per_turn && !unverified_.empty(); ++count) {
            deliver(next_unverified());
        }
        if (!known_.empty() || !unverified_.empty()) {
            await_turn();
        }
    });
}

/// In a long line, the oldest INITs are a flood's, or their senders have given up. Those who still wait
/// repeat theirs. Every second one is then taken out of turn, since forged sources make the rota long too.
FairQueue::Held HandshakePacer::next_unverified() {
    if (timers_.now() - unverified_.oldest_since() < tolerable_wait) {
        return unverified_.take_in_turn(FairQueue::End::oldest);
    }
    out_of_turn_ = !out_of_turn_;
    return out_of_turn_ ? unverified_.take(FairQueue::End::newest)
                        : unverified_.take_in_turn(FairQueue::End::newest);
}

void HandshakePacer::deliver(FairQueue::Held held) {
    receiver_(held.hop, *Packet::parse(held.octets));
}

}  // namespace hnbgw::sctp
