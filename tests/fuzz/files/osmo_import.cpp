#include "cplane/config/config.hpp"
#include "cplane/config/osmo/import.hpp"
#include "cplane/config/text_file.hpp"
#include "cplane/config/value.hpp"
#include "shared/text.hpp"
#include "tests/cplane/config/osmo_sample.hpp"
#include "tests/fuzz/harness/target.hpp"
#include "tests/fuzz/harness/text.hpp"

namespace hnbgw::fuzz {
namespace {

/// What the unit test's samples leave out.
constexpr std::string_view rarer_lines = R"(log stderr
 logging level set-all notice
cs7 instance 0
 point-code format 7 7
 asp one 2905 0 m3ua
  remote-ip localhost
  no shutdown
 sccp-address s
  point-code 1-3
cs7 instance 1
 sccp-address t
  point-code 2
hnbgw
 sccp cr max-payload-len 0
 iups
  remote-addr s
 iucs
  remote-addr t
sgsn 5
)";

/// A file that contradicts itself may give settings that do so too, which `import-osmo` reports. But they
/// are always TOML, with keys that exist.
void require_loadable(const std::string& toml) {
    try {
        (void)config::parse_toml(toml, "output");
    } catch (const config::Problem& problem) {
        broken("the result is TOML", problem.what());
    }
    if (const auto settings = config::parse(toml, "output"); !settings) {
        const std::string& refusal = settings.error().message;
        require(refusal.find(": unknown ") == std::string::npos, "the result has only known keys", refusal);
    }
}

void check_import(ByteView content) {
    const auto imported = config::osmo::convert(config::normalised_text(text_of(content)), "osmo-hnbgw.cfg");
    if (!imported) {
        require_plain_line(imported.error().message);
        return;
    }
    for (const config::osmo::Omission& omission : imported->omissions) {
        require_plain_line(omission.text);
    }
    for (const std::string& check : imported->checks) {
        require_plain_line(check);
    }
    require_loadable(imported->toml);
}

std::vector<Bytes> import_seeds() {
    return {octets_of(config::osmo_sample), octets_of(config::osmo_core_sample), octets_of(rarer_lines)};
}

std::vector<std::string> import_words() {
    std::vector<std::string> words{"::1", "default", "standard", "shutdown", "tcp", "65535", "32767"};
    const std::string samples =
        fmt::format("{}{}{}", config::osmo_sample, config::osmo_core_sample, rarer_lines);
    for (const std::string_view line : split(samples, "\n")) {
        words.push_back(fmt::format("\n{}", line));
    }
    return words;
}

const Registration import_target(
    {.name = "osmo-import", .run = check_import, .seeds = import_seeds, .words = import_words});

}  // namespace
}  // namespace hnbgw::fuzz
