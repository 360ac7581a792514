#include <deque>
#include <nlohmann/json.hpp>

#include "bench/crowd/cell.hpp"
#include "bench/peers/command_line.hpp"
#include "bench/peers/commands.hpp"

namespace hnbgw::crowd {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Counters, associated, registered, connects, failed_connects, lost,
                                   accepted, rejected, backoffs, sent, ues_accepted, ues_rejected,
                                   error_indications)

namespace {

void add_options(CLI::App& app, Options& options) {
    using peers::add_number;
    app.option_defaults()->always_capture_default()->take_last();
    peers::add_endpoint(app, "--gateway", options.gateway, peers::iuh_port, "The gateway's iuh.listen");
    peers::add_address(app, "--from", options.from, "127.0.0.1", "The first cell's address");
    app.add_option("--port", options.port, "The port of every cell; 0 gives each a free one");
    add_number(app, "--addresses", options.addresses, 1, 1'000'000, "Consecutive addresses that cells share");
    add_number(app, "--cells", options.cells, 1, 100'000, "Cells");
    add_number(app, "--first-cell", options.first_cell, 0, 500'000, "The number in the first cell's names");
    peers::add_choice(app, "--conduct", options.conduct,
                      {"good", "flood", "deaf", "garbage", "bulky", "silent", "reconnect", "rename"},
                      "What the cells do");
    add_number(app, "--ues", options.ues, 0, 4096, "UEs that each cell registers");
    add_number(app, "--bytes", options.bytes, 1, 200'000, "In each message of a bulky cell");
    add_number(app, "--seconds", options.seconds, 1, 86'400, "Until it ends by itself");
    peers::add_sctp_options(app, options.sctp);
}

nlohmann::json json_of(const Counters& counters) {
    nlohmann::json report = counters;
    const auto& time = counters.until_all_registered;
    report["seconds_to_register"] = time ? nlohmann::json(*time / 1.0s) : nlohmann::json();
    return report;
}

void obey(const std::string& command, std::deque<Cell>& cells, Counters& counters) {
    if (command == "return") {
        counters.started = Clock::now();
        counters.until_all_registered.reset();
        std::ranges::for_each(cells, &Cell::connect);
    } else if (command == "cut" || command == "calm") {
        std::ranges::for_each(cells, command == "cut" ? &Cell::cut : &Cell::calm);
    } else {
        peers::require(command == "report" || command == "quit",
                       "the commands are report, calm, cut, return and quit");
    }
}

void run(const Options& options) {
    EventLoop loop;
    const auto transport = peers::value_or_fault(sctp::open_transport(loop, options.sctp));
    // These cells expect to be treated badly.
    const peers::Environment environment{loop.timers(), *transport, [](const std::string& /*fault*/) {}};
    Counters counters;
    std::deque<Cell> cells;
    for (std::uint32_t index = 0; index < options.cells; ++index) {
        cells.emplace_back(environment, options, counters, index);
    }
    peers::Commands commands(loop);  // If the input is a file or ends, only the time ends the run
    const TimePoint end = Clock::now() + options.seconds * 1s;
    obey("return", cells, counters);
    for (std::string command; command != "quit";) {
        command = Clock::now() < end ? commands.take() : "quit";
        if (command.empty()) {
            loop.run_once(end - Clock::now());
        } else {
            obey(command, cells, counters);
            fmt::print("{}\n", json_of(counters).dump());
            std::fflush(stdout);
        }
    }
}

}  // namespace
}  // namespace hnbgw::crowd

int main(int argc, char** argv) {
    CLI::App app(
        "Plays many cells, good or bad, against a running hnbgw. Takes the commands report, calm, "
        "cut, return and quit on standard input, and answers each with a line of JSON.",
        "hnbgw-crowd");
    hnbgw::crowd::Options options;
    hnbgw::crowd::add_options(app, options);
    hnbgw::peers::parse(app, argc, argv);
    try {
        hnbgw::crowd::run(options);
    } catch (const std::exception& error) {
        fmt::print(stderr, "hnbgw-crowd: {}\n", error.what());
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
