#pragma once

#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {

/// Plays several cells and a core that send well-formed messages in any order, in or out of their turn.
class RandomPlay {
public:
    /// Gives a number below its argument.
    using Chooser = std::function<unsigned(unsigned)>;

    explicit RandomPlay(Chooser choose);

    /// Reads what the gateway has sent, then makes one thing happen. Returns its name.
    std::string_view step();
    /// Takes all that the gateway has sent, and notes the contexts that it gave to cells.
    void read_mail();
    /// A cell whose association has ended comes back and registers.
    void replace_lost_cells();
    [[nodiscard]] const std::vector<ContextId>& contexts() const { return contexts_; }

    Rig rig;
    std::vector<Peer> cells;

private:
    struct Event {
        std::string_view name;
        unsigned weight;
        void (RandomPlay::*happen)();
    };

    template <typename Item>
    Item pick(std::initializer_list<Item> items) {
        return items.begin()[choose_(items.size())];
    }
    [[nodiscard]] bool rarely() const { return choose_(8) == 0; }
    [[nodiscard]] const Peer& any_cell() const { return cells[choose_(cells.size())]; }
    /// Mostly the one that is asked for.
    [[nodiscard]] const Peer& peer_of(CellId cell) const;
    [[nodiscard]] const Peer& owner() const { return peer_of(ue_ != nullptr ? ue_->cell : CellId()); }
    [[nodiscard]] const Relocation* relocation() const {
        return rig.state().relocations.get(ue_ != nullptr ? ue_->relocation : RelocationId());
    }
    [[nodiscard]] const Connection* connection(Domain domain) const {
        return ue_ != nullptr ? rig.state().connections.of(*ue_, domain) : nullptr;
    }
    [[nodiscard]] bool has_bearers(Domain domain) const {
        return connection(domain) != nullptr && !connection(domain)->bearers.empty();
    }
    [[nodiscard]] const Peer& target() const {
        return peer_of(relocation() ? relocation()->target : CellId());
    }
    [[nodiscard]] bool is_arriving() const { return ue_ != nullptr && ue_->state == UeState::arriving; }
    [[nodiscard]] ContextId context_at_target() const;
    [[nodiscard]] hnbap::relocation::Header relayed_header(const Peer& to) const {
        return {context_, owner().id, to.id};
    }
    [[nodiscard]] RabId any_rab() const { return rarely() ? RabId(6) : rab_of(domain_); }
    [[nodiscard]] asn1::TransportInfo endpoint_of(const Peer& cell, Domain domain) const;
    void from_core(const ranap::Message& message);

    void register_ue();
    void connect();
    void assign_rab();
    void answer_rab();
    void release();
    void update_transport();
    void report_arrival();
    void start_relocation();
    void answer_relocation();
    void relocate_inbound();
    void cancel();
    void disturb();
    void pass_time() { rig.advance(pick<Duration>({20ms, 1s, 4s, 11s})); }
    void end_grace() { rig.flows.end_grace(); }

    Chooser choose_;
    std::vector<ContextId> contexts_;  ///< The latest that any cell was told of
    // What the present event is about.
    ContextId context_;
    const Ue* ue_ = nullptr;
    Domain domain_ = Domain::cs;
};

}  // namespace hnbgw::rig
