#pragma once

#include <atomic>

#include "dplane/flows/table_memory.hpp"

namespace hnbgw::dplane {

/// For each entry of a table, the last identifier that a packet was sent to though no bearer had it. Peers go
/// on sending to what a killed gateway gave them, so these are not handed out. Workers write, seldom.
class Strays {
public:
    [[nodiscard]] Result<> allocate(std::size_t entries) { return last_.allocate(entries, {Pages::small}); }

    /// The entry may be beyond the table. Zero forgets.
    void note(std::size_t entry, std::uint32_t identifier) const {
        if (entry < last_.size() && !has(entry, identifier)) {
            last_[entry].store(identifier, std::memory_order_relaxed);
        }
    }
    [[nodiscard]] bool has(std::size_t entry, std::uint32_t identifier) const {
        return last_[entry].load(std::memory_order_relaxed) == identifier;
    }

private:
    Table<std::atomic<std::uint32_t>> last_;
};

}  // namespace hnbgw::dplane
