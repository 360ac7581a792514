#include "cplane/state/s_rnti_pool.hpp"

#include <algorithm>
#include <bit>

namespace hnbgw {

bool SRntiPool::restore(const std::vector<std::pair<CellId, hnbap::SRntiPrefix>>& given) {
    std::vector<unsigned> bits_by_page(1U << (width_ - page_bits));
    for (const auto& [owner, prefix] : given) {
        const unsigned bits = width_ - prefix.bits;
        if (bits < smallest_bits || bits > page_bits || prefix.value >> prefix.bits != 0) {
            return false;
        }
        const unsigned before = std::exchange(bits_by_page[prefix.value << bits >> page_bits], bits);
        if ((before != 0 && before != bits) ||
            !taken_.emplace(prefix.value << bits, Block{1U << bits, owner}).second) {
            return false;
        }
    }
    free_pages_.clear();
    for (std::uint32_t page = bits_by_page.size(); page-- > 0;) {
        bits_by_page[page] != 0 ? free_blocks_of(page << page_bits, bits_by_page[page])
                                : free_pages_.push_back(page << page_bits);
    }
    return true;
}

void SRntiPool::free_blocks_of(std::uint32_t page, unsigned bits) {
    for (std::uint32_t first = page + (1U << page_bits); first > page;) {
        if (first -= 1U << bits; !taken_.contains(first)) {
            free_[bits].push_back(first);
        }
    }
}

std::optional<hnbap::SRntiPrefix> SRntiPool::take(CellId owner, unsigned capacity) {
    const auto needed = static_cast<unsigned>(std::bit_width(std::max(capacity, 1U) - 1));
    const unsigned bits = std::clamp(needed, smallest_bits, page_bits);
    const std::uint32_t size = 1U << bits;
    std::vector<std::uint32_t>& free = free_[bits];
    if (free.empty()) {
        if (free_pages_.empty()) {
            return std::nullopt;
        }
        free_blocks_of(free_pages_.back(), bits);
        free_pages_.pop_back();
    }
    const std::uint32_t first = free.back();
    free.pop_back();
    taken_.emplace(first, Block{size, owner});
    return hnbap::SRntiPrefix{first >> bits, static_cast<std::uint8_t>(width_ - bits)};
}

void SRntiPool::give_back(hnbap::SRntiPrefix prefix) {
    const unsigned bits = width_ - prefix.bits;
    taken_.erase(prefix.value << bits);
    free_[bits].push_back(prefix.value << bits);
}

CellId SRntiPool::owner_of(std::uint32_t u_rnti) const {
    const std::uint32_t s_rnti = u_rnti & ((1U << width_) - 1);
    auto block = taken_.upper_bound(s_rnti);
    if (block == taken_.begin()) {
        return {};
    }
    --block;
    return s_rnti - block->first < block->second.size ? block->second.owner : CellId();
}

}  // namespace hnbgw
