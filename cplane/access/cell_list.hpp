#pragma once

#include <map>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "asn1/hnbap.hpp"
#include "cplane/config/settings.hpp"

namespace hnbgw {

/// The pointer stored under `key`, or null.
template <typename Map, typename Key>
[[nodiscard]] auto* find_pointer(const Map& map, const Key& key) {
    const auto found = map.find(key);
    return found == map.end() ? nullptr : found->second;
}

/// Finds the [[access.cell]] that a registration is to be judged by.
class CellList {
public:
    /// `rules` must outlive the list and stay as they are.
    explicit CellList(const std::vector<CellRule>& rules);

    /// The rule with its HNB Identity, or else the one that says most of its cell identity and areas.
    [[nodiscard]] const CellRule* rule_for(const hnbap::HnbRegisterRequest& request) const;
    /// Whether a rule for another HNB Identity describes it better than `own` does.
    [[nodiscard]] bool is_kept_for_another(const CellRule& own,
                                           const hnbap::HnbRegisterRequest& request) const;

private:
    [[nodiscard]] const CellRule* best_fit(const hnbap::HnbRegisterRequest& request) const;

    std::unordered_map<std::string_view, const CellRule*> by_identity_;
    /// By the cell identity with the areas that the rule gives.
    std::map<std::pair<std::uint64_t, std::uint64_t>, const CellRule*> by_pattern_;
    /// Rules that give no HNB Identity. Null where several have the cell identity.
    std::unordered_map<CellIdentity, const CellRule*> nameless_;
};

}  // namespace hnbgw
