#include "cplane/config/osmo/import.hpp"

#include "cplane/config/osmo/output.hpp"

namespace hnbgw::config::osmo {

Result<Import> convert(std::string_view text, std::string_view file, const std::vector<IpPrefix>& host) {
    try {
        Line root = parse_vty(text, file);
        const Model model = read_model(root);
        Output out;
        write_gateway(out, model);
        write_core(out, model);
        write_timers(out, model);
        write_userplane(out, model, host);
        Import result{std::move(out.toml), omissions_in(root), std::move(out.checks)};
        result.toml += result.omissions.empty() ? "" : "\n# Not carried over:\n";
        for (const Omission& omission : result.omissions) {
            result.toml +=
                fmt::format("#   line {}: {} ({})\n", omission.line, omission.text, omission.reason);
        }
        return result;
    } catch (const Problem& problem) {
        return fail("{}", problem.what());
    }
}

}  // namespace hnbgw::config::osmo
