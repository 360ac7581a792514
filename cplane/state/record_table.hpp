#pragma once

#include <vector>

#include "shared/steady_map.hpp"

namespace hnbgw {

/// Names a record for as long as that exists, and may then name another. What can outlive a record keeps its
/// key.
template <typename Record>
struct RecordId {
    std::uint32_t number = 0;

    explicit operator bool() const { return number != 0; }
    friend bool operator==(RecordId, RecordId) = default;
};

using CellId = RecordId<struct Cell>;
using UeId = RecordId<struct Ue>;
using ConnectionId = RecordId<struct Connection>;
using RelocationId = RecordId<struct Relocation>;

/// A list that runs through the `links` of its members.
template <typename Record>
struct Chain {
    struct Links {
        RecordId<Record> previous;
        RecordId<Record> next;
    };

    RecordId<Record> first;
    RecordId<Record> last;
    std::uint32_t size = 0;
};

/// Hears which records may have changed, so that a copy of them can be kept.
class RecordObserver {
public:
    virtual ~RecordObserver() = default;
    virtual void on_change(std::uint32_t number, bool exists) = 0;
};

/// Records by identifier, and by the key that messages name them by. Asking for one to change it counts as a
/// change.
template <typename Key, typename Record>
class RecordTable {
public:
    using Id = RecordId<Record>;

    [[nodiscard]] const Record& operator[](Id id) const { return records_.at(id.number); }
    [[nodiscard]] Record& operator[](Id id) { return *lend(&records_.at(id.number)); }
    /// These give null for no identifier, and for an unknown key.
    [[nodiscard]] const Record* get(Id id) const { return id ? &(*this)[id] : nullptr; }
    [[nodiscard]] Record* get(Id id) { return id ? &(*this)[id] : nullptr; }
    [[nodiscard]] const Record* find(const Key& key) const { return records_.find(key); }
    [[nodiscard]] Record* find(const Key& key) { return lend(records_.find(key)); }
    [[nodiscard]] bool contains(const Key& key) const { return records_.contains(key); }
    [[nodiscard]] std::size_t size() const { return records_.size(); }
    [[nodiscard]] bool empty() const { return records_.empty(); }
    [[nodiscard]] const SteadyMap<Key, Record>& all() const { return records_; }

    /// For a loop that may erase them.
    [[nodiscard]] std::vector<Id> ids() const {
        std::vector<Id> ids;
        ids.reserve(size());
        for (const auto& entry : records_) {
            ids.push_back(entry.second.id);
        }
        return ids;
    }
    [[nodiscard]] std::vector<Id> members(const Chain<Record>& chain) const {
        std::vector<Id> ids;
        ids.reserve(chain.size);
        for (Id id = chain.first; id; id = (*this)[id].links.next) {
            ids.push_back(id);
        }
        return ids;
    }
    void link(Chain<Record>& chain, Record& record) {
        record.links = {chain.last, {}};
        (chain.last ? records_.at(chain.last.number).links.next : chain.first) = record.id;
        chain.last = record.id;
        ++chain.size;
    }
    void unlink(Chain<Record>& chain, const Record& record) {
        const auto [previous, next] = record.links;
        (previous ? records_.at(previous.number).links.next : chain.first) = next;
        (next ? records_.at(next.number).links.previous : chain.last) = previous;
        --chain.size;
    }

    /// For an empty table that is about to be filled.
    void reserve(std::size_t count) { records_.reserve(count); }
    Record& insert(const Key& key) { return changed(records_.add(key)); }
    void erase(const Key& key, const Record& record) {
        if (observer_ != nullptr) {
            observer_->on_change(record.id.number, false);
        }
        records_.erase(key);
    }

    /// Without `lookups`, only insertions, erasures and calls of `changed` count.
    void observe(RecordObserver* observer, bool lookups) {
        observer_ = observer;
        observes_lookups_ = lookups;
    }
    Record& changed(Record& record) {
        if (observer_ != nullptr) {
            observer_->on_change(record.id.number, true);
        }
        return record;
    }

private:
    Record* lend(Record* record) {
        return observes_lookups_ && record != nullptr ? &changed(*record) : record;
    }

    SteadyMap<Key, Record> records_;
    RecordObserver* observer_ = nullptr;
    bool observes_lookups_ = false;
};

}  // namespace hnbgw
