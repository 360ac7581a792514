#pragma once

#include <CLI/CLI.hpp>

#include "cplane/sctp/transport.hpp"

/// What the command lines of hnbgw-sim and hnbgw-crowd have in common.
namespace hnbgw::peers {

/// An option that `parse` turns into `value`.
template <typename T, typename Parser>
CLI::Option* add_parsed(CLI::App& app, const std::string& name, T& value, Parser parse,
                        const std::string& fallback, const std::string& help) {
    const auto store = [&value, parse, name](const std::string& text) {
        const auto parsed = parse(text);
        if (!parsed) {
            throw CLI::ValidationError(name, parsed.error().message);
        }
        value = *parsed;
    };
    store(fallback);
    return app.add_option_function<std::string>(name, store, help)->default_str(fallback);
}

inline void add_address(CLI::App& app, const char* name, IpAddress& value, const char* fallback,
                        const char* help) {
    add_parsed(app, name, value, IpAddress::parse, fallback, help)->type_name("ADDRESS");
}

inline void add_endpoint(CLI::App& app, const char* name, SocketAddress& value, std::uint16_t port,
                         const char* help) {
    const auto parse = [port](std::string_view text) { return SocketAddress::parse(text, port); };
    add_parsed(app, name, value, parse, fmt::format("127.0.0.1:{}", port), help)->type_name("ADDRESS[:PORT]");
}

template <typename T>
void add_number(CLI::App& app, const char* name, T& value, std::type_identity_t<T> least,
                std::type_identity_t<T> most, const char* help) {
    app.add_option(name, value, help)->check(CLI::Range(least, most).description(""));
}

/// The enumerators of `T` are named in their order. The first is the default.
template <typename T>
void add_choice(CLI::App& app, const char* name, T& value, const std::vector<std::string>& choices,
                const char* help) {
    const auto store = [&value, choices](const std::string& text) {
        value = static_cast<T>(std::find(choices.begin(), choices.end(), text) - choices.begin());
    };
    app.add_option_function<std::string>(name, store, help)
        ->check(CLI::IsMember(choices))
        ->default_str(choices[0]);
}

inline void add_sctp_options(CLI::App& app, sctp::Settings& sctp) {
    app.add_option("--sctp-udp-port", sctp.udp_port,
                   "Send SCTP inside UDP from this port, which needs no privileges");
    app.add_option("--gateway-udp-port", sctp.remote_udp_port, "The gateway's sctp.udp_port");
}

/// Ends the program if it has printed help or an error.
inline void parse(CLI::App& app, int argc, char** argv) {
    constexpr int usage_status = 2;
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        std::exit(app.exit(error) == 0 ? 0 : usage_status);
    }
}

}  // namespace hnbgw::peers
