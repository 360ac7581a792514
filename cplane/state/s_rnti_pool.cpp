#include "cplane/state/s_rnti_pool.hpp"

#include <algorithm>
#include <bit>

namespace hnbgw {

std::optional<hnbap::SRntiPrefix> SRntiPool::take(CellId owner, unsigned capacity) {
    const auto needed = static_cast<unsigned>(std::bit_width(std::max(capacity, 1U) - 1));
    const unsigned bits = std::clamp(needed, smallest_bits, page_bits);
    const std::uint32_t size = 1U << bits;
    std::vector<std::uint32_t>& free = free_[bits];
    if (free.empty()) {
        if (next_page_ >> width_ != 0) {
            return std::nullopt;
        }
        next_page_ += 1U << page_bits;
        for (std::uint32_t offset = size; offset <= 1U << page_bits; offset += size) {
            free.push_back(next_page_ - offset);
        }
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
