#pragma once

#include <list>

#include "cplane/runtime/event_loop.hpp"
#include "cplane/sctp/eviction_queue.hpp"
#include "cplane/sctp/send_queue.hpp"
#include "cplane/sctp/socket.hpp"
#include "shared/steady_map.hpp"

namespace hnbgw::sctp {

/// What both stacks have in common: whole messages, send queues, fair turns and orderly closing.
class SocketTransport final : public Transport {
public:
    SocketTransport(EventLoop& loop, std::unique_ptr<SocketFactory> factory);
    ~SocketTransport() override;

    [[nodiscard]] std::string_view name() const override { return factory_->name(); }
    [[nodiscard]] Result<> listen(const Endpoint& local, const Limits& limits, Handler& handler) override;
    [[nodiscard]] Result<AssociationId> connect(const Endpoint& local, const Endpoint& remote,
                                                const Limits& limits, Handler& handler) override;
    void send(AssociationId id, std::uint32_t ppid, std::uint16_t stream, ByteView message) override;
    [[nodiscard]] std::size_t backlog(AssociationId id) override;
    void set_reading(AssociationId id, bool reading) override;
    void close(AssociationId id) override;
    void abort(AssociationId id) override;
    [[nodiscard]] std::size_t association_count() const override { return associations_.size(); }
    void keep(AssociationId id, bool kept) override;
    [[nodiscard]] bool can_keep_more() const override;
    [[nodiscard]] Counters counters() const override;

private:
    enum class Phase : std::uint8_t { connecting, accepted, up, draining, shutting_down };

    struct Association {
        AssociationId id;
        std::unique_ptr<Socket> socket;
        Handler* handler = nullptr;  ///< Null once closed
        Limits limits;
        bool inbound = false;
        Phase phase = Phase::connecting;
        Endpoint peer;
        std::uint16_t streams = 1;
        bool reading = true;
        bool scheduled = false;
        bool discarding = false;  ///< In the middle of an oversized message
        Bytes partial;
        Timer message_timer;
        SendQueue queue;
        std::string_view abort_reason;  ///< If not empty, why the association is aborted on its next turn
        Timer close_timer;
    };

    void accept(std::unique_ptr<Socket> socket, const Limits& limits, Handler& handler);
    void make_evictable(const Association& association);
    Association& add(std::unique_ptr<Socket> socket, const Limits& limits, Handler& handler);
    [[nodiscard]] Association* find_open(AssociationId id);
    void schedule(Association& association);
    void post_turn();
    void serve_ready();
    void serve(Association& association);
    void handle(Association& association, const Received& received);
    void take_data(Association& association, const Received& received);
    void watch_message(Association& association);
    void flush(Association& association);
    [[nodiscard]] bool try_write(Association& association, SendQueue::Message message);
    void abort_later(Association& association, std::string_view reason);
    void end(Association& association, std::string_view reason);

    EventLoop& loop_;
    std::unique_ptr<SocketFactory> factory_;
    SteadyMap<AssociationId, Association> associations_;
    EvictionQueue evictable_;
    Counters counters_;
    std::uint64_t last_id_ = 0;
    std::list<AssociationId> ready_;
    bool posted_ = false;
    Bytes buffer_ = Bytes(64 * 1024);
    /// Lets a posted task see that the transport has gone.
    std::shared_ptr<SocketTransport*> self_ = std::make_shared<SocketTransport*>(this);
};

}  // namespace hnbgw::sctp
