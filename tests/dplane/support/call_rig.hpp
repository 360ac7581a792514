#pragma once

#include "tests/dplane/support/rig.hpp"

namespace hnbgw::dplane::test {

/// One end of a call, which numbers what it sends.
struct Party {
    SocketAddress address;
    Rtp next;

    [[nodiscard]] CellLeg leg() const { return {.endpoint = {address.address, address.port}}; }
    [[nodiscard]] CellLeg initialising_leg() const {
        return {.endpoint = leg().endpoint, .answer_initialisation = true};
    }
    /// Moves on by one packet and 20 ms.
    [[nodiscard]] Udp packet(const BearerEndpoint& to, const Bytes& payload);
};

/// A voice call between a core and three cells, of which `source` serves.
class CallRig : public Rig {
protected:
    /// AMR 12.2, silence and no data.
    inline static const std::vector<Rfci> amr{{0, {81, 103, 60}}, {1, {39, 0, 0}}, {2, {0, 0, 0}}};

    void create(FlowKind kind = FlowKind::rtp_support);
    /// Creates the flow and passes Initialisation and its acknowledgement.
    void establish();
    void apply() { change(flow, state); }
    void prepare(const CellLeg& leg, Downlink downlink = Downlink::both);
    void complete();

    Packets up(Party& cell, const Bytes& payload, unsigned worker = 0);
    Packets down(const Bytes& payload, unsigned worker = 0);
    /// The one packet for that party.
    [[nodiscard]] static Rtp heard_by(const Party& party, const Packets& packets);
    Rtp to_core(Party& cell, const Bytes& payload, unsigned worker = 0) {
        return heard_by(core, up(cell, payload, worker));
    }

    /// Passes unchanged, from the gateway's port on the other side.
    void expect_relayed(Party& from, const Bytes& payload);
    void expect_conversation();

    Party core{{ip("10.2.0.1"), 4000}, {0xc0c0c0c0, 7000, 90000}};
    Party source{{ip("10.1.0.1"), 5000}, {0xaaaaaaaa, 65530, 0xfffffc00}};
    Party target{{ip("10.1.0.2"), 6000}, {0xbbbbbbbb, 300, 5}};
    Party third{{ip("10.1.0.3"), 7000}, {0xcccccccc, 40000, 777777}};
    FlowState state{core.leg().endpoint, source.leg()};
    FlowId flow;
    FlowEndpoints gateway;
};

}  // namespace hnbgw::dplane::test
