// Initialisation with cores that answer oddly or late, and during a RAB modification.

#include "tests/dplane/support/call_rig.hpp"

namespace hnbgw::dplane::test {
namespace {

using VoiceInitialisation = CallRig;

TEST_F(VoiceInitialisation, AnInitialisationThatOsmoMgwEchoesReachesTheCellAsAProperAcknowledgement) {
    const Bytes formats = hex("060051673c0127000082000000000100");
    // Releases leave the header CRC as it was, and snapshots from before 1.10 write a wrong one.
    for (const auto& [number, echoed] : {std::pair(0U, "e400de6e"), {0U, "e400096e"}, {1U, "e4003e6e"}}) {
        state.serving = {.endpoint = {source.address.address}, .signalled = false};
        create();
        expect_relayed(source, iuup_frame(0xe0 + number, 0, formats));
        EXPECT_EQ(heard_by(source, down(hex(echoed) + formats)).payload, initialisation_ack(number));
        state.serving = source.leg();
        apply();
        expect_conversation();
    }
}

TEST_F(VoiceInitialisation, NoOtherFrameWithAWrongHeaderCrcPassesForAnEcho) {
    create();
    const Bytes echo = hex("e400de6e060051673c0127000082000000000100");
    EXPECT_EQ(fate(core.packet(gateway.downlink, echo)), "bad_iuup_header_crc");
    expect_relayed(source, initialisation({amr}));
    for (const Bytes& frame :
         {replaced(echo, 6, {80}), replaced(echo, 0, {0xe8}), replaced(echo, 1, {1}), hex("e400de6e")}) {
        EXPECT_EQ(fate(core.packet(gateway.downlink, frame)), "bad_iuup_header_crc");
    }
    EXPECT_EQ(fate(source.packet(gateway.uplink, echo)), "bad_iuup_header_crc");
}

TEST_F(VoiceInitialisation, ACoreThatOnlyLoopsBackLetsTheCellAcknowledgeItself) {
    state.serving = {.endpoint = {source.address.address}, .signalled = false};
    create();
    for (const Bytes& frame : {initialisation({.rfcis = amr, .number = 1}), initialisation_ack(1)}) {
        expect_relayed(source, frame);
        expect_relayed(core, frame);
    }
    expect_conversation();
}

/// The core's media gateway listens only once the cell has answered the RAB Assignment.
class VoiceWithSilentCore : public CallRig {
protected:
    const Offer offer{.rfcis = {{0, {81, 103, 60}}, {7, {72, 405, 0}}}, .number = 1, .data_type = 1};

    void set_up_call() {
        state.serving = {.endpoint = {source.address.address}, .signalled = false};
        create();
        expect_relayed(source, initialisation(offer));
        expect_relayed(source, initialisation(offer));
        const Packets sent = up(source, initialisation(offer));
        EXPECT_EQ(heard_by(source, sent).payload, initialisation_ack(1));
        last = heard_by(core, sent);
        state.serving = source.leg();
        apply();
    }
    /// How many Initialisations go to the core in its one stream, while the cell speaks that many frames.
    unsigned repeats_during(unsigned frames) {
        unsigned repeats = 0;
        for (unsigned number = 0; number < frames; ++number, now += 20ms) {
            for (const Udp& packet : up(source, speech(number))) {
                const Rtp before = std::exchange(last, heard_by(core, {packet}));
                EXPECT_EQ(last.sequence, static_cast<std::uint16_t>(before.sequence + 1));
                repeats += last.payload == initialisation(offer) ? 1 : 0;
            }
            EXPECT_EQ(last.payload, speech(number));
        }
        return repeats;
    }

    Rtp last;
};

TEST_F(VoiceWithSilentCore, TheGatewayAnswersTheCellAndThenInitialisesTheCore) {
    set_up_call();
    EXPECT_EQ(repeats_during(25), 3U);
    EXPECT_EQ(down(initialisation_ack(1)), Packets{});
    EXPECT_EQ(repeats_during(25), 0U);
    expect_relayed(core, speech(0));
    expect_relayed(core, speech(1));
}

TEST_F(VoiceWithSilentCore, OsmoMgwsKeepaliveBringsTheInitialisationWithoutSpeech) {
    set_up_call();
    const Packets sent = pass({rtcp_beside(core.address), rtcp_beside(rtp_at(gateway.downlink)), {0x23}});
    EXPECT_EQ(heard_by(core, sent).payload, initialisation(offer));
}

TEST_F(VoiceWithSilentCore, TheRepeatsEnd) {
    set_up_call();
    EXPECT_EQ(repeats_during(300), 20U);
}

TEST_F(VoiceInitialisation, ACellThatHasAnsweredWaitsForTheCoreItself) {
    create();
    for (unsigned sending = 0; sending < 5; ++sending) {
        expect_relayed(source, initialisation({amr}));
    }
    expect_relayed(core, initialisation_ack());
}

/// The core moves a running call, and the cell has yet to answer.
class VoiceModification : public CallRig {
protected:
    void modify() {
        establish();
        expect_conversation();
        core.address = {ip("10.2.0.9"), 4100};
        state.core = core.leg().endpoint;
        state.serving.may_move = true;
        apply();
        EXPECT_EQ(plane().state(flow), state);
    }
    /// From a new socket, with a new stream. Returns the old one.
    Party initialise_from(const SocketAddress& address) {
        Party old = std::exchange(source, {address, target.next});
        expect_relayed(source, hex("e1003e6e060051673c0127000082000000000100"));
        return old;
    }
    void answer(const BearerEndpoint& endpoint) {
        state.serving.may_move = false;
        if (endpoint != state.serving.endpoint) {
            state.former = state.serving;
            state.serving.endpoint = endpoint;
        }
        apply();
    }
};

TEST_F(VoiceModification, TheCellInitialisesFromANewPortBeforeItAnswers) {
    modify();
    expect_conversation();
    initialise_from({source.address.address, 5002});
    expect_relayed(core, initialisation_ack(1));
    expect_conversation();
    answer(source.leg().endpoint);
    expect_conversation();
    target.address = {source.address.address, 5004};
    EXPECT_EQ(fate(target.packet(gateway.uplink, initialisation({amr}))), "wrong_peer");
}

TEST_F(VoiceModification, TheCellsAnswerMayOvertakeTheCoresAcknowledgement) {
    state.serving.aliases = {ip("10.1.0.77")};
    modify();
    initialise_from({ip("10.1.0.77"), 5002});
    answer(source.leg().endpoint);
    expect_relayed(core, initialisation_ack(1));
    expect_conversation();
}

TEST_F(VoiceModification, AfterAFailureTheOldPortServesAlsoBehindNat) {
    state.serving.behind_nat = true;
    source.address.port = 61001;
    modify();
    const Party old = initialise_from({source.address.address, 61003});
    expect_relayed(core, initialisation_ack(1));
    expect_conversation();
    answer(state.serving.endpoint);
    source = old;
    expect_relayed(core, speech(0));
    expect_conversation();
}

TEST_F(VoiceModification, BehindNatTheNewPortIsKept) {
    state.serving.behind_nat = true;
    source.address.port = 61001;
    modify();
    initialise_from({source.address.address, 61003});
    answer({source.address.address, 5002});
    expect_relayed(core, initialisation_ack(1));
    expect_conversation();
}

TEST_F(VoiceModification, AStrangerCannotDisturbTheCall) {
    modify();
    for (const Offer& offer : {Offer{.rfcis = amr, .more_follow = true}, Offer{{{5, {72}}}}}) {
        EXPECT_EQ(fate(third.packet(gateway.uplink, initialisation(offer))), "wrong_peer");
    }
    EXPECT_EQ(plane().rfcis(flow), amr);
    expect_conversation();
}

}  // namespace
}  // namespace hnbgw::dplane::test
