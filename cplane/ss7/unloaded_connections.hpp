#pragma once

#include <array>
#include <bitset>
#include <memory>
#include <vector>

#include "cplane/ss7/sccp_service.hpp"
#include "shared/checkpoint/store.hpp"

namespace hnbgw::ss7 {

/// Restored connections that are still only records, by their references. Loading millions at once would take
/// seconds, most of them to touch fresh memory.
class UnloadedConnections {
public:
    struct Entry {
        checkpoint::Slot slot;
        bool claimed = false;
    };

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] bool contains(ConnectionRef reference) const {
        const std::size_t page = reference.value / page_size;
        return page < pages_.size() && pages_[page] &&
               pages_[page]->slots[reference.value % page_size] != checkpoint::Slot();
    }

    void add(ConnectionRef reference, checkpoint::Slot slot) {
        const std::size_t page = reference.value / page_size;
        pages_.resize(std::max(pages_.size(), page + 1));
        if (!pages_[page]) {
            pages_[page] = std::make_unique<Page>();
        }
        pages_[page]->slots[reference.value % page_size] = slot;
        ++size_;
    }

    /// These two are for references that it contains.
    void claim(ConnectionRef reference) {
        pages_[reference.value / page_size]->claimed.set(reference.value % page_size);
    }
    Entry take(ConnectionRef reference) {
        Page& page = *pages_[reference.value / page_size];
        const Entry entry{std::exchange(page.slots[reference.value % page_size], {}),
                          page.claimed[reference.value % page_size]};
        if (--size_ == 0) {
            pages_ = decltype(pages_)();
        }
        return entry;
    }

private:
    static constexpr std::size_t page_size = 4096;

    struct Page {
        std::array<checkpoint::Slot, page_size> slots;
        std::bitset<page_size> claimed;
    };

    std::vector<std::unique_ptr<Page>> pages_;
    std::size_t size_ = 0;
};

}  // namespace hnbgw::ss7
