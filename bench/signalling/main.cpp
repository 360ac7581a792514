#include <cstdlib>
#include <nlohmann/json.hpp>

#include "bench/signalling/measures.hpp"
#include "shared/log.hpp"

namespace hnbgw::bench {
namespace {

constexpr std::string_view usage =
    R"(Usage: signalling_bench MEASURE, which scripts/bench runs.

  scale UES RUNS BATCHES
  footprint DAEMON-PID UES RUNS BATCHES
  roam CELLS UES CORE-ADDRESS CELL-ADDRESS OTHER-CELL-ADDRESS BEARERS-FILE
  switchover MILLISECONDS
  pauses MILLISECONDS
  echo
  codec [GOOGLE BENCHMARK OPTION...]
)";

void print(const nlohmann::json& figures) {
    fmt::print("{}\n", figures.dump());
}

/// Returns the exit status.
int run(int argc, char** argv) {
    const std::string_view measure = argc > 1 ? argv[1] : "";
    const auto number = [argv](int position) {
        return static_cast<std::uint32_t>(std::stoul(argv[position]));
    };
    if (measure == "scale" && argc == 5) {
        print(measure_scale(number(2), number(3), number(4)));
    } else if (measure == "footprint" && argc == 6) {
        print(measure_footprint(std::stoi(argv[2]), number(3), number(4), number(5)));
    } else if (measure == "roam" && argc == 8) {
        roam({number(2), number(3), ip(argv[4]), ip(argv[5]), ip(argv[6])}, argv[7]);
    } else if (measure == "switchover" && argc == 3) {
        print(measure_switchover(number(2) * 1ms));
    } else if (measure == "pauses" && argc == 3) {
        print(measure_pauses(number(2) * 1ms));
    } else if (measure == "echo" && argc == 2) {
        serve_echo();
    } else if (measure == "codec") {
        measure_codec(argc - 1, argv + 1);
    } else {
        fmt::print(stderr, "{}", usage);
        return 2;
    }
    return EXIT_SUCCESS;
}

}  // namespace
}  // namespace hnbgw::bench

int main(int argc, char** argv) {
    using namespace hnbgw;

    log::write_in_background();
    int status = EXIT_FAILURE;
    try {
        status = bench::run(argc, argv);
    } catch (const std::exception& error) {
        log::error("{}", error.what());
    }
    log::flush(1s);
    return status;
}
