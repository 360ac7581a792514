#include <set>

#include "dplane/checkpoint/saved_flow.hpp"
#include "dplane/slow_path/link_record.hpp"
#include "tests/dplane/support/call_rig.hpp"
#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

class TunnelRestart : public TunnelRig {
protected:
    TunnelRestart() {
        settings.rtp_port_max = settings.rtp_port_min + 63;
        keep_calls();
    }

    FlowId add_call() {
        return plane()
            .create(FlowKind::rtp_transparent, {{core.address, 4000}, {{source.address, 5000}}})
            .value();
    }
    void expect_relay() {
        for (unsigned round = 0; round < 2; ++round) {
            EXPECT_EQ(pass(uplink(source)), Packets{at_core()});
            EXPECT_EQ(pass(downlink()), Packets{at_cell(source)});
        }
    }
    /// Returns how many flows have ended, which must be those foreseen.
    std::size_t restart_with(const UserPlaneSettings& next) {
        std::vector<FlowId> expected = plane().all_flows();
        const std::vector<FlowId> ended = plane().flows_ended_by(next);
        std::erase_if(expected, [&](FlowId each) { return std::ranges::binary_search(ended, each); });
        settings = next;
        restart();
        EXPECT_EQ(plane().all_flows(), expected);
        return ended.size();
    }
};

TEST_F(TunnelRestart, ATunnelComesBackWithAllItsState) {
    state = {
        .core = core,
        .serving = {.endpoint = source, .behind_nat = true, .may_move = true, .aliases = {ip("10.1.7.1")}},
        .target = CellLeg{{ip("fd01::2"), 0xbb}},
        .former = CellLeg{.endpoint = {ip("10.1.0.9")}, .signalled = false},
        .downlink = Downlink::both,
        .qos = {TrafficClass::streaming, 64'000, 42'000'000}};
    create();
    const Packets bicast = pass(downlink());
    ASSERT_EQ(bicast.size(), 2U);
    restart();
    EXPECT_EQ(plane().all_flows(), std::vector{flow});
    EXPECT_EQ(plane().state(flow), state);
    EXPECT_EQ(plane().endpoints(flow).uplink, gateway.uplink);
    EXPECT_EQ(plane().endpoints(flow).downlink, gateway.downlink);
    EXPECT_EQ(plane().traffic(flow), TrafficCounters{});
    EXPECT_EQ(pass(downlink()), bicast);
    EXPECT_EQ(pass(uplink({ip("10.1.7.1"), 0})), Packets{at_core()});

    pass({gtpu_at(core), gtpu_at(gateway.downlink), error_indication(core.association, core.address)});
    EXPECT_EQ(lost_tunnels, (std::vector{std::pair(flow, Side::core)}));
}

TEST_F(TunnelRestart, WhatWasNotCommittedIsUndone) {
    create();
    const FlowId call = add_call();
    end_turn();
    change(flow, {core, {target}});
    plane().destroy(call);
    std::ignore = plane().create(FlowKind::gtpu, state);
    plane().save();
    kill_and_start();
    EXPECT_EQ(plane().all_flows(), (std::vector{flow, call}));
    expect_relay();
}

TEST_F(TunnelRestart, NothingIsLeftOnceRestoredFlowsHaveEnded) {
    end_turn();
    const std::size_t records = kept->store().record_count();
    const std::set<std::string> fixed_ports = port().listening;
    for (unsigned count = 0; count < 10; ++count) {
        create();
        add_call();
        plane().destroy(count % 3 == 0 ? flow : add_call());
    }
    const std::set<std::string> listening = port().listening;
    restart();
    EXPECT_EQ(port().listening, listening);
    for (const FlowId each : plane().all_flows()) {
        plane().destroy(each);
    }
    settle();
    end_turn();
    EXPECT_EQ(kept->store().record_count(), records);
    EXPECT_EQ(port().listening, fixed_ports);
    for (const char* pool : {"bearers", "quarantine", "records", "rtp_ports", "gtpu_paths"}) {
        EXPECT_EQ(pools()[pool], 0U) << pool;
    }
}

TEST_F(TunnelRestart, FreedTeidsAndPortsDoNotComeBackSoon) {
    std::set<std::uint32_t> given;
    for (unsigned round = 0; round < 4; ++round) {
        for (const FlowId each : {plane().create(FlowKind::gtpu, state).value(), add_call(), add_call(),
                                  add_call(), add_call()}) {
            EXPECT_TRUE(given.insert(plane().endpoints(each).uplink.association).second);
            EXPECT_TRUE(given.insert(plane().endpoints(each).downlink.association).second);
            plane().destroy(each);
        }
        restart();
    }
}

TEST_F(TunnelRestart, TeidsOutlastOtherWorkersAndTablesOfAnySize) {
    create();
    for (const std::uint32_t max_bearers : {100'000, 1, 3000}) {
        use_two_workers();
        settings.cores.resize(1 + max_bearers % 2);
        settings.max_bearers = max_bearers;
        restart();
        expect_relay();
        Udp wrong = uplink(source);
        wrong.payload = g_pdu(gateway.uplink.association ^ 0x10000U);
        EXPECT_EQ(pass(wrong).at(0).payload,
                  error_indication(gateway.uplink.association ^ 0x10000U, gateway.uplink.address));
    }
}

TEST_F(TunnelRestart, ASmallerLimitKeepsCallsFirstAndTunnelsInAnySlot) {
    settings.max_bearers = 3000;
    for (unsigned count = 0; count < 1500; ++count) {
        create();
    }
    for (const FlowId each : plane().all_flows()) {
        if (each != flow) {
            plane().destroy(each);
        }
    }
    const FlowId call = add_call();
    UserPlaneSettings next = settings;
    next.max_bearers = 2;
    EXPECT_EQ(restart_with(next), 0U);
    expect_relay();
    EXPECT_FALSE(plane().create(FlowKind::gtpu, state));
    next.max_bearers = 1;
    EXPECT_EQ(restart_with(next), 1U);
    EXPECT_TRUE(plane().exists(call));
}

TEST_F(TunnelRestart, OnlyFlowsWhoseAddressOrPortIsGoneEnd) {
    settings.ports[0].addresses.push_back({ip("10.0.0.2"), 24});
    settings.rtp_port_max = settings.rtp_port_min + 7;
    for (unsigned count = 0; count < 4; ++count) {
        add_call();
    }
    for (unsigned count = 0; count < 4; ++count) {
        create();
    }
    ASSERT_EQ(gateway.uplink.address, ip("10.0.0.2"));
    UserPlaneSettings next = settings;
    std::ranges::reverse(next.ports[0].addresses);
    next.rtp_port_min -= 10;
    EXPECT_EQ(restart_with(next), 0U);
    next.ports[0].addresses.pop_back();
    EXPECT_EQ(restart_with(next), 4U);
    expect_relay();
    next.rtp_port_max -= 2;
    EXPECT_EQ(restart_with(next), 1U);
    next.ports[0].faces = PortRole::core;
    EXPECT_EQ(restart_with(next), 3U);
}

TEST_F(TunnelRestart, DrainingSendsWhatIsBetweenWorkersAndReadsNoMore) {
    use_two_workers();
    steering = Steering::by(SteeringMethod::software, 2);
    create();
    const unsigned other = 1 - worker_of_teid(gateway.uplink.association, 2);
    for (unsigned count = 0; count < 3 * max_burst; ++count) {
        inject(frame_of(uplink(source)), other);
    }
    plane().worker(other).turn(now);
    plane().worker(other).turn(now);
    EXPECT_EQ(port().take_sent().size(), 0U);
    plane().drain();
    EXPECT_EQ(port().take_sent().size(), 2 * max_burst);
}

class CallRestart : public CallRig {
protected:
    CallRestart() {
        settings.ports[0].addresses.pop_back();
        settings.rtp_port_max = settings.rtp_port_min + 3;
        keep_calls();
    }

    /// The reason why a user plane does not start from this.
    std::string refusal_of(const CheckpointImage& image) {
        TestCheckpoint damaged(image);
        std::vector<std::unique_ptr<Port>> ports;
        ports.push_back(std::make_unique<MemoryPort>(1));
        const auto opened = Engine::open(settings, std::move(ports), &damaged.store());
        return opened ? "" : opened.error().message;
    }
};

TEST_F(CallRestart, AnInitialisationCountsThoughTheControlThreadNeverRanAgain) {
    create();
    end_turn();
    to_core(source, initialisation({amr}));
    kill_and_start();
    EXPECT_EQ(heard_by(source, down(initialisation_ack())).payload, initialisation_ack());
    expect_conversation();
    EXPECT_EQ(plane().rfcis(flow), amr);
}

TEST_F(CallRestart, TheLongestListOfFormatsIsKept) {
    std::vector<Rfci> formats;
    formats.reserve(iuup::max_rfcis);
    for (std::uint8_t rfci = 0; rfci < iuup::max_rfcis; ++rfci) {
        formats.push_back({rfci, std::vector<std::uint16_t>(iuup::max_subflows, 200)});
    }
    create();
    to_core(source, initialisation({formats}));
    restart();
    EXPECT_EQ(plane().rfcis(flow), formats);
}

TEST_F(CallRestart, ATargetThatSpeaksFirstAfterARestartFollowsTheSourcesLastPacket) {
    establish();
    expect_conversation();
    prepare(target.leg());
    settings.rtp_port_min -= 100;
    restart();
    now += 20ms;
    const Rtp heard = to_core(target, speech(4));
    EXPECT_EQ(heard.ssrc, source.next.ssrc);
    EXPECT_EQ(heard.sequence, source.next.sequence);
    EXPECT_EQ(heard.timestamp, source.next.timestamp);
}

TEST_F(CallRestart, ANewCallInAnOldOnesSlotInheritsNothing) {
    establish();
    const FlowId old = flow;
    plane().destroy(flow);
    settle();
    create();
    ASSERT_EQ(flow, old);
    restart();
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "not_initialised");
}

/// The call began at `source` with `amr`, and `target`, which is behind NAT and numbers its formats
/// otherwise, has taken it over. The core's last packet had sequence number 0, timestamp 896 and frame
/// number 5.
TEST_F(CallRestart, TheSampleOfVersion1IsRestored) {
    kept = std::make_unique<TestCheckpoint>(sample_of_version_1());
    now += 1s;
    ASSERT_EQ(plane().all_flows(), (std::vector{FlowId(0), FlowId(1)}));
    const FlowState tunnel{
        .core = {core.address.address, 0xc0},
        .serving = {.endpoint = {source.address.address, 0xaa}, .aliases = {ip("fd01::7")}},
        .target = CellLeg{{target.address.address, 0xbb}},
        .downlink = Downlink::both,
        .qos = {TrafficClass::interactive, 384'000, 7'200'000}};
    EXPECT_EQ(plane().state(FlowId(0)), tunnel);
    const SocketAddress own{ip("10.0.0.1"), 2152};
    EXPECT_EQ(pass({gtpu_at(tunnel.core), own, g_pdu(1234382849)}).size(), 2U);
    EXPECT_EQ(pass({gtpu_at(tunnel.serving.endpoint), own, g_pdu(3056709632)}).at(0).payload, g_pdu(0xc0));

    flow = FlowId(1);
    gateway = plane().endpoints(flow);
    EXPECT_EQ(plane().rfcis(flow), amr);
    target.address.port = 61002;
    EXPECT_EQ(heard_by(target, down(speech(0))).payload, speech(0, 9));
    prepare(third.leg());
    const Rtp heard = to_core(third, speech(3, 9));
    EXPECT_EQ(heard.ssrc, source.next.ssrc);
    EXPECT_EQ(heard.sequence, 1);
    EXPECT_EQ(heard.timestamp, 896 + 50 * 320);
    EXPECT_EQ(heard.payload, speech(6));
}

TEST(LinkRecord, TheSampleOfVersion1IsRead) {
    const LinkRecord link = LinkRecord::read(sample_of_version_1().kernel_link).value_or(LinkRecord());
    EXPECT_EQ(link.key, (LinkRecord::Key{0, "net_memif0", 10}));
    EXPECT_EQ(link.device_mac, gateway_mac);
    const LinkRecord::Tap tap = link.tap.value_or(LinkRecord::Tap());
    EXPECT_EQ(tap.descriptor, 9);
    EXPECT_EQ(tap.mtu, 1500U);
    EXPECT_EQ(tap.addresses, (std::vector<IpPrefix>{{ip("10.0.0.1"), 24}}));
    EXPECT_EQ(tap.gateways, std::vector{ip("10.0.0.254")});
}

TEST_F(CallRestart, DamagedRecordsAreRefused) {
    EXPECT_EQ(refusal_of(sample_of_version_1()), "");
    const auto refusal_after = [&](const std::function<void(CheckpointImage&)>& damage) {
        CheckpointImage image = sample_of_version_1();
        damage(image);
        return refusal_of(image);
    };
    const auto add_changed_call = [](CheckpointImage& image, const std::function<void(SavedFlow&)>& change) {
        SavedFlow call = SavedFlow::read(image.flows.back()).value_or(SavedFlow());
        change(call);
        checkpoint::Writer writer;
        call.write(writer);
        image.flows.push_back(to_bytes(writer.record()));
    };
    EXPECT_EQ(refusal_after([](auto& image) { image.flow_table.pop_back(); }),
              "the record of the flow table in the checkpoint is damaged");
    EXPECT_EQ(refusal_after([](auto& image) { image.flows.push_back(image.flows.front()); }),
              "the record of a flow in the checkpoint is damaged");
    EXPECT_EQ(refusal_after([](auto& image) { image.flows.front().pop_back(); }),
              "flow 0 in the checkpoint is damaged");
    EXPECT_EQ(refusal_after([](auto& image) { image.call_snapshots.front().push_back(0); }),
              "flow 1 in the checkpoint is damaged");
    EXPECT_EQ(refusal_after(
                  [&](auto& image) { add_changed_call(image, [](SavedFlow& call) { call.id.value = 3; }); }),
              "flow 3 in the checkpoint is damaged");
}

TEST(CallSnapshots, LieAsTheFormatSaysAndKeepTheOldRecordUntilTheNewIsWhole) {
    constexpr std::size_t page = 4096;
    constexpr std::size_t first_cell = 48 * page + 128;
    Bytes memory(CallSnapshots::size_for(34));
    const auto at = [&](std::size_t offset, std::size_t size) {
        return to_bytes(ByteView(memory).subspan(offset, size));
    };
    const CallSnapshots snapshots(memory);
    snapshots.write(33, hex("61"));
    EXPECT_EQ(at(first_cell, 9), hex("01 00 0001 e40c292c 61"));
    snapshots.write(33, counting(130));
    EXPECT_EQ(at(first_cell + page + 8, 120), counting(120));
    EXPECT_EQ(at(first_cell + 3 * page, 10), counting(10, 120));

    Bytes record;
    EXPECT_TRUE(snapshots.read(33, record));
    EXPECT_EQ(record, counting(130));
    ++memory[first_cell + 3 * page];
    EXPECT_FALSE(snapshots.read(33, record));
    memory[first_cell] = 1;
    EXPECT_TRUE(snapshots.read(33, record));
    EXPECT_EQ(record, hex("61"));
}

}  // namespace
}  // namespace hnbgw::dplane::test
