#include <CLI/CLI.hpp>
#include <iostream>

#include "cplane/config/config.hpp"
#include "cplane/daemon/launch.hpp"
#include "cplane/supervisor/program_check.hpp"
#include "dplane/dplane.hpp"

int main(int argc, char** argv) {
    using namespace hnbgw;

    std::string path = "/etc/hnbgw/hnbgw.toml";
    bool check = false;
    bool reference = false;
    std::uint32_t running_format = 0;
    CLI::App app("A Home NodeB Gateway. It runs in the foreground and logs to standard error.", "hnbgw");
    app.add_option("-c,--config", path, "The configuration")->type_name("FILE")->capture_default_str();
    app.add_flag("--check", check, "Check the configuration and exit");
    app.add_flag("--config-reference", reference, "Print every configuration key and exit");
    app.add_option(supervisor::check_option, running_format)->group("");
    app.set_version_flag("--version", "hnbgw " HNBGW_VERSION);
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : bad_input;
    }
    if (reference) {
        std::cout << config::reference();
        return 0;
    }
    if (running_format != 0) {
        return check_restart(path, running_format);
    }
    if (!check) {
        return launch(path, argv, dplane::start);
    }
    if (const Result<Settings> settings = config::load(path); !settings) {
        std::cerr << settings.error().message << '\n';
        return bad_input;
    }
    std::cout << path << ": ok\n";
    return 0;
}
