#include "dplane/flows/flow_table.hpp"

namespace hnbgw::dplane {

FlowTable::FlowTable(const UserPlaneSettings& settings, std::uint32_t tunnels)
    : policy_(settings), teids_(2 * tunnels), rtp_ports_(settings) {}

Result<std::unique_ptr<FlowTable>> FlowTable::create(const UserPlaneSettings& settings, std::size_t addresses,
                                                     Placement placement) {
    if (settings.max_bearers > most_flows) {
        return fail("userplane.max_bearers is {}, but TEIDs allow {} at most", settings.max_bearers,
                    most_flows);
    }
    // Beyond the limit there is room for what waits for a grace period, or rests after it.
    const std::uint32_t tunnels = settings.max_bearers + SlotPool::resting;
    const std::size_t records = tunnels + settings.max_bearers / 8 + 16384;
    std::unique_ptr<FlowTable> table(new FlowTable(settings, tunnels));
    const std::size_t voice_entries = addresses * table->rtp_ports_.pairs;
    const std::size_t calls = std::min<std::size_t>(tunnels, voice_entries / 2);

    constexpr Placement sparse{Pages::small};
    const Placement policers = settings.police ? placement : sparse;
    for (const Result<>& allocated :
         {table->tunnel_entries_.allocate(2 * tunnels, placement),
          table->voice_entries_.allocate(voice_entries, placement),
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
