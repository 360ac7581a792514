// The user plane's records in the checkpoint: a successor refuses them, or relays by them without a fault.

#include "dplane/checkpoint/saved_flow.hpp"
#include "dplane/flows/call_snapshots.hpp"
#include "dplane/slow_path/link_record.hpp"
#include "tests/dplane/support/memory_port.hpp"
#include "tests/dplane/support/test_checkpoint.hpp"
#include "tests/fuzz/harness/input.hpp"
#include "tests/fuzz/packets/plane.hpp"

namespace hnbgw::fuzz {
namespace {

enum class KeptPart : std::uint8_t { flow_table, flow, call_snapshot, voice_entries, kernel_link, count };

/// A user plane would undo on this host's interfaces what the record says, so it is only read.
void read_link_record(ByteView octets) {
    if (const std::optional<dplane::LinkRecord> link = dplane::LinkRecord::read(octets)) {
        const Bytes written = link->write();
        const std::optional<dplane::LinkRecord> again = dplane::LinkRecord::read(written);
        require(again && again->write() == written, "a port's record reads back", to_hex(octets));
    }
}

wire::CheckpointImage read_image(Input script) {
    wire::CheckpointImage image;
    while (!script.empty()) {
        const auto part = script.choice<KeptPart>();
        Bytes piece = script.piece();
        if (part == KeptPart::flow_table) {
            image.flow_table = piece;
        } else if (part == KeptPart::voice_entries) {
            image.voice_entries = piece;
        } else if (part == KeptPart::kernel_link) {
            read_link_record(piece);
        } else if (part == KeptPart::call_snapshot) {
            piece.resize(std::min(piece.size(), dplane::CallSnapshots::longest_record));
            image.call_snapshots.push_back(piece);
        } else if (dplane::SavedFlow::read_id(piece).value_or(FlowId()).value < 10'000) {
            image.flows.push_back(piece);  // A higher one only makes the table slow to set up
        }
    }
    return image;
}

/// From each peer, one packet of every kind that reads the state.
void send_from_peers(wire::MemoryPort& port, const FlowState& state, const FlowEndpoints& gateway,
                     bool is_call) {
    const auto send = [&](const BearerEndpoint& from, const BearerEndpoint& to) {
        const auto inject = [&](std::uint32_t from_port, std::uint32_t to_port, const Bytes& payload) {
            const SocketAddress source{from.address, static_cast<std::uint16_t>(from_port)};
            port.inject(wire::frame_of({source, {to.address, static_cast<std::uint16_t>(to_port)}, payload}),
                        0);
        };
        if (from.address.family() != to.address.family()) {
            return;
        }
        if (!is_call) {
            return inject(2152, 2152, wire::g_pdu(to.association));
        }
        for (const Bytes& frame :
             {wire::speech(1), wire::speech(2, 3), wire::iuup_frame(0xe1, 1, {3, 0x80}),
              wire::iuup_frame(0xe5, 1, {3, 0x40}), wire::initialisation_ack(),
              wire::initialisation({{{0, {81, 103, 60}}, {7, {39, 0, 0}}}}), wire::speech(3)}) {
            inject(from.association, to.association, wire::Rtp{from.association, 1, 320, frame}.octets());
        }
        inject(from.association + 1, to.association + 1, wire::hex("80c90001 aaaaaaaa"));
    };
    for (const std::optional<CellLeg>& leg : {state.target, state.former, std::optional(state.serving)}) {
        if (leg) {
            send(leg->endpoint, gateway.uplink);
        }
    }
    send(state.core, gateway.downlink);
}

void restore_flows(ByteView input) {
    std::ignore = Plane::shared();  // It starts DPDK with room for both
    const UserPlaneSettings settings{.max_bearers = 4,
                                     .rtp_port_max = 16399,
                                     .police = true,
                                     .echo_interval = 0s,
                                     .reassembly_datagrams = 8,
                                     .ports = Plane::ports()};
    wire::TestCheckpoint kept(read_image(Input(input)));
    auto* const port = new wire::MemoryPort(1);
    std::vector<std::unique_ptr<dplane::Port>> ports;
    ports.emplace_back(port);
    const auto opened = dplane::Engine::open(settings, std::move(ports), &kept.store());
    if (!opened) {
        return;
    }
    dplane::Engine& engine = **opened;
    port->allocate = [&](std::size_t length) { return engine.network().worker(0).allocate(length); };
    for (const FlowId flow : engine.all_flows()) {
        const FlowChange same{flow, engine.state(flow)};
        send_from_peers(*port, same.state, engine.endpoints(flow), dplane::FlowStore::is_call(flow));
        while (engine.worker(0).turn(TimePoint(1000s))) {
        }
        require(engine.change({&same, 1}).has_value(), "a restored flow can be changed");
        engine.save();
        engine.destroy(flow);
    }
    for (const Bytes& frame : port->take_sent()) {
        require(wire::read_frame(frame).has_value(), "lengths and checksums are right", to_hex(frame));
    }
    engine.service();
    for (const PoolReport& pool : engine.pools()) {
        require(pool.in_use == 0 || pool.name == "next_hops", "nothing is left", pool.name);
    }
}

std::vector<Bytes> kept_flow_seeds() {
    const wire::CheckpointImage sample = wire::sample_of_version_1();
    Bytes script;
    const auto add = [&](KeptPart part, const Bytes& piece) { append_step(script, {step_of(part)}, piece); };
    add(KeptPart::flow_table, sample.flow_table);
    for (const Bytes& flow : sample.flows) {
        add(KeptPart::flow, flow);
    }
    add(KeptPart::call_snapshot, sample.call_snapshots.front());
    add(KeptPart::voice_entries, sample.voice_entries);
    add(KeptPart::kernel_link, sample.kernel_link);
    return {script};
}

const Registration kept_flows({.name = "kept_flows",
                               .run = restore_flows,
                               .seeds = kept_flow_seeds,
                               .words = script_words,
                               .short_runs = 60});

}  // namespace
}  // namespace hnbgw::fuzz
