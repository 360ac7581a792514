#pragma once

#include "bench/peers/message.hpp"
#include "bench/sim/script/waiter.hpp"

namespace hnbgw::sim {

/// The messages that one simulated node has got and its script has not yet read.
class Inbox {
public:
    /// `owner` names the node in faults.
    Inbox(Waiter& reader, std::string owner) : reader_(reader), owner_(std::move(owner)) {}

    void deliver(peers::Message message) {
        // No procedure has this many outstanding, so the script faults on one of those that are kept.
        constexpr std::size_t capacity = 64;
        if (unread_.size() < capacity) {
            unread_.emplace_back(std::move(message), Clock::now());
        }
        reader_.wake();
    }

    /// Faults unless the next message is a `Wanted`, or carries one. `hint` is for that fault.
    template <typename Wanted>
    Task<Wanted> expect(std::string_view hint = {}) {
        const bool came = co_await reader_.at_most(reader_.patience(), [this] { return !unread_.empty(); });
        const std::string title = peers::title_of(Wanted{}).append(hint);
        require(came, "{} waited in vain for {}", owner_, title);
        try {
            co_return peers::expect_type<Wanted>(take());
        } catch (const Fault& fault) {
            throw Fault("{} expected {}, but {}", owner_, title, fault.what());
        }
    }

    void clear() { unread_.clear(); }

    void expect_no_more() const {
        if (!unread_.empty()) {
            throw Fault("{} got an unexpected {}", owner_, peers::summary_of(unread_.front().first));
        }
    }

    /// When the message that was read last had come.
    [[nodiscard]] TimePoint last_arrival() const { return last_arrival_; }

private:
    peers::Message take() {
        peers::Message message = std::move(unread_.front().first);
        last_arrival_ = unread_.front().second;
        unread_.erase(unread_.begin());
        return message;
    }

    Waiter& reader_;
    std::string owner_;
    std::vector<std::pair<peers::Message, TimePoint>> unread_;
    TimePoint last_arrival_;
};

}  // namespace hnbgw::sim
