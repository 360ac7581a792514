#include "tests/dplane/support/call_rig.hpp"

namespace hnbgw::dplane::test {

Udp Party::packet(const BearerEndpoint& to, const Bytes& payload) {
    next.payload = payload;
    Udp made{address, rtp_at(to), next.octets()};
    ++next.sequence;
    next.timestamp += 320;
    return made;
}

void CallRig::create(FlowKind kind) {
    flow = plane().create(kind, state).value();
    gateway = plane().endpoints(flow);
}

void CallRig::establish() {
    create();
    EXPECT_EQ(to_core(source, initialisation({amr})).payload, initialisation({amr}));
    EXPECT_EQ(heard_by(source, down(initialisation_ack())).payload, initialisation_ack());
}

void CallRig::prepare(const CellLeg& leg, Downlink downlink) {
    state.target = leg;
    state.downlink = downlink;
    apply();
}

void CallRig::complete() {
    state = {.core = state.core, .serving = state.target.value_or(CellLeg()), .former = state.serving};
    apply();
}

Packets CallRig::up(Party& cell, const Bytes& payload, unsigned worker) {
    return pass(cell.packet(gateway.uplink, payload), worker);
}

Packets CallRig::down(const Bytes& payload, unsigned worker) {
    return pass(core.packet(gateway.downlink, payload), worker);
}

Rtp CallRig::heard_by(const Party& party, const Packets& packets) {
    const auto is_for_party = [&](const Udp& packet) { return packet.to == party.address; };
    if (std::count_if(packets.begin(), packets.end(), is_for_party) != 1) {
        ADD_FAILURE() << "not one packet for " << describe(party.address) << " in "
                      << testing::PrintToString(packets);
        return {};
    }
    return Rtp::read(std::find_if(packets.begin(), packets.end(), is_for_party)->payload);
}

void CallRig::expect_relayed(Party& from, const Bytes& payload) {
    const bool is_up = &from != &core;
    const Udp packet = from.packet(is_up ? gateway.uplink : gateway.downlink, payload);
    EXPECT_EQ(pass(packet), (Packets{{rtp_at(is_up ? gateway.downlink : gateway.uplink),
                                      (is_up ? core : source).address, packet.payload}}));
}

void CallRig::expect_conversation() {
    for (unsigned number = 0; number < 20; ++number) {
        expect_relayed(source, speech(number));
        expect_relayed(core, speech(number));
    }
}

}  // namespace hnbgw::dplane::test
