#pragma once

#include <deque>
#include <functional>

#include "cplane/sctp/transport.hpp"

namespace hnbgw::bench {

/// One end of a stand-in for SCTP between two parts of a process. It keeps nothing for an association, so it
/// adds neither memory nor cache misses as their number grows. All who connect to a port share one handler.
class MemorySctp final : public sctp::BoundlessTransport {
public:
    MemorySctp() = default;
    explicit MemorySctp(MemorySctp* other) : other_(other) { other->other_ = this; }

    /// Hands this end's handlers what has been sent to them.
    void deliver();

    [[nodiscard]] std::string_view name() const override { return "in memory"; }
    [[nodiscard]] Result<> listen(const sctp::Endpoint& local, const sctp::Limits& limits,
                                  sctp::Handler& handler) override;
    [[nodiscard]] Result<sctp::AssociationId> connect(const sctp::Endpoint& local,
                                                      const sctp::Endpoint& remote,
                                                      const sctp::Limits& limits,
                                                      sctp::Handler& handler) override;
    void send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t stream,
              ByteView message) override;
    void set_reading(sctp::AssociationId /*association*/, bool /*reading*/) override {}
    void close(sctp::AssociationId /*association*/) override {}

private:
    [[nodiscard]] sctp::Handler* handler_at(std::uint16_t port) const;

    MemorySctp* other_ = nullptr;
    /// By the listener's port, which is also the low 16 bits of an association's identifier.
    std::vector<std::pair<std::uint16_t, sctp::Handler*>> handlers_;
    std::uint64_t connected_ = 0;
    std::deque<std::function<void()>> arrived_;
};

}  // namespace hnbgw::bench
