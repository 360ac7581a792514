#pragma once

#include "bench/peers/fault.hpp"
#include "cplane/runtime/timers.hpp"
#include "cplane/sctp/transport.hpp"

namespace hnbgw::peers {

/// What the nodes of one program share.
struct Environment {
    Timers& timers;
    sctp::Transport& sctp;
    std::function<void(std::string)> on_fault = [](const std::string& text) { throw Fault("{}", text); };

    /// For a fault that no procedure is waiting to hear of.
    template <typename... Args>
    void add_fault(fmt::format_string<Args...> format, Args&&... args) const {
        on_fault(fmt::format(format, std::forward<Args>(args)...));
    }
};

/// A node's ear on SCTP. Whatever the gateway does to an association unasked is a fault.
class SctpUser : public sctp::Handler {
protected:
    SctpUser(const Environment& environment, std::string name)
        : environment_(environment), name_(std::move(name)) {}

    void on_up(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) override { ++came_up_; }
    void on_oversized(sctp::AssociationId /*association*/, std::uint32_t /*ppid*/) override {
        environment_.add_fault("{} got an oversized message", name_);
    }
    void on_restart(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) override {
        environment_.add_fault("the gateway restarted the association of {}", name_);
    }
    void on_down(sctp::AssociationId /*association*/, std::string_view reason) override {
        environment_.add_fault("{} lost its association: {}", name_, reason);
    }

    const Environment& environment_;
    std::string name_;
    std::size_t came_up_ = 0;
};

/// An association that a cell opens to the gateway.
class Association final : private SctpUser {
public:
    using Receiver = std::function<void(std::uint32_t ppid, ByteView message)>;
    /// Hears that the association has come up, has been lost, or has failed to come up.
    using Observer = std::function<void(bool was_up)>;

    Association(const Environment& environment, std::string name, Receiver receiver, Observer observer)
        : SctpUser(environment, std::move(name)),
          receiver_(std::move(receiver)),
          observer_(std::move(observer)) {}
    Association(const Association&) = delete;
    ~Association() override { close(); }

    /// Port 0 is any.
    void connect(const SocketAddress& local, const SocketAddress& remote) {
        id_ = value_or_fault(environment_.sctp.connect({{local.address}, local.port},
                                                       {{remote.address}, remote.port}, {}, *this));
    }
    void send(std::uint32_t ppid, ByteView message) const {
        if (id_) {
            environment_.sctp.send(*id_, ppid, 0, message);
        }
    }
    void close() { end(&sctp::Transport::close); }
    void abort() { end(&sctp::Transport::abort); }

    /// From `connect` until its end.
    [[nodiscard]] std::optional<sctp::AssociationId> id() const { return id_; }
    [[nodiscard]] bool is_up() const { return up_; }
    [[nodiscard]] const std::string& last_failure() const { return failure_; }

private:
    void end(void (sctp::Transport::*how)(sctp::AssociationId)) {
        if (const auto ended = std::exchange(id_, std::nullopt)) {
            (environment_.sctp.*how)(*ended);
        }
        up_ = false;
    }

    void on_up(sctp::AssociationId /*association*/, const sctp::Endpoint& /*peer*/) override {
        observer_(std::exchange(up_, true));
    }
    void on_message(sctp::AssociationId /*association*/, std::uint32_t ppid, ByteView message) override {
        receiver_(ppid, message);
    }
    void on_down(sctp::AssociationId association, std::string_view reason) override {
        if (up_) {
            SctpUser::on_down(association, reason);
        }
        failure_ = reason;
        id_.reset();
        observer_(std::exchange(up_, false));
    }

    Receiver receiver_;
    Observer observer_;
    std::optional<sctp::AssociationId> id_;
    bool up_ = false;
    std::string failure_ = "no answer";
};

}  // namespace hnbgw::peers
