#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace hnbgw {

/// Memory for many objects of one type, side by side and without the heap's 8 to 23 octets for each. It is
/// reused, and freed only with the pool.
template <typename Object>
class ObjectPool {
public:
    struct Place {
        void* memory;
        std::uint32_t number;  ///< From 1. An owner that never calls `at` may give back any
    };

    [[nodiscard]] Place take() {
        if (sanitized) {
            return take_from_heap();
        }
        if (free_ == nullptr) {
            add_block();
        }
        Slot* slot = std::exchange(free_, free_->spare.next);
        return {slot, slot->spare.number};
    }

    void give_back(Place place) {
        if (sanitized) {
            operator delete(place.memory);
            heap_numbers_.push_back(std::max(place.number, 1U));
        } else {
            free_ = new (place.memory) Slot{{free_, place.number}};
        }
    }

    [[nodiscard]] void* at(std::uint32_t number) const {
        return sanitized ? on_heap_[number - 1]
                         : &(*blocks_[(number - 1) / per_block])[(number - 1) % per_block];
    }

private:
    // The sanitizer finds a use after free only on the heap.
#if defined(__clang__)
    static constexpr bool sanitized = __has_feature(address_sanitizer);
#elif defined(__SANITIZE_ADDRESS__)
    static constexpr bool sanitized = true;
#else
    static constexpr bool sanitized = false;
#endif

    union Slot {
        struct {
            Slot* next;
            std::uint32_t number;
        } spare;
        alignas(Object) std::array<std::byte, sizeof(Object)> storage;
    };

    static constexpr std::size_t per_block = std::bit_ceil(16 * 1024 / sizeof(Slot) + 1);
    using Block = std::array<Slot, per_block>;

    Place take_from_heap() {
        if (heap_numbers_.empty()) {
            on_heap_.emplace_back();
            heap_numbers_.reserve(on_heap_.capacity());
            heap_numbers_.push_back(on_heap_.size());
        }
        void* memory = on_heap_[heap_numbers_.back() - 1] = operator new(sizeof(Object));
        const Place place{memory, heap_numbers_.back()};
        heap_numbers_.pop_back();
        return place;
    }

    void add_block() {
        auto number = static_cast<std::uint32_t>(blocks_.size() * per_block);
        for (Slot& slot : *blocks_.emplace_back(std::make_unique<Block>())) {
            slot.spare = {std::exchange(free_, &slot), ++number};
        }
    }

    std::vector<std::unique_ptr<Block>> blocks_;
    Slot* free_ = nullptr;
    std::vector<void*> on_heap_;               ///< By number
    std::vector<std::uint32_t> heap_numbers_;  ///< That are free
};

}  // namespace hnbgw
