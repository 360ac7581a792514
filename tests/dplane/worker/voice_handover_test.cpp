#include "tests/dplane/support/call_rig.hpp"

namespace hnbgw::dplane::test {
namespace {

class VoiceHandover : public CallRig {
protected:
    /// The formats of `amr` under other numbers, and one more.
    inline static const std::vector<Rfci> shuffled{
        {0, {0, 0, 0}}, {1, {55, 63, 0}}, {3, {39, 0, 0}}, {9, {81, 103, 60}}};

    /// The cell speaks 20 ms after the last frame, and the core hears the next frame of its one stream.
    void speak(Party& cell, unsigned number, unsigned rfci = 0, unsigned worker = 0) {
        now += 20ms;
        expect_next(to_core(cell, speech(number, rfci), worker), speech(frames++), 320);
    }

    void speak_on(Party& cell, unsigned worker = 0) {
        for (unsigned i = 0; i < 3; ++i) {
            speak(cell, frames, 0, worker);
        }
    }

    void expect_next(const Rtp& heard, const Bytes& payload, std::uint32_t ticks) {
        EXPECT_EQ(heard.ssrc, last.ssrc);
        EXPECT_EQ(heard.sequence, static_cast<std::uint16_t>(last.sequence + 1));
        EXPECT_EQ(heard.timestamp, last.timestamp + ticks);
        EXPECT_EQ(heard.payload_type, last.payload_type);
        EXPECT_EQ(to_hex(heard.payload), to_hex(payload));
        last = heard;
    }

    void start_call() {
        last = source.next;
        establish();
        speak_on(source);
    }

    /// Returns the gateway's answer, which is all that is sent.
    Rtp initialise(Party& cell, const Offer& offer) {
        const Packets sent = up(cell, initialisation(offer));
        EXPECT_EQ(sent.size(), 1U);
        return heard_by(cell, sent);
    }

    static Bytes receiver_report(std::uint32_t ssrc, std::uint16_t sequence) {
        return hex("81c90007 12345678") + big_endian(ssrc, 4) + Bytes(6) + big_endian(sequence, 2) +
               Bytes(12);
    }

    Rtp last;
    unsigned frames = 0;
};

TEST_F(VoiceHandover, TheCoreHearsOneStreamThereAndBack) {
    start_call();
    target.next.payload_type = 97;
    for (unsigned round = 0; round < 6; ++round) {
        Party& from = round % 2 == 0 ? source : target;
        Party& to = round % 2 == 0 ? target : source;
        to.next.sequence = 0;
        prepare(to.leg());
        speak_on(from);
        speak_on(to);
        complete();
        speak_on(to);
    }
    EXPECT_EQ(plane().traffic(flow).voice_frames_lost, 0U);
}

TEST_F(VoiceHandover, CellsOnDifferentQueuesMakeOneStream) {
    use_two_workers();
    start_call();
    prepare(target.leg());
    speak_on(target, 1);
    complete();
    speak(source, frames, 0, 0);
    speak_on(target, 1);
    EXPECT_EQ(heard_by(target, down(speech(0), 1)).payload, speech(0));
}

TEST_F(VoiceHandover, CellsWithTheSameSsrcAreStillSpliced) {
    target.next = {source.next.ssrc, source.next.sequence, source.next.timestamp};
    start_call();
    prepare(target.leg());
    speak_on(target);
}

TEST_F(VoiceHandover, ACellThatCarriesTheStreamOnLeavesRoomForLatePackets) {
    start_call();
    prepare(target.leg());
    const Udp late = source.packet(gateway.uplink, speech(3));
    target.next = source.next;
    const Udp first = target.packet(gateway.uplink, speech(4));
    const Udp second = target.packet(gateway.uplink, speech(5));
    for (const Udp& packet : {first, late, second}) {
        EXPECT_EQ(pass(packet).at(0).payload, packet.payload);
    }
    EXPECT_EQ(plane().traffic(flow).voice_frames_lost, 0U);
}

TEST_F(VoiceHandover, TheTimestampShowsThePauseAndLossStaysVisible) {
    start_call();
    prepare(target.leg());
    now += 98ms;
    expect_next(to_core(target, speech(7)), speech(7), 5 * 320);
    ++target.next.sequence;
    ++last.sequence;
    expect_next(to_core(target, speech(8)), speech(8), 320);
    EXPECT_EQ(plane().traffic(flow).voice_frames_lost, 1U);
}

TEST_F(VoiceHandover, TheCoreGetsOneAnswerDuringBicast) {
    start_call();
    prepare(target.leg());
    for (unsigned number = 0; number < 6; ++number) {
        const Bytes request = iuup_frame(0xe0 | number % 4, 1, hex("0380"));
        const Bytes answer = iuup_frame(0xe4 | number % 4, 1, hex("0300"));
        const Packets asked = down(request);
        EXPECT_EQ(heard_by(source, asked).payload, request);
        EXPECT_EQ(heard_by(target, asked).payload, request);
        source.next.timestamp -= 320;
        expect_next(to_core(number % 2 == 0 ? source : target, answer), answer, 0);
        EXPECT_EQ(up(number % 2 == 0 ? target : source, answer), Packets{});
        speak_on(source);
    }
    EXPECT_EQ(count("duplicate_answer"), 6U);
}

TEST_F(VoiceHandover, OnlyTheCellThatAskedGetsTheAnswerAndTheOtherSeesNoGap) {
    start_call();
    prepare(target.leg());
    std::uint16_t sequence = heard_by(target, down(speech(0))).sequence;
    to_core(source, iuup_frame(0xe1, 2, hex("10")));
    const Packets answered = down(iuup_frame(0xe5, 2, {}));
    EXPECT_EQ(answered.size(), 1U);
    EXPECT_EQ(heard_by(source, answered).payload, iuup_frame(0xe5, 2, {}));
    complete();
    for (unsigned number = 1; number < 4; ++number) {
        core.next.payload_type = 96 + number;
        const Rtp heard = heard_by(target, down(speech(number)));
        EXPECT_EQ(heard.sequence, ++sequence);
        EXPECT_EQ(heard.payload_type, 96 + number);
    }
    to_core(target, speech(frames));
    const auto reported = pass({rtcp_beside(target.address), rtcp_beside(rtp_at(gateway.uplink)),
                                receiver_report(core.next.ssrc, sequence)});
    EXPECT_EQ(reported.at(0).payload, receiver_report(core.next.ssrc, core.next.sequence - 1));
}

TEST_F(VoiceHandover, TheGatewayAnswersANewCellAndMapsItsFrames) {
    start_call();
    prepare({.endpoint = {target.address.address}, .signalled = false, .answer_initialisation = true});
    EXPECT_EQ(down(speech(0)).size(), 1U);
    const Rtp answer = initialise(target, {shuffled});
    EXPECT_EQ(answer.payload, initialisation_ack());
    prepare(target.initialising_leg());

    const Packets bicast = down(speech(1, 1, counting(5)));
    const Rtp first = heard_by(target, bicast);
    EXPECT_EQ(heard_by(source, bicast).payload, speech(1, 1, counting(5)));
    EXPECT_EQ(first.payload, speech(1, 3, counting(5)));
    EXPECT_EQ(first.ssrc, answer.ssrc);
    EXPECT_EQ(first.sequence, answer.sequence + 1);

    speak(target, 0, 9);
    complete();
    speak(source, 3);
    for (unsigned number = 1; number < 20; ++number) {
        speak(target, number, 9);
    }
    EXPECT_EQ(fate(target.packet(gateway.uplink, speech(4, 1))), "unmapped_rfci");
    EXPECT_EQ(fate(core.packet(gateway.downlink, speech(2, 7))), "unmapped_rfci");
    EXPECT_EQ(plane().rfcis(flow), amr);
}

TEST_F(VoiceHandover, ANewCellIsSilentUntilItHasInitialised) {
    start_call();
    prepare(target.initialising_leg(), Downlink::target);
    EXPECT_EQ(fate(target.packet(gateway.uplink, speech(0))), "not_initialised");
    EXPECT_EQ(fate(core.packet(gateway.downlink, speech(0))), "not_initialised");
}

TEST_F(VoiceHandover, ChainedAndRepeatedInitialisationIsAnsweredInOneStream) {
    start_call();
    prepare(target.initialising_leg());
    const Offer first{.rfcis = {shuffled[0], shuffled[1]}, .more_follow = true};
    const Offer second{.rfcis = {shuffled[2], shuffled[3]}, .number = 1};
    std::uint16_t sequence = initialise(target, first).sequence;
    EXPECT_EQ(down(speech(0)).size(), 1U);
    for (unsigned repeat = 0; repeat < 2; ++repeat) {
        const Rtp answer = initialise(target, second);
        EXPECT_EQ(answer.payload, initialisation_ack(1));
        EXPECT_EQ(answer.sequence, ++sequence);
        const Rtp heard = heard_by(target, down(speech(1, 2, {})));
        EXPECT_EQ(heard.payload, speech(1, 0, {}));
        EXPECT_EQ(heard.sequence, ++sequence);
    }
}

TEST_F(VoiceHandover, AnOfferThatCannotWorkIsRefused) {
    start_call();
    prepare(target.initialising_leg());
    EXPECT_EQ(initialise(target, {{{0, {1, 2, 3}}}}).payload, iuup_frame(0xe8, 0, {42 << 2}));
    EXPECT_EQ(initialise(target, {.rfcis = amr, .versions = 0x10}).payload, iuup_frame(0xe8, 0, {49 << 2}));
    EXPECT_EQ(initialise(target, {.rfcis = amr, .versions = 2}).payload, iuup_frame(0xe4, 0x10, {}));
}

TEST_F(VoiceHandover, DataPduTypesAreConverted) {
    start_call();
    prepare(target.initialising_leg(), Downlink::target);
    initialise(target, {.rfcis = amr, .data_type = 1});
    EXPECT_EQ(to_core(target, iuup_frame(0x10, 0, counting(31))).payload, speech(3));
    EXPECT_EQ(heard_by(target, down(speech(5))).payload, iuup_frame(0x15, 0, counting(31)));
}

TEST_F(VoiceHandover, RateControlAndControlNumbersAreMapped) {
    start_call();
    to_core(source, iuup_frame(0xe1, 2, hex("10")));
    prepare(target.initialising_leg());
    initialise(target, {shuffled});
    complete();
    // The core bars its RFCI 0, which is the cell's 9. The cell's 1 has no counterpart.
    EXPECT_EQ(heard_by(target, down(iuup_frame(0xe2, 1, hex("03 80")))).payload,
              iuup_frame(0xe0, 1, hex("0a 4040")));
    EXPECT_EQ(to_core(target, iuup_frame(0xe4, 1, hex("0a 1000"))).payload,
              iuup_frame(0xe6, 1, hex("03 40")));
    for (unsigned repeat = 0; repeat < 2; ++repeat) {
        EXPECT_EQ(to_core(target, iuup_frame(0xe1, 1, hex("0a 0040"))).payload,
                  iuup_frame(0xe2, 1, hex("03 80")));
    }
    EXPECT_EQ(heard_by(target, down(iuup_frame(0xe6, 1, hex("03 00")))).payload,
              iuup_frame(0xe5, 1, hex("0a 4000")));
}

TEST_F(VoiceHandover, FrameNumbersThatCountTimeShowThePause) {
    start_call();
    source.next.timestamp += 7 * 320;
    last = to_core(source, speech(10));
    prepare(target.initialising_leg());
    initialise(target, {amr});
    now += 60ms;
    expect_next(to_core(target, speech(0)), speech(13), 3 * 320);
}

TEST_F(VoiceHandover, TheCoreIsHeldBelowARateThatTheNewCellLacksUntilAnotherHasIt) {
    const std::vector<Rfci> rates{amr[0], {1, {55, 63, 0}}, {2, {39, 0, 0}}};
    create();
    last = to_core(source, initialisation({rates}));
    down(initialisation_ack());
    const auto expect_rate_control_after_move_to = [&](Party& cell, const Offer& offer,
                                                       const Bytes& expected) {
        prepare(cell.initialising_leg());
        initialise(cell, offer);
        EXPECT_EQ(down(speech(0, 1)).size(), 2U);
        complete();
        expect_next(heard_by(core, down(speech(1, 1))), expected, 0);
        EXPECT_EQ(down(speech(2, 1)).size(), 1U);
    };
    expect_rate_control_after_move_to(target, {{rates[1], rates[2]}}, iuup_frame(0xe1, 1, hex("03 80")));
    EXPECT_EQ(down(iuup_frame(0xe5, 1, hex("03 00"))), Packets{});
    last = to_core(target, iuup_frame(0xe1, 2, hex("10")));
    EXPECT_EQ(last.payload, iuup_frame(0xe2, 2, hex("10")));
    expect_rate_control_after_move_to(third, {rates}, iuup_frame(0xe3, 1, hex("03 00")));
}

TEST_F(VoiceHandover, TheLimitIsLiftedAlsoIfTheNextCellInitialisesOnlyOnceItServes) {
    start_call();
    prepare(target.initialising_leg());
    initialise(target, {{amr[1]}});
    complete();
    EXPECT_EQ(heard_by(core, down(speech(0, 1))).payload, iuup_frame(0xe1, 1, hex("03 a0")));
    prepare(third.initialising_leg());
    complete();
    initialise(third, {amr});
    EXPECT_EQ(heard_by(core, down(speech(1, 1))).payload, iuup_frame(0xe2, 1, hex("03 00")));
}

TEST_F(VoiceHandover, MappingLastsOverRepeatedHandoversAndIsInherited) {
    start_call();
    const std::array cells{&target, &third, &source};
    for (std::uint8_t round = 0; round < 12; ++round) {
        Party& cell = *cells[round % cells.size()];
        // Every other cell is given the state of the one before, and does not initialise.
        const std::uint8_t rfci = 10 + round / 2;
        prepare(round % 2 == 0 ? cell.initialising_leg() : cell.leg());
        if (round % 2 == 0) {
            initialise(cell, {{{rfci, amr[0].subflow_bits}}});
        }
        complete();
        for (unsigned number = 0; number < 3; ++number) {
            speak(cell, round % 2 * 3 + number, rfci);
            EXPECT_EQ(heard_by(cell, down(speech(number))).payload, speech(number, rfci));
        }
    }
}

TEST_F(VoiceHandover, ACancelledTargetLeavesNothingBehind) {
    start_call();
    prepare(target.initialising_leg());
    initialise(target, {shuffled});
    speak(target, 0, 9);
    state = {state.core, state.serving};
    apply();
    speak(source, 3);
    speak(source, 4);
    prepare(target.initialising_leg());
    EXPECT_EQ(fate(target.packet(gateway.uplink, speech(1, 9))), "not_initialised");
}

TEST_F(VoiceHandover, NoOtherCellsInitialisationReachesTheCore) {
    start_call();
    prepare(target.leg());
    EXPECT_EQ(initialise(target, {amr}).payload, initialisation_ack());
    EXPECT_EQ(initialise(target, {shuffled}).payload, iuup_frame(0xe8, 0, {42 << 2}));
    complete();
    EXPECT_EQ(fate(source.packet(gateway.uplink, initialisation({amr}))), "unexpected_iuup_control");
}

TEST_F(VoiceHandover, NewFormatsAfterARabModificationGoToTheCore) {
    start_call();
    prepare(target.initialising_leg());
    initialise(target, {shuffled});
    complete();
    initialise(target, {shuffled});
    const Offer wideband{{{4, {72, 181, 0}}}};
    EXPECT_EQ(to_core(target, initialisation(wideband)).payload, initialisation(wideband));
    EXPECT_EQ(heard_by(target, down(initialisation_ack())).payload, initialisation_ack());
    EXPECT_EQ(heard_by(target, down(speech(0, 4))).payload, speech(0, 4));
    EXPECT_EQ(plane().rfcis(flow), wideband.rfcis);
}

TEST_F(VoiceHandover, ACoreThatHasMovedIsInitialisedAlsoByACellThatTheGatewayAnswered) {
    start_call();
    prepare(target.initialising_leg());
    initialise(target, {amr});
    complete();
    core.address.port += 2;
    state.core = core.leg().endpoint;
    state.serving.may_move = true;
    apply();
    EXPECT_EQ(to_core(target, initialisation({amr})).payload, initialisation({amr}));
    EXPECT_EQ(heard_by(target, down(initialisation_ack())).payload, initialisation_ack());
    EXPECT_EQ(heard_by(target, down(speech(0))).payload, speech(0));
}

TEST_F(VoiceHandover, EachCellMaySpeakFromAnotherOfItsAddresses) {
    const auto leg_with_alias = [](Party& cell, const char* alias) {
        CellLeg leg = cell.leg();
        leg.aliases = {ip(alias)};
        cell.address.address = ip(alias);
        return leg;
    };
    start_call();
    const Party signalled = source;
    state.serving = leg_with_alias(source, "10.1.7.1");
    apply();
    speak_on(source);
    EXPECT_EQ(heard_by(signalled, down(speech(0))).payload, speech(0));
    const SocketAddress rtcp = rtcp_beside(rtp_at(gateway.uplink));
    EXPECT_EQ(pass({rtcp_beside(source.address), rtcp, hex("80c90001 aaaaaaaa")}).size(), 1U);
    third.address = {source.address.address, 5002};
    EXPECT_EQ(fate(third.packet(gateway.uplink, speech(0))), "wrong_peer");

    prepare(leg_with_alias(target, "10.1.7.2"));
    speak_on(target);
    complete();
    speak_on(source);
    speak_on(target);
    state.former.reset();
    apply();
    EXPECT_EQ(fate(source.packet(gateway.uplink, speech(0))), "wrong_peer");
    speak_on(target);
}

TEST_F(VoiceHandover, TwoCellsBehindOneNatAreToldApart) {
    state.serving.behind_nat = true;
    source.address.port = 61001;
    target.address = {source.address.address, 61002};
    start_call();
    prepare({.endpoint = {source.address.address, 6000}, .behind_nat = true});
    speak_on(target);
    const Packets bicast = down(speech(0));
    EXPECT_EQ(heard_by(source, bicast).payload, heard_by(target, bicast).payload);
}

TEST_F(VoiceHandover, RtcpSpeaksOfTheOneStream) {
    start_call();
    prepare(target.leg());
    speak(target, frames);
    complete();
    const SocketAddress uplink = rtcp_beside(rtp_at(gateway.uplink));
    const auto sender_report = [](std::uint32_t ssrc, std::uint32_t timestamp) {
        return hex("80c80006") + big_endian(ssrc, 4) + counting(8) + big_endian(timestamp, 4) + counting(8) +
               hex("81ca0002") + big_endian(ssrc, 4) + hex("01014100");
    };
    EXPECT_EQ(pass({rtcp_beside(target.address), uplink, sender_report(target.next.ssrc, 5)}).at(0).payload,
              sender_report(last.ssrc, last.timestamp));
    EXPECT_EQ(pass({rtcp_beside(core.address), rtcp_beside(rtp_at(gateway.downlink)),
                    receiver_report(last.ssrc, last.sequence)})
                  .at(0)
                  .payload,
              receiver_report(target.next.ssrc, 300));
    EXPECT_EQ(fate({rtcp_beside(source.address), uplink, hex("81cb0001 aaaaaaaa")}), "stale_rtcp");
}

}  // namespace
}  // namespace hnbgw::dplane::test
