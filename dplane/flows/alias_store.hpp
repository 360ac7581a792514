#pragma once

#include <map>
#include <vector>

#include "dplane/flows/flow_entry.hpp"
#include "dplane/flows/table_memory.hpp"

namespace hnbgw::dplane {

/// The other addresses of a record's cells, in the order of `FlowRecord::cell_legs`.
using Aliases = std::array<std::vector<IpAddress>, 3>;

[[nodiscard]] Aliases aliases_in(const FlowState& state);
void put_aliases(FlowState& state, const Aliases& aliases);

/// Keeps aliases apart from the records, as few have any, and once for all the bearers of a cell. The control
/// thread adds a record's before it publishes that, and removes them after its grace period.
class AliasStore {
public:
    [[nodiscard]] Result<> allocate(std::size_t records) {
        return by_record_.allocate(records, {Pages::small});
    }

    /// Returns whether there are any. The other methods are only for such a record.
    [[nodiscard]] bool add(RecordIndex record, const Aliases& aliases);
    void remove(RecordIndex record);
    [[nodiscard]] const Aliases& of(RecordIndex record) const { return *by_record_[record].aliases; }
    [[nodiscard]] bool contains(RecordIndex record, unsigned leg, const WireAddress& address) const;

private:
    struct Entry {
        const Aliases* aliases;
    };

    std::map<Aliases, std::size_t> users_;
    Table<Entry> by_record_;
};

}  // namespace hnbgw::dplane
