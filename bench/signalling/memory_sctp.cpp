#include "bench/signalling/memory_sctp.hpp"

namespace hnbgw::bench {

void MemorySctp::deliver() {
    for (; !arrived_.empty(); arrived_.pop_front()) {
        arrived_.front()();
    }
}

Result<> MemorySctp::listen(const sctp::Endpoint& local, const sctp::Limits& /*limits*/,
                            sctp::Handler& handler) {
    handlers_.emplace_back(local.port, &handler);
    return {};
}

Result<sctp::AssociationId> MemorySctp::connect(const sctp::Endpoint& local, const sctp::Endpoint& remote,
                                                const sctp::Limits& /*limits*/, sctp::Handler& handler) {
    sctp::Handler* listener = other_->handler_at(remote.port);
    if (listener == nullptr) {
        return fail("nobody listens on port {}", remote.port);
    }
    if (handler_at(remote.port) == nullptr) {
        handlers_.emplace_back(remote.port, &handler);
    }
    const sctp::AssociationId association(++connected_ << 16U | remote.port);
    other_->arrived_.emplace_back([=] { listener->on_up(association, local); });
    arrived_.emplace_back([=, &handler] { handler.on_up(association, remote); });
    return association;
}

void MemorySctp::send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t /*stream*/,
                      ByteView message) {
    sctp::Handler* receiver = other_->handler_at(static_cast<std::uint16_t>(association.value));
    other_->arrived_.emplace_back(
        [=, copy = to_bytes(message)] { receiver->on_message(association, ppid, copy); });
}

sctp::Handler* MemorySctp::handler_at(std::uint16_t port) const {
    for (const auto& [its_port, handler] : handlers_) {
        if (its_port == port) {
            return handler;
        }
    }
    return nullptr;
}

}  // namespace hnbgw::bench
