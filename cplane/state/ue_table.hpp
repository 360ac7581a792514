#pragma once

#include <vector>

#include "cplane/state/cell.hpp"
#include "shared/steady_map.hpp"

namespace hnbgw {

/// All UE contexts, by Context-ID and by identity. One phone may have several: some cells register it once
/// for each domain, and a RANAP relocation gives it one at either cell.
class UeTable {
public:
    /// Half of all Context-IDs, so that drawing a free one takes two tries on average at worst.
    static constexpr std::size_t capacity = 1U << 23U;

    /// Under a Context-ID that nobody can predict. The table must not be full.
    Ue& add(Cell& cell, const hnbap::UeIdentity& identity);
    /// Under a Context-ID that the cell made up, and does not have yet. It has no identity.
    Ue& add_unregistered(Cell& cell, ContextId context);
    void remove(Ue& ue);
    /// Not for an unregistered UE, nor to a cell that has made up the same Context-ID.
    static void move(Ue& ue, Cell& to);
    /// It is in use now, or has just fallen idle.
    static void touch(Ue& ue);
    void set_imsi(Ue& ue, Imsi imsi);

    /// What `find` and `all` know it by: its Context-ID, or if the cell made that up, a number of over 24
    /// bits.
    [[nodiscard]] ContextId key_of(const Ue& ue) const;
    [[nodiscard]] Ue* find(ContextId key);
    /// The context that `cell` means, whichever cell owns it. One that it made up itself comes first.
    [[nodiscard]] ContextId key_named_by(const Cell& cell, ContextId context) const;
    [[nodiscard]] Ue* find_named_by(const Cell& cell, ContextId context);
    /// Null unless `cell` owns the context.
    [[nodiscard]] Ue* find(ContextId context, const Cell& cell);
    [[nodiscard]] std::vector<Ue*> find(Imsi imsi) const;
    [[nodiscard]] std::vector<Ue*> find(const hnbap::UeIdentity& identity) const;

    /// Null if all the cell's UEs have a connection or are being relocated.
    [[nodiscard]] static Ue* longest_idle(Cell& cell);
    /// The longest idle UE of a cell that has many, and more than `least`. It looks at a few cells only.
    [[nodiscard]] Ue* idle_at_crowded_cell(std::size_t least);

    [[nodiscard]] std::size_t size() const { return ues_.size(); }
    [[nodiscard]] const SteadyMap<ContextId, Ue>& all() const { return ues_; }

private:
    [[nodiscard]] static ContextId draw_context();

    ContextId next_context_ = draw_context();  ///< Drawn ahead, so that its bucket is in the cache
    SteadyMap<ContextId, Ue> ues_;
    SteadyMap<std::uint64_t, ContextId> made_up_;  ///< Keys, by association and Context-ID
    std::size_t next_sample_ = 0;
    SteadyMap<Imsi, Ue*> by_imsi_;
    SteadyMap<hnbap::UeIdentity, Ue*> by_other_identity_;
};

}  // namespace hnbgw
