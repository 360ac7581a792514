#include "cplane/access/cell_list.hpp"

#include <bit>

#include "cplane/state/cell.hpp"

namespace hnbgw {
namespace {

/// Which of PLMN, LAC, RAC and SAC a rule gives, as bits.
enum AreaPart : std::uint8_t { plmn_part = 1, lac_part = 2, rac_part = 4, sac_part = 8, all_parts = 15 };

unsigned parts_of(const CellRule& rule) {
    return (rule.plmn ? plmn_part : 0) | (rule.lac ? lac_part : 0) | (rule.rac ? rac_part : 0) |
           (rule.sac ? sac_part : 0);
}

int precision_of(const CellRule& rule) {
    return rule.cell_identity ? 1 + std::popcount(parts_of(rule)) : 0;
}

std::pair<std::uint64_t, std::uint64_t> pattern_of(unsigned parts, const FullCellId& id) {
    const auto given = [parts](AreaPart part, std::uint64_t value) {
        return (parts & part) != 0 ? value : 0;
    };
    return {std::uint64_t{id.cell.value} << 4U | parts,
            given(plmn_part, read_big_endian(id.plmn.octets)) << 40U | given(lac_part, id.lac.value) << 24U |
                given(rac_part, id.rac.value) << 16U | given(sac_part, id.sac.value)};
}

}  // namespace

CellList::CellList(const std::vector<CellRule>& rules) {
    for (const CellRule& rule : rules) {
        if (rule.identity) {
            by_identity_.emplace(*rule.identity, &rule);
        }
        if (!rule.cell_identity) {
            continue;
        }
        const FullCellId id{*rule.cell_identity, rule.lac.value_or(Lac()), rule.sac.value_or(Sac()),
                            rule.plmn.value_or(Plmn()), rule.rac.value_or(Rac())};
        by_pattern_.emplace(pattern_of(parts_of(rule), id), &rule);
        if (!rule.identity && !nameless_.emplace(id.cell, &rule).second) {
            nameless_[id.cell] = nullptr;
        }
    }
}

const CellRule* CellList::best_fit(const hnbap::HnbRegisterRequest& request) const {
    const CellRule* best = nullptr;
    for (unsigned parts = 0; parts <= all_parts; ++parts) {
        const CellRule* rule = find_pointer(by_pattern_, pattern_of(parts, FullCellId::of(request)));
        if (rule != nullptr && (best == nullptr || precision_of(*rule) > precision_of(*best))) {
            best = rule;
        }
    }
    return best;
}

const CellRule* CellList::rule_for(const hnbap::HnbRegisterRequest& request) const {
    if (const CellRule* named = find_pointer(by_identity_, request.identity)) {
        return named;
    }
    if (const CellRule* fitting = best_fit(request)) {
        return fitting;
    }
    // Where the cell identity alone is name enough, a LAC is a condition, and another one does not escape it.
    const CellRule* only = find_pointer(nameless_, request.cell);
    return only != nullptr && parts_of(*only) == lac_part ? only : nullptr;
}

bool CellList::is_kept_for_another(const CellRule& own, const hnbap::HnbRegisterRequest& request) const {
    const CellRule* holder = best_fit(request);
    return holder != nullptr && holder->identity && precision_of(*holder) > precision_of(own);
}

}  // namespace hnbgw
