#pragma once

#include <deque>
#include <random>

#include "bench/peers/lockstep.hpp"

namespace hnbgw::bench {

using peers::data_rab, peers::ip, peers::require, peers::value_or_fault;

inline constexpr RabId second_rab{6};

/// The size of a network, and where its bearers end. All signalling is on loopback addresses.
struct Population {
    std::uint32_t cells = 0;
    std::uint32_t ues = 0;
    IpAddress core_bearer_end;
    IpAddress first_cell_bearer_end;  ///< The other cells have the addresses that follow
    /// If given, each move of a bearer takes it from one of these two to the other, as hnbgw-load expects.
    std::optional<IpAddress> other_cell_bearer_end;
};

struct Phone {
    std::uint32_t number = 0;
    std::uint32_t cell = 0;
    ContextId context{};
    ss7::ConnectionRef connection{};
    std::uint32_t moves = 0;
    FlowEndpoints gateway{};  ///< Of the latest bearer
};

/// Its Service Request, under a P-TMSI.
[[nodiscard]] ranap::InitialUeMessage first_message(const Phone& phone);

/// Lets `work` be done until the condition holds, or faults.
template <typename Condition, typename Work>
void await(Condition condition, const Work& work, std::string_view awaited) {
    for (const TimePoint deadline = Clock::now() + 30s; !condition(); work()) {
        require(Clock::now() < deadline, "waited in vain for {}", awaited);
    }
}

/// The cells and the SGSN around a gateway. It holds a few octets for each cell and UE, and plays one
/// procedure, or one batch of handovers, at a time. Each function checks all of the gateway's answers.
class Network final : private peers::SctpUser {
public:
    struct Move {
        Phone* phone;
        std::uint32_t target;
    };
    using Moves = std::span<const Move>;

    /// `let_gateway_work` is called for as long as an answer is missing.
    Network(const peers::Environment& environment, const Population& its_population,
            std::function<void()> let_gateway_work);

    void await_reset();
    void add_cells(const std::function<void()>& before_each = [] {});
    /// Registers each UE, opens its connection and sets up its first bearer.
    void add_ues();

    void register_ue(Phone& phone);
    /// It has no answer, so the gateway may not have read it yet.
    void deregister_ue(const Phone& phone);
    void set_up_bearer(Phone& phone, RabId id);
    void release_bearer(const Phone& phone, RabId id);
    void page(const Phone& phone);

    /// Of different phones, drawn at random.
    [[nodiscard]] std::vector<Move> draw_moves(std::size_t count);
    [[nodiscard]] std::uint32_t draw_other_cell(const Phone& phone) {
        return (phone.cell + 1 + random_() % (population.cells - 1)) % population.cells;
    }

    [[nodiscard]] Bytes tnl_update_for(const Move& move) const;
    /// Sends all the TNL Updates. Returns the time from sending the last to receiving its Response.
    Duration prepare(Moves moves);
    /// Sends all the Relocation Completes, and waits until the sources are released.
    void complete(Moves moves);
    /// Both, and returns the time of the first.
    Duration hand_over(const Move& move);

    /// Frees the simulated core's SCCP connections without a word to the gateway.
    void forget_core() { sgsn_.restart(); }

    const Population population;
    std::vector<Phone> phones;

private:
    /// These two are made for the moment in which they are used.
    class Cell;
    class Connection;

    struct Sgsn final : peers::CoreNode {
        using peers::CoreNode::CoreNode;
        void on_ranap(ss7::ConnectionRef connection, peers::Message message) override {
            latest = connection;
            unread = std::move(message);
        }
        ss7::ConnectionRef latest;
        std::optional<peers::Message> unread;
    };
    struct Arrival {
        sctp::AssociationId association;
        std::uint32_t ppid;
        Bytes pdu;
        TimePoint time;
    };

    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override {
        unread_.push_back({association, ppid, to_bytes(message), Clock::now()});
    }
    [[nodiscard]] asn1::TransportInfo cell_end(const Phone& phone, RabId id, std::uint32_t cell) const;

    std::function<void()> let_gateway_work_;
    peers::Stp stp_;
    Sgsn sgsn_{environment_, stp_, Domain::ps};
    std::vector<sctp::AssociationId> cells_;
    std::deque<Arrival> unread_;
    TimePoint last_arrival_;  ///< Of the message that a cell read last
    std::mt19937 random_{1};
};

}  // namespace hnbgw::bench
