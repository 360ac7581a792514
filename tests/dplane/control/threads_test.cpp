#include <future>

#include "tests/dplane/support/call_rig.hpp"
#include "tests/dplane/support/memory_port.hpp"

namespace hnbgw::dplane::test {
namespace {

using Threads = TunnelRig;

TEST_F(Threads, GraceCallbacksRunInOrderAndOnlyFromService) {
    std::vector<int> ran;
    plane().after_grace([&] {
        ran.push_back(1);
        plane().after_grace([&] { ran.push_back(3); });
    });
    plane().after_grace([&] { ran.push_back(2); });
    create();
    apply();
    EXPECT_TRUE(ran.empty());
    ASSERT_TRUE(plane().start_workers());
    ASSERT_TRUE(serve_until([&] { return ran.size() == 3; }));
    EXPECT_EQ(ran, (std::vector{1, 2, 3}));
}

TEST_F(Threads, GraceWaitsForTheTransmitBufferWithoutSpinning) {
    std::promise<void> stalled;
    std::promise<void> resume;
    port().before_transmit = [&] {
        stalled.set_value();
        resume.get_future().wait();
    };
    create();
    inject(frame_of(downlink()));
    ASSERT_TRUE(plane().start_workers());
    stalled.get_future().wait();

    std::optional<std::size_t> sent_before_callback;
    change(flow, {core, {target}});
    plane().after_grace([&] { sent_before_callback = port().take_sent().size(); });
    for (unsigned call = 0; call < 100; ++call) {
        EXPECT_FALSE(plane().service());
    }
    EXPECT_EQ(sent_before_callback, std::nullopt);
    resume.set_value();
    ASSERT_TRUE(serve_until([&] { return sent_before_callback.has_value(); }));
    EXPECT_EQ(sent_before_callback, 1U);
}

using ThreadedCall = CallRig;

TEST_F(ThreadedCall, HandoversBetweenTwoWorkersLoseAndReorderNothing) {
    constexpr unsigned handovers = 200;
    constexpr unsigned frames_each = 5;
    use_two_workers();
    const Rtp first = source.next;
    create(FlowKind::rtp_transparent);
    ASSERT_TRUE(plane().start_workers());

    std::vector<Rtp> heard;
    const auto await = [&](std::size_t frames) {
        for (const TimePoint deadline = Clock::now() + patience;
             heard.size() < frames && Clock::now() < deadline;) {
            std::this_thread::yield();
            for (const Bytes& frame : port().take_sent()) {
                heard.push_back(Rtp::read(read_frame(frame).value().payload));
            }
        }
    };
    for (unsigned round = 0; round < handovers; ++round) {
        Party& speaker = round % 2 == 0 ? source : target;
        for (unsigned i = 0; i < frames_each; ++i) {
            inject(frame_of(speaker.packet(gateway.uplink, big_endian(round * frames_each + i, 4))),
                   round % 2);
        }
        // The switch races with those frames; the phone needs longer than they do to change cell.
        prepare((round % 2 == 0 ? target : source).leg());
        complete();
        await((round + 1) * frames_each);
    }
    ASSERT_EQ(heard.size(), handovers * frames_each);
    for (unsigned i = 0; i < heard.size(); ++i) {
        ASSERT_EQ(heard[i].payload, big_endian(i, 4));
        ASSERT_EQ(heard[i].ssrc, first.ssrc);
        ASSERT_EQ(heard[i].sequence, static_cast<std::uint16_t>(first.sequence + i));
    }
}

}  // namespace
}  // namespace hnbgw::dplane::test
