#pragma once

#include <deque>
#include <functional>
#include <map>

#include "cplane/sctp/transport.hpp"

namespace hnbgw::bench {

/// One end of a stand-in for SCTP between two parts of a process. It keeps nothing for an association, so it
/// adds neither memory nor cache misses as their number grows. All who connect to a port share one handler.
class MemorySctp final : public sctp::BoundlessTransport {
public:
    MemorySctp() = default;
    explicit MemorySctp(MemorySctp* other) : other_(other) { other->other_ = this; }

    /// Hands this end's handlers what has been sent to them.
    void deliver() {
        for (; !arrived_.empty(); arrived_.pop_front()) {
            arrived_.front()();
        }
    }

    [[nodiscard]] std::string_view name() const override { return "in memory"; }
    Result<> listen(const sctp::Endpoint& local, const sctp::Limits& /*limits*/,
                    sctp::Handler& handler) override {
        handlers_.emplace(local.port, &handler);
        return {};
    }
    Result<sctp::AssociationId> connect(const sctp::Endpoint& local, const sctp::Endpoint& remote,
                                        const sctp::Limits& /*limits*/, sctp::Handler& handler) override {
        sctp::Handler* listener = other_->handlers_.at(remote.port);
        handlers_.try_emplace(remote.port, &handler);
        const sctp::AssociationId association(++connected_ << 16U | remote.port);
        other_->arrived_.emplace_back([=] { listener->on_up(association, local); });
        arrived_.emplace_back([=, &handler] { handler.on_up(association, remote); });
        return association;
    }
    void send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t /*stream*/,
              ByteView message) override {
        sctp::Handler* receiver = other_->handlers_.at(static_cast<std::uint16_t>(association.value));
        other_->arrived_.emplace_back(
            [=, copy = to_bytes(message)] { receiver->on_message(association, ppid, copy); });
    }
    void set_reading(sctp::AssociationId /*association*/, bool /*reading*/) override {}
    void close(sctp::AssociationId /*association*/) override {}

private:
    MemorySctp* other_ = nullptr;
    /// By the listener's port, which is also the low 16 bits of an association's identifier.
    std::map<std::uint16_t, sctp::Handler*> handlers_;
    std::uint64_t connected_ = 0;
    std::deque<std::function<void()>> arrived_;
};

}  // namespace hnbgw::bench
