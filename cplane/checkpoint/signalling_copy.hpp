#pragma once

#include <deque>

#include "cplane/access/access_policy.hpp"
#include "cplane/checkpoint/fields.hpp"
#include "cplane/state/s_rnti_pool.hpp"
#include "shared/checkpoint/store.hpp"

namespace hnbgw {

/// Where one table's records lie in the store, and which of them have changed in this turn.
class TableCopy final : public RecordObserver {
public:
    void on_change(std::uint32_t number, bool exists) override {
        Entry& entry = at(number);
        entry.exists = exists;
        if (!std::exchange(entry.changed, true)) {
            changed_.push_back(number);
        }
    }
    checkpoint::Slot& slot_of(std::uint32_t number) { return at(number).slot; }

    /// `write` is given the number and the slot of each changed record that still exists.
    void save(checkpoint::Store& store, auto write) {
        for (const std::uint32_t number : changed_) {
            Entry& entry = entries_[number];
            entry.changed = false;
            entry.exists ? write(number, entry.slot) : store.erase(entry.slot);
        }
        changed_.clear();
    }

private:
    struct Entry {
        checkpoint::Slot slot;
        bool changed = false;
        bool exists = false;
    };

    Entry& at(std::uint32_t number) {
        if (number >= entries_.size()) {
            entries_.resize(number + 1);
        }
        return entries_[number];
    }

    std::deque<Entry> entries_;
    std::vector<std::uint32_t> changed_;
};

struct SignallingCopyNeeds {
    checkpoint::Store& store;
    const Settings& settings;
    const AccessPolicy& access;
    Deadlines& deadlines;
    CellTable& cells;
    UeTable& ues;
    ConnectionTable& connections;
    RelocationTable& relocations;
    CorePools& pools;
    IurhLinks& iurh_links;
    SRntiPool& s_rntis;
    Waits& waits;
};

/// Signalling's records in the checkpoint. There they name each other by key, as identifiers end with the
/// process.
class SignallingCopy : SignallingCopyNeeds {
public:
    explicit SignallingCopy(const SignallingCopyNeeds& needs) : SignallingCopyNeeds(needs) {}

    /// Fills the tables, which hold only the configured core nodes. After a failure they are fit for nothing.
    [[nodiscard]] Result<> restore();
    /// Whether the records were those of another PLMN or RNC-ID, which the cells and the core were told.
    [[nodiscard]] bool rnc_has_changed() const { return rnc_has_changed_; }
    /// Writes what has changed since the last call.
    void save();

private:
    using Reader = checkpoint::Reader;
    using Slot = checkpoint::Slot;

    // Each of these returns whether the record fits those before it.
    bool restore_rnc(Slot slot, Reader& record);
    bool restore_node(Slot slot, Reader& record);
    bool restore_cell(Slot slot, Reader& record);
    bool restore_iurh_link(Slot slot, Reader& record);
    bool restore_ue(Slot slot, Reader& record);
    bool restore_connection(Slot slot, Reader& record);
    bool restore_relocation(Slot slot, Reader& record);
    bool restore_wait(Slot slot, Reader& record);
    bool restore_s_rntis();
    Cell* registered_cell(sctp::AssociationId association);
    void hold_place(sctp::AssociationId holder);
    void resume_timer(auto& record);

    void save_nodes();
    void save_waits();
    void put(Slot& slot, checkpoint::Kind kind, const auto&... values);

    checkpoint::Writer writer_;
    TableCopy cell_copy_;
    TableCopy ue_copy_;
    TableCopy connection_copy_;
    TableCopy relocation_copy_;
    TableCopy link_copy_;
    PerDomain<std::vector<std::pair<Slot, checkpoint::NodeStanding>>> saved_nodes_;
    std::map<std::uint64_t, std::pair<Slot, Wait>> found_waits_;
    std::deque<Slot> wait_slots_;
    std::uint64_t waits_erased_ = 0;
    Slot rnc_slot_;
    bool rnc_is_saved_ = false;
    bool rnc_has_changed_ = false;
};

}  // namespace hnbgw
