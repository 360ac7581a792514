// Cells and a core against the whole control plane: calls and handovers in any order, among messages that
// are damaged, or that nobody expects.

#include <random>

#include "tests/cplane/rig/random_play.hpp"
#include "tests/fuzz/harness/input.hpp"
#include "tests/fuzz/messages/pdus.hpp"

namespace hnbgw::fuzz {
namespace {

/// All but the first five are followed by a piece, which is a PDU.
enum class Move : std::uint8_t {
    in_order,
    damaged,
    reconfigure,
    transport_event,
    restart,
    hnbap,
    rua,
    rna,
    ranap_from_cell,
    ranap_opening,
    ranap_connectionless,
    ranap_from_core,
    ranap_offered,
    ranap_unitdata,
    count
};

/// A PDU that can be decoded is made to name a context that exists, since those cannot be guessed.
template <typename Decoded>
Bytes naming(ContextId context, Decoded decoded, const Bytes& pdu) {
    const auto rename = [&](auto& message) {
        if constexpr (requires { message.context = context; }) {
            message.context = context;
            return true;
        } else if constexpr (requires { message.header.context; }) {
            message.header.context = context;
            return true;
        }
        return false;
    };
    const bool renamed = decoded.message && decoded.answer.empty() && std::visit(rename, *decoded.message);
    return renamed ? encode(*decoded.message) : pdu;
}

class SignallingPlay {
public:
    explicit SignallingPlay(ByteView input) : script_(input) {}

    void run() {
        while (!script_.empty()) {
            make_move();
            play_.replace_lost_cells();
            const std::string inconsistency = rig_.inconsistency();
            require(inconsistency.empty(), "the tables are consistent", inconsistency);
        }
        tear_down();
    }

private:
    void make_move() {
        switch (const auto move = script_.choice<Move>()) {
            case Move::damaged:
                rig_.damage_next = [place = script_.octet(), bits = script_.octet()](Bytes& pdu) {
                    pdu[place % pdu.size()] ^= bits;
                };
                [[fallthrough]];
            case Move::in_order:
                play_.step();
                rig_.damage_next = nullptr;
                break;
            case Move::reconfigure:
                reconfigure(script_.octet());
                break;
            case Move::transport_event:
                upset_association(script_.octet());
                break;
            case Move::restart:
                rig_.restart();
                break;
            default:
                const std::uint8_t who = script_.octet();
                move < Move::ranap_from_core ? send_from_cell(move, who, script_.piece())
                                             : send_from_core(move, who, script_.piece());
        }
    }

    void send_from_cell(Move move, std::uint8_t who, const Bytes& pdu) {
        play_.read_mail();
        const Domain domain = all_domains.at(who % 2);
        const rig::Peer& cell = play_.cells[who / 2 % play_.cells.size()];
        const ContextId context = play_.contexts()[who / 8 % play_.contexts().size()];
        if (move == Move::hnbap) {
            cell.send_pdu(sctp::ppid::hnbap, naming(context, hnbap::decode(pdu), pdu));
        } else if (move == Move::rua) {
            cell.send_pdu(sctp::ppid::rua, naming(context, rua::decode(pdu), pdu));
        } else if (move == Move::rna) {
            iurh_of(cell).send_pdu(sctp::ppid::rna, naming(context, rna::decode(pdu), pdu));
        } else if (move == Move::ranap_from_cell) {
            cell.send(rua::DirectTransfer{domain, context, pdu});
        } else if (move == Move::ranap_opening) {
            cell.send(rua::Connect{.domain = domain, .context = context, .ranap = pdu});
        } else {
            cell.send(rua::ConnectionlessTransfer{pdu});
        }
    }

    void send_from_core(Move move, std::uint8_t who, const Bytes& pdu) {
        const PointCode node = who % 2 == 0 ? rig::msc : rig::sgsn;
        if (move == Move::ranap_offered) {
            rig_.sccp.offer(node, pdu);
        } else if (move == Move::ranap_unitdata) {
            who < 128 ? rig_.sccp.user->on_unitdata(node, pdu) : rig_.sccp.user->on_returned(node, pdu);
        } else if (const ss7::ConnectionRef reference(rig_.sccp.newest.value - who % 16);
                   rig_.state().connections.contains(reference)) {
            const rig::CoreConnection connection(rig_, reference);
            pdu.empty() ? connection.end(static_cast<ss7::EndReason>(who / 64)) : connection.send_pdu(pdu);
        }
    }

    void upset_association(std::uint8_t which) {
        const rig::Peer& cell = play_.cells[which / 8 % play_.cells.size()];
        const rig::Peer& peer = which % 2 == 0 ? cell : iurh_of(cell);
        switch (which / 2 % 4) {
            case 0:
                return peer.vanish();
            case 1:
                return peer.restart();
            case 2:
                return peer.link().handler->on_oversized(peer.association, sctp::ppid::rua);
            default:
                return peer.link().handler->on_addresses(peer.association,
                                                         {{rig::ip("192.0.2.2"), peer.address()}});
        }
    }

    const rig::Peer& iurh_of(const rig::Peer& cell) {
        std::optional<rig::Peer>& iurh = iurh_[cell.id.cell.value];
        if (!iurh || iurh->link().closed) {
            iurh = rig_.associate_iurh(cell.endpoint);
        }
        return *iurh;
    }

    void reconfigure(std::uint8_t switches) {
        const auto is_on = [&](unsigned bit) { return (switches >> bit & 1U) != 0; };
        Settings settings = rig_.state().settings;
        settings.bearers.nat = is_on(0);
        settings.paging.last_cell_first = is_on(1);
        settings.relocation.end_ranap_locally = !is_on(2);
        settings.pools.cs.nodes.front().nri.assign(is_on(3) ? 1 : 0, {0, 511});
        settings.access.cell_rules.assign(is_on(4) ? 1 : 0,
                                          {.cell_identity = CellIdentity(1), .imsis = ImsiSet{rig::imsi(0)}});
        settings.access.csg_rules.assign(is_on(5) ? 1 : 0, {CsgId(0), {rig::imsi(1)}});
        rig_.gateway.reconfigure(settings);
        rig_.sccp.link_up = !is_on(6) || !is_on(7);
        rig_.sccp.user->on_reachability_changed();
    }

    /// With the cells gone and the core silent, timers alone must clear everything.
    void tear_down() {
        rig_.hold_grace = false;
        for (const rig::Peer& cell : play_.cells) {
            cell.vanish();
        }
        rig_.advance(2min);
        require(rig_.inconsistency().empty() && rig_.empty() && rig_.state().cells.all().empty(),
                "nothing outlives the cells");
    }

    Input script_;
    rig::RandomPlay play_{[this](unsigned count) { return script_.below(count); }};
    rig::Rig& rig_ = play_.rig;
    std::map<std::uint32_t, std::optional<rig::Peer>> iurh_;
};

/// What `RandomPlay` reads as it starts: the mode, and the cell of each call.
const Bytes opening{0, 0, 0, 0};

/// The choices that play `moves` moves in order, as a seeded generator makes them.
Bytes recorded_play(unsigned seed, unsigned moves) {
    std::mt19937 random(seed);
    Bytes script;
    rig::RandomPlay play([&](unsigned count) { return script.emplace_back(random() % count); });
    while (moves-- > 0) {
        script.push_back(step_of(Move::in_order));
        play.step();
    }
    return script;
}

std::vector<Bytes> signalling_seeds() {
    std::vector<Bytes> seeds;
    for (unsigned seed = 0; seed < 20; ++seed) {
        seeds.push_back(recorded_play(seed, 60));
    }
    const auto add = [&](const std::vector<Move>& moves, const std::vector<Bytes>& pdus) {
        for (const Bytes& pdu : pdus) {
            if (pdu.size() < 300) {
                Bytes& seed = seeds.emplace_back(opening);
                for (const Move move : moves) {
                    append_step(seed, {step_of(move), 0}, pdu);
                    append_step(seed, {step_of(move), 1}, pdu);
                }
            }
        }
    };
    add({Move::hnbap}, sample_pdus(asn1::Protocol::hnbap));
    add({Move::rua}, sample_pdus(asn1::Protocol::rua));
    add({Move::rna}, sample_pdus(asn1::Protocol::rna));
    add({Move::ranap_from_core, Move::ranap_from_cell, Move::ranap_connectionless, Move::ranap_unitdata,
         Move::ranap_offered},
        sample_pdus(asn1::Protocol::ranap));
    add({Move::ranap_unitdata}, {ranap::encode(ranap::Paging{.imsi = rig::imsi(0)}),
                                 ranap::encode(ranap::ResetResource{.connections = {{IuSigConId(1)}}})});
    append_step(seeds.emplace_back(opening), {step_of(Move::hnbap), 0},
                hnbap::encode(hnbap::UeRegisterRequest{hnbap::UeIdentity::of(rig::imsi(7))}));
    append_step(seeds.back(), {step_of(Move::ranap_opening), 24},
                test::vector_pdu(asn1::Protocol::ranap, "initial-ue-cs-location-update"));
    const asn1::GlobalCellId first{rig::plmn, CellIdentity(1)};
    const asn1::GlobalCellId second{rig::plmn, CellIdentity(2)};
    append_step(seeds.emplace_back(opening), {step_of(Move::rna), 0},
                rna::encode(rna::SetupRequest{first, second}));
    append_step(seeds.back(), {step_of(Move::rna), 2}, rna::encode(rna::SetupRequest{second, first}));
    append_step(seeds.back(), {step_of(Move::rna), 0}, rna::encode(rna::Connect{{}, {1}, first, second}));
    return seeds;
}

/// Plays, changes octets of one record in the checkpoint, and plays on if a successor takes that. The
/// successor may then be wrong about anything, and the rig may say so, but nothing may crash.
void damage_a_record(ByteView input) {
    Input script(input);
    std::mt19937 random(script.octet());
    rig::RandomPlay play([&](unsigned count) { return random() % count; });
    const auto play_on = [&play](unsigned steps) {
        while (steps-- > 0) {
            play.step();
        }
    };
    play_on(script.below(80));
    play.rig.save();
    const auto store = checkpoint::Store::open(play.rig.checkpoint_file.get()).value();
    const auto kind = static_cast<checkpoint::Kind>(64 + script.below(8));
    unsigned skipped = script.below(std::max<unsigned>(store->found_count(kind), 1));
    std::ignore = store->restore(kind, [&](checkpoint::Slot slot, ByteView found) {
        Bytes record = to_bytes(found);
        while (skipped == 0 && !script.empty()) {
            const unsigned place = script.below(record.size());
            record[place] = script.octet();
        }
        --skipped;
        store->put(slot, kind, record);
        return Result<>();
    });
    store->commit();
    try {
        if (play.rig.replace_gateway(play.rig.state().settings)) {
            play_on(30);
            play.rig.advance(2min);
            play.rig.gateway.shut_down();
            play.rig.flows.end_grace();
        }
    } catch (const std::logic_error& /*from_the_rig*/) {
    }
}

std::vector<Bytes> damage_seeds() {
    std::vector<Bytes> seeds;
    for (std::uint8_t seed = 0; seed < 32; ++seed) {
        seeds.push_back({seed, 40, seed, 0, seed, 1});
    }
    return seeds;
}

const Registration signalling_records_target({.name = "signalling_records",
                                              .run = damage_a_record,
                                              .seeds = damage_seeds,
                                              .longest_input = 16,
                                              .short_runs = 30});

const Registration signalling_target({.name = "signalling",
                                      .run = [](ByteView input) { SignallingPlay(input).run(); },
                                      .seeds = signalling_seeds,
                                      .words = script_words,
                                      .longest_input = 1500,
                                      .short_runs = 100});

}  // namespace
}  // namespace hnbgw::fuzz
