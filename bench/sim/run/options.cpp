#include "bench/sim/run/options.hpp"

#include "bench/peers/command_line.hpp"
#include "bench/peers/numbering.hpp"

namespace hnbgw::sim {
namespace {

using peers::add_address, peers::add_choice, peers::add_endpoint, peers::add_number, peers::add_parsed;

void add_milliseconds(CLI::App& app, const std::string& name, Duration& value, unsigned fallback,
                      unsigned least, const std::string& help) {
    constexpr unsigned one_day = 86'400'000;
    const auto store = [&value](unsigned count) { value = std::chrono::milliseconds(count); };
    store(fallback);
    app.add_option_function<unsigned>(name, store, help)
        ->check(CLI::Range(least, one_day).description(""))
        ->type_name("MS")
        ->default_str(std::to_string(fallback));
}

void add_network_options(CLI::App& app, Options& options) {
    add_endpoint(app, "--gateway", options.gateway, peers::iuh_port, "The gateway's iuh.listen");
    add_endpoint(app, "--iurh", options.iurh, 25471, "The gateway's iurh.listen");
    add_endpoint(app, "--stp", options.stp, peers::m3ua_port,
                 "Where the simulated STP listens: the gateway's ss7.stp");
    add_address(app, "--first-cell", options.first_cell, "127.0.1.1",
                "The first cell's address; the others follow it");
    add_address(app, "--core-media", options.core_media, "127.0.0.2", "Where the core ends bearers");
    add_address(app, "--macro-media", options.macro_media, "127.0.0.3",
                "Where the macro network ends bearers");
    add_parsed(app, "--plmn", options.plmn, Plmn::parse, "001-01", "The gateway's PLMN");
    add_parsed(app, "--msc", options.point_codes.cs, PointCode::parse, "0.23.1",
               "The simulated MSC's point code");
    add_parsed(app, "--sgsn", options.point_codes.ps, PointCode::parse, "0.23.4",
               "The simulated SGSN's point code");
    peers::add_sctp_options(app, options.sctp);
}

void add_scenario_options(CLI::App& app, Options& options) {
    add_choice(app, "--service", options.service, {"both", "voice", "data", "signalling", "none"},
               "What each phone uses: a call, a data session, connections without bearers, or nothing");
    add_choice(app, "--way", options.way, {"tnl-update", "relayed", "iurh", "ranap", "core"},
               "How to hand over");
    add_choice(app, "--mode", options.mode, {"bicast", "switch", "complete"},
               "The gateway's relocation.on_tnl_update");
    add_choice(app, "--completion", options.completion, {"relocation-complete", "tnl-update"},
               "How a target reports that the phone has arrived");
    add_number(app, "--cells", options.cells, 2, 100'000, "Cells");
    add_number(app, "--ues", options.ues, 1, 1'000'000, "Phones");
    add_number(app, "--handovers", options.handovers, 0, 10'000'000, "Handovers of each phone");
    app.add_flag("--garbage", options.garbage, "Have each cell send undecodable signalling before the calls");
    CLI::Option* directed = app.add_flag("--directed", options.directed,
                                         "Make call after call, and fail nodes, as standard input commands");
    app.add_option("--seed", options.seed, "Draw each call's service, ways and times at random")
        ->needs(directed);
    app.add_flag("--emergency", options.emergency, "Register the phones for emergency calls");
    add_milliseconds(app, "--radio-time", options.radio_time, 50, 0,
                     "From a handover's preparation to its completion");
    add_milliseconds(app, "--dwell", options.dwell, 300, 0, "Time in a cell between handovers");
    add_milliseconds(app, "--linger", options.linger, 0, 0, "Time that the cells stay after the last call");
    add_milliseconds(app, "--timeout", options.timeout, 20'000, 10, "The longest wait for any one thing");
}

void add_traffic_options(CLI::App& app, TrafficSettings& traffic) {
    add_number(app, "--data-rate", traffic.data_rate, 1, 100'000,
               "Data packets a second, for each phone and direction");
    add_number(app, "--data-size", traffic.data_size, DataEnd::smallest_packet, 3000,
               "Bytes in each IP packet");
    app.add_flag("--tolerate-loss", traffic.tolerate_loss, "Count lost packets, but not as a fault");
    app.add_option("--window", traffic.window,
                   "Pause a stream while this many of its packets are under way; 0 never does");
}

}  // namespace

Options parse_options(int argc, char** argv) {
    Options options;
    CLI::App app(
        "Simulates cells, a core network and phones, hands the phones over through a running hnbgw, "
        "and checks every packet.",
        "hnbgw-sim");
    app.option_defaults()->always_capture_default()->take_last();
    app.set_version_flag("--version", "hnbgw-sim " HNBGW_VERSION);
    add_scenario_options(app, options);
    add_traffic_options(app, options.traffic);
    add_network_options(app, options);
    app.add_option("--capture", options.capture, "Write all SCTP and UDP of this host to a pcap file")
        ->type_name("FILE");
    app.add_flag("--json", options.json, "Print the result as JSON, and the steps on standard error");
    app.add_flag("--quiet", options.quiet, "Do not tell the steps");
    peers::parse(app, argc, argv);
    options.json |= options.directed;
    return options;
}

}  // namespace hnbgw::sim
