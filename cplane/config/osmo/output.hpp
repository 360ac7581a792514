#pragma once

#include <utility>

#include "cplane/config/osmo/model.hpp"

namespace hnbgw::config::osmo {

/// The configuration as it is being written.
struct Output {
    std::string toml;
    std::vector<std::string> checks;

    /// `header` has its brackets. It is written only if something follows.
    void section(std::string_view header) { header_ = header; }
    /// `value` is in TOML, or a number.
    template <typename T>
    void key(std::string_view name, const T& value) {
        add(fmt::format("{} = {}", name, value));
    }
    template <typename T>
    void quoted(std::string_view name, const T& value) {
        add(fmt::format("{} = \"{}\"", name, value));
    }
    void seconds(std::string_view name, std::uint32_t count) { quoted(name, fmt::format("{}s", count)); }
    /// Tells the user, here and on standard error. It must be one line.
    template <typename... Args>
    void check(fmt::format_string<Args...> format, Args&&... args) {
        add("# CHECK: " + checks.emplace_back(fmt::format(format, std::forward<Args>(args)...)));
    }

private:
    void add(const std::string& line) {
        if (!header_.empty()) {
            toml += (toml.empty() ? "" : "\n") + std::exchange(header_, {}) + '\n';
        }
        toml += line + '\n';
    }

    std::string header_;
};

// These also give their reason to the lines that they cannot carry over.
void write_gateway(Output& out, const Model& model);
void write_core(Output& out, const Model& model);
void write_timers(Output& out, const Model& model);
void write_userplane(Output& out, const Model& model, const std::vector<IpPrefix>& host);

}  // namespace hnbgw::config::osmo
