#include "dplane/flows/alias_store.hpp"

#include <algorithm>

namespace hnbgw::dplane {

Aliases aliases_in(const FlowState& state) {
    const auto of = [](const std::optional<CellLeg>& leg) {
        return leg ? leg->aliases : std::vector<IpAddress>();
    };
    return {state.serving.aliases, of(state.target), of(state.former)};
}

void put_aliases(FlowState& state, const Aliases& aliases) {
    state.serving.aliases = aliases[0];
    if (state.target) {
        state.target->aliases = aliases[1];
    }
    if (state.former) {
        state.former->aliases = aliases[2];
    }
}

bool AliasStore::add(RecordIndex record, const Aliases& aliases) {
    if (std::ranges::all_of(aliases, &std::vector<IpAddress>::empty)) {
        return false;
    }
    auto& [kept, users] = *users_.try_emplace(aliases, 0).first;
    ++users;
    by_record_[record].aliases = &kept;
    return true;
}

void AliasStore::remove(RecordIndex record) {
    if (const auto entry = users_.find(of(record)); --entry->second == 0) {
        users_.erase(entry);
    }
}

/// Out of line, to keep the fast path for IPv6 short.
[[gnu::noinline]] bool AliasStore::contains(RecordIndex record, unsigned leg,
                                            const WireAddress& address) const {
    const std::vector<IpAddress>& aliases = of(record)[leg];
    return std::find(aliases.begin(), aliases.end(), address.address()) != aliases.end();
}

}  // namespace hnbgw::dplane
