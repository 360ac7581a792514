#include <utility>

#include "cplane/management/commands/commands.hpp"
#include "cplane/runtime/memory_reserve.hpp"
#include "shared/log.hpp"

namespace hnbgw::management {
namespace {

/// Holds events until a client reads them. A slow client loses some, and is told how many.
class Backlog {
public:
    explicit Backlog(Counters& counters) : counters_(counters) {}

    void add(const Json& record) {
        const bool memory_is_short = MemoryReserve::level() != MemoryReserve::Level::whole;
        if (lines_.size() < (memory_is_short ? largest / 64 : largest)) {
            append_record(lines_, record);
        } else {
            ++lost_;
            ++counters_.trace_records_lost;
        }
    }

    Progress hand_over(std::string& output) {
        output += std::exchange(lines_, {});
        if (lost_ > 0) {
            append_record(output, {{"lost", std::exchange(lost_, 0)}});
        }
        return Progress::waiting;
    }

private:
    static constexpr std::size_t largest = 4 << 20;

    Counters& counters_;
    std::string lines_ = "{\"started\":true}\n";
    std::uint64_t lost_ = 0;
};

/// Logs what the selected UEs' bearers have relayed, once a second and only if they have.
class TrafficWatch {
public:
    TrafficWatch(const Managed& managed, Selection selection)
        : managed_(managed), selection_(std::move(selection)) {
        look(false);
    }

private:
    void look(bool report) {
        std::map<FlowId, TrafficCounters> seen;
        const State& state = managed_.gateway.state();
        for (const Ue* ue : selection_.ues()) {
            state.connections.for_each_bearer(*ue, [&](const Connection& connection, const Bearer& bearer) {
                TrafficCounters fresh = seen[bearer.flow] = managed_.userplane.traffic(bearer.flow);
                fresh -= last_[bearer.flow];
                if (report && fresh != TrafficCounters{}) {
                    log::debug({state.cells[ue->cell].registration->identity, ue->context, ue->imsi},
                               "{} RAB {} relayed {} packets up and {} down; {} voice frames lost, {} bad",
                               connection.domain, bearer.id, fresh.uplink_packets, fresh.downlink_packets,
                               fresh.voice_frames_lost, fresh.voice_frames_bad);
                }
            });
        }
        last_ = std::move(seen);
        managed_.loop.timers().start(timer_, 1s, [this] { look(true); });
    }

    const Managed& managed_;
    Selection selection_;
    std::map<FlowId, TrafficCounters> last_;
    Timer timer_;
};

/// The user plane has one tap, which this holds while it lives.
class PacketCapture {
public:
    PacketCapture(Managed& managed, std::function<TapFilter()> filter)
        : managed_(managed), filter_(std::move(filter)) {
        if (managed_.capturing_packets) {
            throw Refusal("another capture of packets is running");
        }
        std::ignore = managed_.userplane.read_tap();
        or_refusal(refresh_filter());
        managed_.capturing_packets = true;
        collect();
    }
    PacketCapture(const PacketCapture&) = delete;
    PacketCapture& operator=(const PacketCapture&) = delete;
    ~PacketCapture() {
        std::ignore = managed_.userplane.set_tap({});
        managed_.capturing_packets = false;
    }

    Progress hand_over(std::string& output) { return backlog_.hand_over(output); }

private:
    /// A UE's bearers come and go.
    Result<> refresh_filter() {
        const TapFilter wanted = filter_();
        if (wanted.flows == applied_.flows && wanted.drops == applied_.drops) {
            return {};
        }
        return managed_.userplane.set_tap(wanted).map([&] { applied_ = wanted; });
    }

    void collect() {
        for (const TappedPacket& packet : managed_.userplane.read_tap()) {
            const std::string passed = packet.inbound ? "received" : "sent";
            backlog_.add(
                {{"time_us", packet.time.time_since_epoch() / 1us},
                 {"protocol", "ip"},
                 {"comment",
                  packet.drop_reason.empty() ? passed : fmt::format("dropped: {}", packet.drop_reason)},
                 {"cut_off",
                  packet.original_length - std::min(packet.original_length, packet.ip_packet.size())},
                 {"hex", to_hex(packet.ip_packet)}});
        }
        std::ignore = refresh_filter();  // It is tried again the next time
        managed_.loop.timers().start(timer_, 20ms, [this] { collect(); });
    }

    Managed& managed_;
    std::function<TapFilter()> filter_;
    TapFilter applied_;
    Backlog backlog_{managed_.counters};
    Timer timer_;
};

Job capture_packets(Managed& managed, std::function<TapFilter()> filter) {
    return [capture = std::make_shared<PacketCapture>(managed, std::move(filter))](std::string& output) {
        return capture->hand_over(output);
    };
}

std::string_view dissector_of(std::uint32_t ppid) {
    switch (ppid) {
        case sctp::ppid::m3ua:
            return "m3ua";
        case sctp::ppid::rua:
            return "rua";
        case sctp::ppid::hnbap:
            return "hnbap";
        case sctp::ppid::rna:
            return "rna";
        default:
            return "data";
    }
}

}  // namespace

Job follow(Managed& managed, const Request& request) {
    if (request.has("cell") == request.has("imsi")) {
        throw Refusal("give either --cell or --imsi");
    }
    const Selection selection(managed.gateway.state(), request);
    const auto backlog = std::make_shared<Backlog>(managed.counters);
    const auto follower = std::make_shared<log::Follower>(
        selection.cell().value_or(""), selection.imsi(), [backlog](const log::Line& line) {
            backlog->add(Json::parse(log::render(line, log::Format::json, false)));
        });
    return [backlog, follower, traffic = std::make_shared<TrafficWatch>(managed, selection)](
               std::string& output) { return backlog->hand_over(output); };
}

Job capture_signalling(Managed& managed, const Request& request) {
    const State& state = managed.gateway.state();
    const auto backlog = std::make_shared<Backlog>(managed.counters);
    const auto wanted = [selection = Selection(state, request)](sctp::AssociationId association) {
        const std::vector<const Cell*> cells = selection.cells();
        return selection.everything() || std::any_of(cells.begin(), cells.end(), [&](const Cell* cell) {
                   return cell->association == association || cell->iurh == association;
               });
    };
    const auto listener =
        std::make_shared<SignallingTap::Listener>([backlog, wanted](const TappedMessage& seen) {
            if (wanted(seen.association)) {
                backlog->add({{"time_us", std::chrono::system_clock::now().time_since_epoch() / 1us},
                              {"protocol", dissector_of(seen.ppid)},
                              {"from", describe(seen.from.address)},
                              {"from_port", seen.from.port},
                              {"to", describe(seen.to.address)},
                              {"to_port", seen.to.port},
                              {"hex", to_hex(seen.message)}});
            }
        });
    managed.transport.add_listener(listener);
    return [backlog, listener](std::string& output) { return backlog->hand_over(output); };
}

Job capture_bearer(Managed& managed, const Request& request) {
    const State& state = managed.gateway.state();
    const Selection selection(state, request);
    if (request.has("id") != selection.everything()) {
        throw Refusal("give either --id, or --cell or --imsi");
    }
    if (request.has("id")) {
        const FlowId flow(request.number("id", 0, UINT32_MAX));
        if (!state.connections.by_flow.contains(flow) && !managed.static_bearers.all().contains(flow)) {
            throw Refusal("there is no bearer {}", flow);
        }
        return capture_packets(managed, [flow] { return TapFilter{{flow}}; });
    }
    return capture_packets(managed, [&state, selection] {
        TapFilter filter;
        for (const Ue* ue : selection.ues()) {
            state.connections.for_each_bearer(
                *ue, [&](const Connection&, const Bearer& bearer) { filter.flows.push_back(bearer.flow); });
        }
        return filter;
    });
}

Job capture_drops(Managed& managed, const Request& /*request*/) {
    return capture_packets(managed, [] { return TapFilter{.drops = true}; });
}

}  // namespace hnbgw::management
