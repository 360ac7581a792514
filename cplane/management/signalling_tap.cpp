#include "cplane/management/signalling_tap.hpp"

namespace hnbgw::management {
namespace {

SocketAddress primary_of(const sctp::Endpoint& endpoint) {
    return {endpoint.addresses.empty() ? IpAddress() : endpoint.addresses[0], endpoint.port};
}

}  // namespace

class SignallingTap::Interceptor final : public sctp::Handler {
public:
    Interceptor(SignallingTap& tap, sctp::Handler& handler, const SocketAddress& local)
        : tap_(tap), handler_(handler), local_(local) {}

    [[nodiscard]] bool serves(const sctp::Handler& handler, const SocketAddress& local) const {
        return &handler == &handler_ && local == local_;
    }

    [[nodiscard]] bool serves(const sctp::Handler& handler) const { return &handler == &handler_; }

    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override {
        tap_.ends_[association] = {local_, primary_of(peer)};
        handler_.on_up(association, peer);
    }
    void on_addresses(sctp::AssociationId association, const sctp::Endpoint& peer) override {
        handler_.on_addresses(association, peer);
    }
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override {
        tap_.show(association, true, ppid, message);
        handler_.on_message(association, ppid, message);
    }
    void on_oversized(sctp::AssociationId association, std::uint32_t ppid) override {
        handler_.on_oversized(association, ppid);
    }
    void on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) override {
        handler_.on_restart(association, peer);
    }
    void on_down(sctp::AssociationId association, std::string_view reason) override {
        tap_.ends_.erase(association);
        handler_.on_down(association, reason);
    }

private:
    SignallingTap& tap_;
    sctp::Handler& handler_;
    SocketAddress local_;
};

SignallingTap::SignallingTap(std::unique_ptr<sctp::Transport> inner) : inner_(std::move(inner)) {}

SignallingTap::~SignallingTap() = default;

void SignallingTap::forget_ended_listeners() {
    std::erase_if(listeners_, [](const auto& listener) { return listener.expired(); });
}

void SignallingTap::add_listener(const std::shared_ptr<Listener>& listener) {
    forget_ended_listeners();
    listeners_.push_back(listener);
}

/// A link that reconnects gets the interceptor that it had.
sctp::Handler& SignallingTap::intercept(sctp::Handler& handler, const sctp::Endpoint& local) {
    for (Interceptor& interceptor : interceptors_) {
        if (interceptor.serves(handler, primary_of(local))) {
            return interceptor;
        }
    }
    return interceptors_.emplace_back(*this, handler, primary_of(local));
}

Result<> SignallingTap::listen(const sctp::Endpoint& local, const sctp::Limits& limits,
                               sctp::Handler& handler) {
    sctp::Handler& interceptor = intercept(handler, local);
    return inner_->listen(local, limits, interceptor).map([&] { note_restored(interceptor); });
}

bool SignallingTap::claim(sctp::AssociationId association, const sctp::Limits& limits,
                          sctp::Handler& handler) {
    sctp::Handler& interceptor = intercept(handler, {});
    const bool claimed = inner_->claim(association, limits, interceptor);
    note_restored(interceptor);
    return claimed;
}

void SignallingTap::note_restored(const sctp::Handler& interceptor) {
    for (const sctp::Restored& one : inner_->restored(interceptor)) {
        ends_[one.association] = {primary_of(one.local), primary_of(one.peer)};
    }
}

std::vector<sctp::Restored> SignallingTap::restored(const sctp::Handler& handler) const {
    std::vector<sctp::Restored> all;
    for (const Interceptor& interceptor : interceptors_) {
        if (interceptor.serves(handler)) {
            const std::vector<sctp::Restored> some = inner_->restored(interceptor);
            all.insert(all.end(), some.begin(), some.end());
        }
    }
    return all;
}

Result<sctp::AssociationId> SignallingTap::connect(const sctp::Endpoint& local, const sctp::Endpoint& remote,
                                                   const sctp::Limits& limits, sctp::Handler& handler) {
    return inner_->connect(local, remote, limits, intercept(handler, local));
}

void SignallingTap::send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t stream,
                         ByteView message) {
    show(association, false, ppid, message);
    inner_->send(association, ppid, stream, message);
}

void SignallingTap::close(sctp::AssociationId association) {
    ends_.erase(association);
    inner_->close(association);
}

void SignallingTap::abort(sctp::AssociationId association) {
    ends_.erase(association);
    inner_->abort(association);
}

void SignallingTap::show(sctp::AssociationId association, bool inbound, std::uint32_t ppid,
                         ByteView message) {
    forget_ended_listeners();
    for (const auto& listener : listeners_) {
        if (const Ends* ends = ends_.find(association)) {
            (*listener.lock())({association, inbound ? ends->peer : ends->local,
                                inbound ? ends->local : ends->peer, ppid, message});
        }
    }
}

}  // namespace hnbgw::management
