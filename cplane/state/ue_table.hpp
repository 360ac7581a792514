#pragma once

#include <vector>

#include "cplane/state/cell_table.hpp"
#include "cplane/state/connection_table.hpp"

namespace hnbgw {

/// All UE contexts, by their key and by identity. One phone may have several: some cells register it once
/// for each domain, and a RANAP relocation gives it one at either cell.
class UeTable : public RecordTable<ContextId, Ue> {
public:
    /// Half of all Context-IDs, so that drawing a free one takes two tries on average at worst.
    static constexpr std::size_t capacity = 1U << 23U;
    static constexpr std::uint32_t context_count = 1U << 24U;

    UeTable(CellTable& cells, const ConnectionTable& connections)
        : cells_(cells), connections_(connections) {}

    /// Under a Context-ID that nobody can predict. The table must not be full.
    Ue& add(Cell& cell, const hnbap::UeIdentity& identity, UeState initial = UeState::registered);
    /// Under a Context-ID that the cell made up, and does not have yet. It has no identity.
    Ue& add_unregistered(Cell& cell, ContextId context);
    /// Under a key that is free.
    Ue& add_as(ContextId key, ContextId context, Cell& cell, const hnbap::UeIdentity& identity);
    void remove(Ue& ue);
    /// Not for an unregistered UE, nor to a cell that has made up the same Context-ID.
    void move(Ue& ue, Cell& to);
    /// It is in use now, or has just fallen idle.
    void touch(Ue& ue) { move(ue, cells_[ue.cell]); }
    void set_imsi(Ue& ue, Imsi imsi);

    void reserve(std::size_t count) {
        RecordTable::reserve(count);
        by_imsi_.reserve(count);
    }

    using RecordTable::find;
    /// The context that `cell` means, whichever cell owns it. One that it made up itself comes first.
    [[nodiscard]] ContextId key_named_by(const Cell& cell, ContextId context) const;
    [[nodiscard]] Ue* find_named_by(const Cell& cell, ContextId context);
    /// Null unless `cell` owns the context.
    [[nodiscard]] Ue* find(ContextId context, const Cell& cell);
    [[nodiscard]] std::vector<UeId> find(Imsi imsi) const { return by_imsi_.find_all(imsi); }
    [[nodiscard]] std::vector<UeId> find(const hnbap::UeIdentity& identity) const;

    /// Null if all the cell's UEs have a connection or are being relocated.
    [[nodiscard]] Ue* longest_idle(Cell& cell);
    /// The longest idle UE of a cell that has many, and more than `least`. It looks at a few cells only.
    [[nodiscard]] Ue* idle_at_crowded_cell(std::size_t least);

private:
    [[nodiscard]] static ContextId draw_context();
    void leave_cell(const Ue& ue);

    CellTable& cells_;
    const ConnectionTable& connections_;
    ContextId next_context_ = draw_context();      ///< Drawn ahead, so that its bucket is in the cache
    SteadyMap<std::uint64_t, ContextId> made_up_;  ///< Keys, by association and Context-ID
    std::size_t next_sample_ = 0;
    SteadyMap<Imsi, UeId> by_imsi_;
    SteadyMap<hnbap::UeIdentity, UeId> by_other_identity_;
};

}  // namespace hnbgw
