#include <random>

#include "tests/dplane/support/call_rig.hpp"

namespace hnbgw::dplane::test {
namespace {

/// The peers of one call and its signalling, which do at random whatever they can.
class RandomCall {
public:
    RandomCall(Engine& plane, unsigned seed) : random_(seed) {
        for (std::size_t index = 0; index < cells_.size(); ++index) {
            cells_[index] = {
                {ip(fmt::format("10.1.0.{}", 1 + below(3))), static_cast<std::uint16_t>(5000 + 100 * index)},
                {draw(), static_cast<std::uint16_t>(draw()), draw()}};
        }
        state_ = {core_.leg().endpoint, leg_of(0)};
        flow_ =
            plane.create(below(6) == 0 ? FlowKind::rtp_transparent : FlowKind::rtp_support, state_).value();
        gateway_ = plane.endpoints(flow_);
    }

    /// Returns what the peers send, if that is the event.
    Packets act(Engine& plane) {
        EXPECT_EQ(plane.state(flow_), state_);
        if (++events_ <= 2) {
            return {events_ == 1 ? from_cell(serving_, initialisation({offers[0]}))
                                 : from_core(initialisation_ack())};
        }
        const unsigned choice = below(20);
        if (choice < 4) {
            change_state();
            const FlowChange change{flow_, state_};
            EXPECT_TRUE(plane.change({&change, 1}));
            return {};
        }
        const unsigned cell = state_.target && below(2) == 0 ? target_ : below(8) == 0 ? former_ : serving_;
        return choice < 14 ? talk(cell, below(2) == 0) : Packets{unusual_packet(cell)};
    }

    /// The gateway's ports differ from run to run.
    [[nodiscard]] Udp without_own_port(Udp packet) const {
        const bool is_to_cell = packet.from.port / 2 == gateway_.uplink.association / 2;
        packet.from.port -= (is_to_cell ? gateway_.uplink.association : gateway_.downlink.association - 2);
        return packet;
    }
    [[nodiscard]] FlowId flow() const { return flow_; }

private:
    inline static const std::array<std::vector<Rfci>, 3> offers{{
        {{0, {81, 103, 60}}, {1, {55, 63, 0}}, {2, {39, 0, 0}}},
        {{2, {81, 103, 60}}, {0, {55, 63, 0}}, {1, {39, 0, 0}}},
        {{1, {55, 63, 0}}, {3, {39, 0, 0}}},
    }};

    std::uint32_t draw() { return random_(); }
    unsigned below(unsigned count) { return draw() % count; }

    CellLeg leg_of(unsigned cell) {
        CellLeg leg = cells_[cell].leg();
        leg.signalled = below(4) != 0;
        leg.behind_nat = below(4) == 0;
        cells_[cell].address.port += leg.behind_nat ? 2 : 0;
        leg.aliases.assign(below(2), ip("10.1.0.3"));
        return leg;
    }

    void change_state() {
        CellLeg& newest = state_.target ? *state_.target : state_.serving;
        if (!newest.signalled) {
            newest.signalled = true;
        } else if (state_.serving.may_move) {
            const CellLeg before{state_.serving.endpoint};
            state_ = {.core = state_.core, .serving = cells_[serving_].leg(), .former = before};
        } else if (state_.target && below(4) != 0) {
            state_ = {.core = state_.core, .serving = *state_.target, .former = state_.serving};
            former_ = std::exchange(serving_, target_);
        } else if (state_.target || below(5) == 0) {
            state_ = {state_.core, state_.serving};
        } else if (below(5) == 0) {
            state_.serving.may_move = true;
            cells_[serving_].address.port += 2;
        } else {
            target_ = (serving_ + 1 + below(2)) % cells_.size();
            cells_[target_].next = below(4) == 0 ? cells_[serving_].next : cells_[target_].next;
            state_.target = leg_of(target_);
            state_.target->answer_initialisation = below(2) == 0;
            state_.downlink = static_cast<Downlink>(below(3));
        }
    }

    Udp from_cell(unsigned cell, const Bytes& payload) {
        return cells_[cell].packet(gateway_.uplink, payload);
    }
    Udp from_core(const Bytes& payload) { return core_.packet(gateway_.downlink, payload); }

    /// The first packet after a restart takes the full path, and the others may take the fast one.
    Packets talk(unsigned cell, bool is_uplink) {
        Packets packets;
        for (unsigned left = 1 + below(3); left > 0; --left) {
            Party& party = is_uplink ? cells_[cell] : core_;
            party.next.timestamp += below(10) == 0 ? 3 * 320 : 0;
            const Bytes frame = speech(party.next.timestamp / 320 % 16, below(3), counting(5));
            packets.push_back(is_uplink ? from_cell(cell, frame) : from_core(frame));
        }
        return packets;
    }

    Udp unusual_packet(unsigned cell) {
        const unsigned number = below(4);
        const bool is_uplink = below(2) == 0;
        const auto either = [&](const Bytes& frame) {
            return is_uplink ? from_cell(cell, frame) : from_core(frame);
        };
        Party& party = is_uplink ? cells_[cell] : core_;
        switch (below(12)) {
            case 0:
                return either(iuup_frame(0xe0 | number, 1, hex("03 80")));  // Rate Control
            case 1:
                return either(iuup_frame(0xe4 | number, 1, hex("03 40")));
            case 2:
                return either(initialisation_ack(below(2)));
            case 3:
                party.next.ssrc = draw();
                return either(speech(number));
            case 4:
            case 5: {
                const Rtp& heard = is_uplink ? core_.next : cells_[0].next;
                return {
                    rtcp_beside(party.address),
                    rtcp_beside(rtp_at(is_uplink ? gateway_.uplink : gateway_.downlink)),
                    hex("81c90007") + big_endian(party.next.ssrc, 4) + big_endian(heard.ssrc, 4) + Bytes(20)};
            }
            case 6:
                return either(initialisation({offers[below(3)], below(2), below(2) == 0, below(2)}));
            default:
                return from_cell(cell,
                                 initialisation({offers[cell == serving_ && !state_.former ? 0 : cell]}));
        }
    }

    std::mt19937 random_;
    Party core_{{ip("10.2.0.1"), 4000}, {0xc0c0c0c0, 65500, 90000}};
    std::array<Party, 3> cells_;
    unsigned serving_ = 0;
    unsigned target_ = 1;
    unsigned former_ = 2;
    unsigned events_ = 0;
    FlowState state_;
    FlowId flow_;
    FlowEndpoints gateway_;
};

class RestartProperty : public Rig {
protected:
    /// Each call has one event in each round. Returns what the gateway sends for each event.
    std::vector<Packets> play(bool restarts) {
        constexpr unsigned call_count = 60;
        constexpr unsigned rounds = 80;
        now = TimePoint(1000s);
        std::vector<RandomCall> calls;
        calls.reserve(call_count);
        for (unsigned seed = 0; seed < call_count; ++seed) {
            calls.emplace_back(plane(), seed);
        }
        std::vector<Packets> sent;
        for (unsigned round = 0; round < rounds; ++round, now += 20ms * (1 + round % 4)) {
            for (RandomCall& call : calls) {
                for (const Udp& packet : call.act(plane())) {
                    inject(frame_of(packet));
                }
                for (Udp& packet : sent.emplace_back(settle())) {
                    packet = call.without_own_port(packet);
                }
            }
            if (restarts) {
                restart();
            }
        }
        for (const RandomCall& call : calls) {
            plane().destroy(call.flow());
        }
        return sent;
    }
};

TEST_F(RestartProperty, PeersGetTheSamePacketsWithARestartAfterEveryEvent) {
    settings.rtp_port_max = settings.rtp_port_min + 511;
    keep_calls();
    const std::vector<Packets> uncut = play(false);
    EXPECT_GT(plane().counters().sent, 3000U);
    EXPECT_GT(count("initialisation_answered"), 100U);
    EXPECT_GT(count("unmapped_rfci"), 10U);
    EXPECT_GT(count("duplicate_answer"), 0U);

    const std::vector<Packets> cut = play(true);
    for (std::size_t event = 0; event < uncut.size(); ++event) {
        ASSERT_EQ(cut[event], uncut[event]) << "at event " << event;
    }
}

}  // namespace
}  // namespace hnbgw::dplane::test
