#include <gtest/gtest.h>

#include <thread>

#include "dplane/flows/flow_store.hpp"

namespace hnbgw::dplane {
namespace {

constexpr unsigned reader_count = 2;
constexpr unsigned flow_count = 8;
constexpr std::uint32_t switch_count = 1'000'000;

/// Every field follows from the generation, so a mixture of two states shows.
FlowState state_of(std::uint32_t generation) {
    const auto address = [&](std::uint32_t salt) { return WireAddress::v4(generation * salt).address(); };
    return {.core = {address(3), ~generation}, .serving = {{address(5), generation}}};
}

struct Findings {
    std::uint64_t reads = 0;
    std::uint64_t by_fast_path = 0;
    std::uint64_t torn = 0;
    std::uint64_t stale = 0;
};

class FlowStress : public testing::Test {
protected:
    struct Watched {
        FlowId id;
        std::uint32_t teid = 0;
        /// The newest generation whose grace period has ended. No reader may still hold an older one.
        std::atomic<std::uint32_t> settled{0};
        std::atomic<std::uint32_t> last_read{0};
    };

    struct Pending {
        Grace::Period period;
        Watched* flow;
        std::uint32_t generation;
    };

    /// Reads a downlink as a worker does, and returns the generation.
    std::uint32_t read_entry(TunnelEntry& entry, WorkerId worker_id, Findings& found) {
        const RecordRef::Value ref = entry.ref.read();
        const FlowRecord& record = *table->record(ref);
        const std::uint32_t generation = record.serving.association;
        if (ref.fast_path_owner() == worker_id) {
            ++found.by_fast_path;
            found.torn += entry.to_teid != generation || entry.route.to != generation * 5 ||
                          entry.route.from != generation * 3;
            entry.volume.add(1);
        } else {
            entry.account(ref, record, 1, worker_id, table->policy());
        }
        found.torn += record.core.association != ~generation ||
                      record.core.address.v4_field() != generation * 3 ||
                      record.serving.address.v4_field() != generation * 5;
        ++found.reads;
        return generation;
    }

    void read(unsigned index, Findings& found) {
        std::array<std::uint32_t, flow_count> held{};
        grace.go_online(index);
        for (unsigned turn = 1; !done.load(std::memory_order_relaxed); ++turn) {
            for (unsigned i = 0; i < flow_count; ++i) {
                const std::uint32_t generation =
                    read_entry(table->tunnel_entry(flows[i].teid), index + 1, found);
                found.stale += generation < std::exchange(held[i], generation);
                flows[i].last_read.store(generation, std::memory_order_relaxed);
            }
            for (unsigned i = 0; i < flow_count; ++i) {
                found.stale += held[i] < flows[i].settled.load(std::memory_order_relaxed);
            }
            grace.report_quiescent(index);
            if (turn % 64 == 0) {
                grace.go_offline(index);
                std::this_thread::yield();
                grace.go_online(index);
            }
        }
        grace.go_offline(index);
    }

    void settle() {
        for (; !pending.empty() && grace.has_ended(pending.front().period); pending.pop_front()) {
            pending.front().flow->settled.store(pending.front().generation, std::memory_order_relaxed);
        }
    }

    void switch_flows() {
        for (std::uint32_t generation = 1; generation <= switch_count; ++generation) {
            // Half of the flows change all the time. The others rest for long enough for the fast path.
            Watched& flow = flows[generation % 4099 == 0 ? 4 + generation % 4 : generation % 4];
            while (!store.reserve(1)) {
                std::this_thread::yield();
            }
            store.replace(flow.id,
                          FlowRecord::from(FlowKind::gtpu, state_of(generation), store.find(flow.id)));
            pending.push_back({grace.start(), &flow, generation});
            settle();
        }
    }

    const UserPlaneSettings settings{.max_bearers = flow_count};
    ControlDoorbell bell;
    Grace grace{reader_count, bell};
    std::unique_ptr<FlowTable> table =
        FlowTable::create(settings, TableLayout::of(settings, 1).value(), {}).value();
    FlowStore store{*table, grace, settings, 1, reader_count};
    std::array<Watched, flow_count> flows;
    std::deque<Pending> pending;
    std::atomic<bool> done{false};
};

TEST_F(FlowStress, AMillionSwitchesShowNoTornOrStaleTarget) {
    for (Watched& flow : flows) {
        flow.id = store.add_tunnel(FlowRecord::from(FlowKind::gtpu, state_of(0), nullptr), {}).value();
        flow.teid = store.local_association(flow.id, Side::core);
    }
    std::array<Findings, reader_count> findings;
    std::vector<std::thread> readers;
    for (unsigned index = 0; index < reader_count; ++index) {
        readers.emplace_back([&, index] { read(index, findings[index]); });
    }
    switch_flows();
    while (flows[switch_count % 4].last_read != switch_count) {
        std::this_thread::yield();
    }
    done = true;
    Findings total;
    for (unsigned index = 0; index < reader_count; ++index) {
        readers[index].join();
        EXPECT_EQ(findings[index].torn, 0U);
        EXPECT_EQ(findings[index].stale, 0U);
        total.reads += findings[index].reads;
        total.by_fast_path += findings[index].by_fast_path;
    }
    std::uint64_t counted = 0;
    for (const Watched& flow : flows) {
        counted += store.traffic(flow.id).downlink_packets;
    }
    EXPECT_EQ(counted, total.reads);
    EXPECT_GT(total.by_fast_path, 0U);
}

TEST_F(FlowStress, AStalledWorkerBoundsMemoryAndBlocksNobody) {
    const FlowRecord record = FlowRecord::from(FlowKind::gtpu, state_of(1), nullptr);
    const FlowId flow = store.add_tunnel(record, {}).value();
    grace.go_online(0);
    const FlowRecord* const held = store.find(flow);
    std::uint32_t generation = 1;
    while (generation < switch_count && store.reserve(1)) {
        store.replace(flow, FlowRecord::from(FlowKind::gtpu, state_of(++generation), store.find(flow)));
    }
    EXPECT_LT(generation, 20'000U);
    EXPECT_FALSE(store.add_tunnel(record, {}));
    EXPECT_EQ(held->state(), state_of(1));
    grace.report_quiescent(0);
    EXPECT_TRUE(store.add_tunnel(record, {}));
}

TEST_F(FlowStress, FormatsAreReadWholeWhileTheyAreWritten) {
    const auto formats_of = [](unsigned size) {
        return iuup::Formats(size, {1, 2, {7, static_cast<std::uint16_t>(size)}});
    };
    std::atomic<unsigned> reads = 0;
    std::thread writer([&] {
        for (unsigned round = 0; round < 20'000 || reads < 1000; ++round) {
            table->formats().write(0, formats_of(round % 20));
        }
        done = true;
    });
    unsigned torn = 0;
    for (; !done; ++reads) {
        const iuup::Formats formats = table->formats().read(0);
        torn += formats != formats_of(formats.size());
    }
    writer.join();
    EXPECT_EQ(torn, 0U);
}

}  // namespace
}  // namespace hnbgw::dplane
