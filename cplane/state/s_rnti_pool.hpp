#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "asn1/hnbap_ies.hpp"
#include "cplane/state/record_table.hpp"

namespace hnbgw {

/// Shares the RNC's S-RNTIs out among cells as prefixes, so that a U-RNTI names the cell that gave it.
class SRntiPool {
public:
    /// An extended RNC-ID takes four bits of the U-RNTI from the S-RNTI.
    explicit SRntiPool(RncId rnc) : width_(rnc.value > 4095 ? 16 : 20) { std::ignore = restore({}); }

    /// For a pool that has given nothing yet. Returns false if `take` cannot have given them.
    [[nodiscard]] bool restore(const std::vector<std::pair<CellId, hnbap::SRntiPrefix>>& given);

    /// A block for at least `capacity` UEs, up to 1,024, while they last.
    [[nodiscard]] std::optional<hnbap::SRntiPrefix> take(CellId owner, unsigned capacity);
    void give_back(hnbap::SRntiPrefix prefix);

    [[nodiscard]] RncId rnc_of(std::uint32_t u_rnti) const {
        return RncId(static_cast<std::uint16_t>(u_rnti >> width_));
    }
    [[nodiscard]] CellId owner_of(std::uint32_t u_rnti) const;

private:
    static constexpr unsigned smallest_bits = 4;
    static constexpr unsigned page_bits = 10;

    struct Block {
        std::uint32_t size;
        CellId owner;
    };

    void free_blocks_of(std::uint32_t page, unsigned bits);

    unsigned width_;
    std::vector<std::uint32_t> free_pages_;  ///< The first S-RNTI of each, the lowest last
    /// A page is cut into blocks of one size. By the size's exponent, the first S-RNTI of each free block.
    std::array<std::vector<std::uint32_t>, page_bits + 1> free_;
    std::map<std::uint32_t, Block> taken_;
};

}  // namespace hnbgw
