#pragma once

#include <list>

#include "cplane/runtime/event_loop.hpp"
#include "cplane/sctp/eviction_queue.hpp"
#include "cplane/sctp/journal.hpp"
#include "cplane/sctp/send_queue.hpp"
#include "cplane/sctp/socket.hpp"
#include "shared/checkpoint/archive.hpp"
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

    [[nodiscard]] bool outlives_process() const override { return store_ != nullptr; }
    [[nodiscard]] Result<> restore(Predecessor&& predecessor) override;
    [[nodiscard]] bool claim(AssociationId id, const Limits& limits, Handler& handler) override;
    [[nodiscard]] bool exists(AssociationId id) const override;
    [[nodiscard]] std::vector<Restored> restored(const Handler& handler) const override;
    void save() override;
    void send_committed() override;

private:
    enum class Phase : std::uint8_t { connecting, accepted, up, draining, shutting_down };

    struct Association {
        AssociationId id;
        std::unique_ptr<Socket> socket;
        Handler* handler = nullptr;  ///< Null once closed, and until a restored one is claimed
        Limits limits;
        Endpoint peer;
        std::uint16_t streams = 1;
        Phase phase = Phase::connecting;
        bool inbound = false;
        bool kept = false;
        bool closed = false;
        bool reading = true;
        bool scheduled = false;
        bool discarding = false;  ///< In the middle of an oversized message
        // These matter only with a store.
        bool restored = false;
        bool marked = false;
        bool record_changed = false;
        bool blocked = false;  ///< The send buffer was full after the last commit
        checkpoint::Slot slot;
        std::shared_ptr<Endpoint> local;

        Bytes partial;
        Timer message_timer;
        SendQueue queue;
        std::string_view abort_reason;  ///< If not empty, why the association is aborted on its next turn
        Timer close_timer;

        [[nodiscard]] bool can_send() const { return phase == Phase::up || phase == Phase::draining; }
        /// Onto a stream that the peer has.
        [[nodiscard]] std::uint16_t fold(std::uint16_t stream) const;
        [[nodiscard]] KeptSocket& kept_socket() const { return static_cast<KeptSocket&>(*socket); }
        void fields(auto& archive, int& descriptor, Endpoint& own, bool& aborting);
    };

    void accept(std::unique_ptr<Socket> socket, std::shared_ptr<Endpoint> local, const Limits& limits,
                Handler& handler);
    void make_evictable(Association& association);
    Association& add(std::unique_ptr<Socket> socket, const Limits& limits, Handler& handler);
    [[nodiscard]] Association* find_open(AssociationId id);
    void schedule(Association& association);
    void post_turn();
    void serve_ready();
    void serve(Association& association);
    void announce(Association& association);
    bool take(Association& association, const Received& received, ByteView piece);
    void take_notification(Association& association, Received::Kind kind);
    void take_data(Association& association, const Received& received, ByteView piece);
    void watch_message(Association& association);
    [[nodiscard]] std::size_t unsent_allowance(const Association& association) const;
    void flush(Association& association);
    [[nodiscard]] bool try_write(Association& association, const Message& message);
    void note_outcome(Association& association, Written written);
    void start_closing(Association& association);
    void start_draining(Association& association);
    static void finish_draining(Association& association);
    void abort_later(Association& association, std::string_view reason);
    void end(Association& association, std::string_view reason);

    // socket_checkpoint.cpp
    /// Its queue is saved and sent at the end of the turn.
    void mark_queue(Association& association);
    /// Its own record is saved too.
    void mark(Association& association);
    void send_batches(Association& association);
    bool read_journalled(Association& association);
    [[nodiscard]] Result<> restore_association(checkpoint::Slot slot, ByteView record);
    [[nodiscard]] Result<> restore_queues();
    bool hand_over(Association& association, const Limits& limits, Handler& handler);
    void claim_accepted(const Endpoint& local, const Limits& limits, Handler& handler);
    void resume();
    void replay(Association& association, Journal::Input& input);

    EventLoop& loop_;
    std::unique_ptr<SocketFactory> factory_;
    SteadyMap<AssociationId, Association> associations_;
    EvictionQueue evictable_;
    Counters counters_;
    std::uint64_t last_id_ = 0;
    std::list<AssociationId> ready_;
    bool posted_ = false;
    Bytes buffer_ = Bytes(Journal::largest_piece);

    checkpoint::Store* store_ = factory_->store();
    std::unique_ptr<Journal> journal_;
    checkpoint::Writer writer_;
    checkpoint::Slot slot_;
    std::uint64_t saved_id_ = 0;
    std::vector<AssociationId> marked_;
    std::vector<AssociationId> sending_;  ///< Kept only for its memory
    std::array<Message, Journal::batch> batch_;
    /// From `restore` to the first turn.
    bool resuming_ = false;
    std::vector<AssociationId> unclaimed_;
    std::vector<FileDescriptor> unlisted_;

    /// Lets a posted task see that the transport has gone.
    std::shared_ptr<SocketTransport*> self_ = std::make_shared<SocketTransport*>(this);
};

}  // namespace hnbgw::sctp
