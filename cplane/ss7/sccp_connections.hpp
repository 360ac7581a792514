#pragma once

#include <map>
#include <memory>

#include "cplane/ss7/sccp_node.hpp"
#include "cplane/ss7/unloaded_connections.hpp"
#include "shared/steady_map.hpp"

namespace hnbgw::ss7 {

struct SccpLimits {
    std::size_t max_connections = 4'000'000;
    std::size_t max_message = 64 * 1024;    ///< Reassembled from DT1 segments
    std::size_t max_waiting_messages = 64;  ///< For each connection, until its confirm
    std::size_t max_waiting_bytes = 128 * 1024;
    std::size_t max_buffered = 64 << 20;  ///< Waiting and half reassembled, of all connections together
    ConnectionRef first_reference{1};
    ConnectionRef last_reference{0xfffffe};  ///< All ones is reserved, Q.713 3.2
};

/// Protocol class 2, Q.714 3.
class SccpConnections {
public:
    SccpConnections(SccpNode& node, const SccpLimits& limits)
        : node_(node), limits_(limits), next_reference_(limits.first_reference) {}

    [[nodiscard]] Result<ConnectionRef> connect(PointCode to, ByteView data);
    void accept(ConnectionRef reference);
    void send(ConnectionRef reference, ByteView data);
    void release(ConnectionRef reference);
    void probe(ConnectionRef reference, Duration delay);
    void on_request(const Arrival& arrival, const sccp::Message& request);
    /// Any other message of class 2.
    void receive(Destination origin, const sccp::Message& message);

    [[nodiscard]] std::size_t size() const { return connections_.size() + unloaded_.size(); }
    [[nodiscard]] bool exists(ConnectionRef reference) const;
    [[nodiscard]] bool claim(ConnectionRef reference);
    void save();
    [[nodiscard]] Result<> restore();

private:
    enum class State : std::uint8_t {
        connecting,  ///< Our request is unanswered
        abandoned,   ///< The same, and the user has released
        overflowed,  ///< Too much was waiting; the user is about to be told
        incoming,    ///< The peer's request is unanswered
        active,
        releasing,  ///< Our release is unanswered
    };

    /// Kept apart, because few connections need it at any one time.
    struct Buffer {
        std::vector<Bytes>
            pieces;  ///< Messages that wait for the confirm, or later the one being reassembled
        std::size_t size = 0;
    };

    struct Connection {
        ConnectionRef local;
        checkpoint::Slot slot;
        // There are millions, so these share two words.
        std::uint32_t remote : 24 = 0;
        std::uint32_t release_cause : 4 = 0;
        std::uint32_t releases_sent : 3 = 0;
        bool probing : 1 = false;     ///< The timer is that of `probe`
        std::uint32_t peer : 24 = 0;  ///< The number of its point code
        Domain domain : 1 = Domain::cs;
        State state : 3 = State::connecting;
        bool marked : 1 = false;  ///< To be saved at the end of the turn
        bool unclaimed : 1 = false;
        /// A message only notes its time. The timer works out what is due when it fires.
        TimePoint last_sent;
        TimePoint last_received;
        Timer timer;
        std::unique_ptr<Buffer> buffer;

        [[nodiscard]] bool is_wanted() const {
            return state != State::abandoned && state != State::releasing;
        }
    };
    struct Stored;

    [[nodiscard]] bool is_in_use(ConnectionRef reference) const {
        return connections_.contains(reference) || unloaded_.contains(reference);
    }
    /// Loads it if need be.
    [[nodiscard]] Connection* find(ConnectionRef reference);
    [[nodiscard]] Connection* open(Destination peer, State state);
    [[nodiscard]] bool thaw(ConnectionRef reference);
    void erase(Connection& connection);
    void set_timer(Connection& connection, Duration delay);
    void on_timer(Connection& connection);
    void check_inactivity(Connection& connection);

    [[nodiscard]] bool may_answer_for(PointCode origin, PointCode called) const;
    void on_unknown_reference(Destination origin, const sccp::Message& message);
    [[nodiscard]] bool while_connecting(Connection& connection, const sccp::Message& message);
    [[nodiscard]] bool while_active(Connection& connection, const sccp::Message& message);
    [[nodiscard]] bool while_releasing(Connection& connection, const sccp::Message& message);
    void on_confirm(Connection& connection, const sccp::Message& confirm);
    void on_segment(Connection& connection, const sccp::Message& segment);

    void activate(Connection& connection);
    void start_release(Connection& connection, std::uint8_t cause);
    void release_and_notify(Connection& connection, std::uint8_t cause, EndReason reason);
    void end(Connection& connection, EndReason reason, ByteView last_data = {});
    void transmit(Connection& connection, sccp::Message message);
    void transmit_data(Connection& connection, ByteView data);
    [[nodiscard]] bool buffer(Connection& connection, ByteView data, std::size_t most, bool as_new_piece);
    std::vector<Bytes> take_buffer(Connection& connection);

    // sccp_checkpoint.cpp
    void mark(Connection& connection);
    void node_fields(auto& archive, Ss7Variant& variant, PerDomain<std::uint32_t>& point_codes);
    [[nodiscard]] bool is_valid(ConnectionRef reference) const {
        return reference != ConnectionRef() && reference <= limits_.last_reference;
    }
    [[nodiscard]] bool restore_one(checkpoint::Slot slot, const Stored& stored);
    Connection& load(checkpoint::Slot slot, const Stored& stored);
    [[nodiscard]] Connection& load(ConnectionRef reference);
    void sweep();

    SccpNode& node_;
    SccpLimits limits_;
    SteadyMap<ConnectionRef, Connection> connections_;
    ConnectionRef next_reference_;
    /// Those that were freed just ahead of their turn, and sit this round out.
    std::map<ConnectionRef, checkpoint::Slot> frozen_;
    std::size_t buffered_ = 0;
    /// The connection whose last data the user is being given, until the user releases it.
    std::optional<ConnectionRef> ending_;
    Record node_record_;
    std::vector<ConnectionRef> marked_;
    UnloadedConnections unloaded_;
    TimePoint restored_at_;
    std::vector<ConnectionRef> unswept_;  ///< Restored, and yet to be given a timer or released
    Timer sweep_timer_;
};

}  // namespace hnbgw::ss7
