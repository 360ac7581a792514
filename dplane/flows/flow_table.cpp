#include "dplane/flows/flow_table.hpp"

namespace hnbgw::dplane {

Result<TableLayout> TableLayout::of(const UserPlaneSettings& settings, std::size_t addresses) {
    if (settings.max_bearers > most_flows) {
        return fail("userplane.max_bearers is {}, but TEIDs allow {} at most", settings.max_bearers,
                    most_flows);
    }
    // Beyond the limit there is room for what waits for a grace period, or rests after it.
    const std::uint32_t tunnels = settings.max_bearers + SlotPool::resting;
    const std::uint32_t voice_entries = addresses * RtpPortRange(settings).pairs;
    return TableLayout{tunnels, std::min(tunnels, voice_entries / 2), voice_entries};
}

FlowTable::FlowTable(const UserPlaneSettings& settings, const TableLayout& layout)
    : policy_(settings),
      teids_(2 * layout.tunnels, layout.teid_secret),
      rtp_ports_(settings),
      snapshots_(layout.snapshots),
      narrowest_index_mask_(teids_.index_mask()) {}

Result<std::unique_ptr<FlowTable>> FlowTable::create(const UserPlaneSettings& settings,
                                                     const TableLayout& layout, Placement placement) {
    const std::size_t tunnels = layout.tunnels;
    const std::size_t calls = layout.calls;
    const std::size_t voice_entries = layout.voice_entries;
    const std::size_t records = settings.max_bearers + SlotPool::resting + settings.max_bearers / 8 + 16384;
    std::unique_ptr<FlowTable> table(new FlowTable(settings, layout));
    const bool are_entries_kept = !layout.kept_voice_entries.empty();
    if (are_entries_kept) {
        table->voice_entries_.place_in(layout.kept_voice_entries.data(), voice_entries);
    }

    constexpr Placement sparse{Pages::small};
    const Placement policers = settings.police ? placement : sparse;
    for (const Result<>& allocated :
         {table->tunnel_entries_.allocate(2 * tunnels, placement),
          are_entries_kept ? Result<>() : table->voice_entries_.allocate(voice_entries, placement),
          table->records_.allocate(records, placement), table->calls_.allocate(calls, placement),
          table->faults_.allocate(voice_entries, placement),
          table->tunnel_policers_.allocate(tunnels, policers),
          table->call_policers_.allocate(calls, policers), table->mappings_.allocate(calls, sparse),
          table->formats_.allocate(calls), table->aliases_.allocate(records),
          table->stray_teids_.allocate(2 * tunnels), table->stray_ports_.allocate(voice_entries)}) {
        if (!allocated) {
            return failure_of(allocated);
        }
    }
    return table;
}

}  // namespace hnbgw::dplane
