#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>

#include "shared/result.hpp"

namespace hnbgw::dplane {

enum class Pages : std::uint8_t {
    small,        ///< Resident where touched, for tables of which most stays unused
    transparent,  ///< Resident where touched, as huge pages if the kernel has them
    reserved,     ///< DPDK's huge pages, all resident from the start
};

struct Placement {
    Pages pages = Pages::transparent;
    int numa_node = -1;  ///< For reserved pages; any if negative
};

/// Zeroed memory that is aligned to a cache line.
[[nodiscard]] Result<std::shared_ptr<void>> allocate_table_memory(std::size_t size, Placement placement);

/// A fixed array whose entries start as zero octets. They are never constructed, which would make every
/// page resident.
template <typename Entry>
class Table {
    static_assert(std::is_trivially_destructible_v<Entry>);

public:
    [[nodiscard]] Result<> allocate(std::size_t size, Placement placement) {
        return allocate_table_memory(size * sizeof(Entry), placement).map([&](std::shared_ptr<void> memory) {
            entries_ = std::static_pointer_cast<Entry>(std::move(memory));
            size_ = size;
        });
    }

    /// In zeroed memory that outlives the table.
    void place_in(void* memory, std::size_t size) {
        entries_ = std::shared_ptr<Entry>(std::shared_ptr<void>(), static_cast<Entry*>(memory));
        size_ = size;
    }

    [[nodiscard]] Entry& operator[](std::size_t index) const { return entries_.get()[index]; }
    [[nodiscard]] std::size_t size() const { return size_; }

private:
    std::shared_ptr<Entry> entries_;
    std::size_t size_ = 0;
};

}  // namespace hnbgw::dplane
