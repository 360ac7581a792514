#include <unistd.h>

#include <CLI/CLI.hpp>
#include <cstring>

#include "cplane/ctl/invocation.hpp"

namespace hnbgw::ctl {
namespace {

constexpr int command_failed = 1;
constexpr int bad_usage = 2;

using Action = Result<> (*)(const Invocation&);

/// What the command line has asked for.
struct Choice {
    Invocation invocation;
    Action action = nullptr;
};

/// Declares a command. Its options are kept as text, and the gateway checks them.
class Command {
public:
    Command(CLI::App& app, Choice& choice, std::string path = {})
        : app_(&app), choice_(&choice), path_(std::move(path)) {}

    Command add(const std::string& name, const std::string& help, Action action) {
        CLI::App* added =
            app_->add_subcommand(name, help)->fallthrough()->require_subcommand(action != nullptr ? 0 : 1, 1);
        const std::string path = path_.empty() ? name : path_ + " " + name;
        added->preparse_callback([choice = choice_, path, action](std::size_t) {
            choice->invocation.arguments["command"] = path;
            choice->action = action;
        });
        return {*added, *choice_, path};
    }

    CLI::Option* option(const std::string& names, const std::string& value, const std::string& help) {
        const auto keep = [choice = choice_, key = key_of(names)](const std::string& given) {
            choice->invocation.arguments[key] = given;
        };
        return app_->add_option_function<std::string>(names, keep, help)->type_name(value);
    }

    Command& flag(const std::string& name, const std::string& help) {
        app_->add_flag_callback(
            name, [choice = choice_, key = key_of(name)] { choice->invocation.arguments[key] = ""; }, help);
        return *this;
    }

    Command& with_filters() {
        option("--cell", "CELL", "Only this cell, by HNB Identity or cell identity");
        option("--imsi", "IMSI", "Only this UE");
        return *this;
    }

    Command& with_duration() {
        option("--duration", "SECONDS", "Stop after this long")->check(CLI::Range(1, 86400));
        return *this;
    }

    Command& with_output() {
        option("-o,--output", "FILE", "The pcapng file, or - for standard output")->required();
        return with_duration();
    }

private:
    static std::string key_of(const std::string& names) {
        const auto dashes = names.find("--");
        return dashes == std::string::npos ? names : names.substr(dashes + 2);
    }

    CLI::App* app_;
    Choice* choice_;
    std::string path_;
};

void declare_bearers(Command& program) {
    Command bearers =
        program.add("bearers", "List bearers, with their endpoints and traffic", show_listing).with_filters();
    Command add =
        bearers.add("add-static", "Make bearers without signalling, and print UPLINK DOWNLINK for each",
                    show_new_bearers);
    add.option("--count", "N", "How many")->required();
    add.option("--cell", "ADDR", "The peer on the cells' side")->required();
    add.option("--core", "ADDR", "The peer on the core's side")->required();
    add.option("--kind", "KIND", "data (the default), voice or voice-transparent");
    add.option("--cell-teid", "TEID", "The first TEID towards the cell. Without it, packets keep theirs");
    add.option("--core-teid", "TEID", "The same towards the core");
    add.option("--cell-port", "PORT", "The cell's first RTP port. Without it, packets keep theirs");
    add.option("--core-port", "PORT", "The same for the core");
    bearers.add("remove-static", "Remove static bearers", show_report)
        .flag("--all", "All of them")
        .option("--id", "ID", "This one");
}

void declare_state(Command& program) {
    program.add("status", "Show the gateway at a glance", show_report);
    program.add("cells", "List registered cells", show_listing)
        .with_filters()
        .add("deregister", "De-register a cell", show_report)
        .option("cell", "CELL", "Its HNB Identity or cell identity")
        ->required();
    Command ue = program.add("ues", "List registered UEs", show_listing)
                     .with_filters()
                     .add("deregister", "De-register a UE", show_report);
    ue.option("--imsi", "IMSI", "Every context of this UE");
    ue.option("--context", "HEX", "This context");
    declare_bearers(program);
    Command core = program.add("core", "Show M3UA links, MSCs and SGSNs", show_report);
    core.add("drain", "Give a node no new UEs", show_report)
        .option("node", "NODE", "Its name or point code")
        ->required();
    core.add("undrain", "Give it new UEs again", show_report)
        .option("node", "NODE", "Its name or point code")
        ->required();
    program.add("relocations", "Show handovers: outcomes, switch times and the latest", show_report)
        .with_filters();
    program.add("ports", "List the user plane's ports", show_listing);
    program.add("pools", "List the user plane's pools, and how much of each is in use", show_listing);
    program.add("paths", "List GTP-U peers", show_listing);
    program.add("workers", "List workers, with their cost and load since the start", show_listing);
    program.add("counters", "Show counters", show_counters).flag("--all", "Those at zero too");
    program.add("drops", "Show dropped packets by reason", show_counters)
        .flag("--all", "Reasons at zero too");
    Command top = program.add("top", "Show rates, live", show_top);
    top.option("--interval", "SECONDS", "Between views; 1 by default")->check(CLI::Range(0.05, 3600.0));
    top.option("--count", "N", "Stop after this many views")->check(CLI::Range(1, 1'000'000));
}

void declare_tools(Command& program) {
    program.add("reload", "Read the configuration again", show_report);
    program.add("restart", "Replace the gateway by the installed program, and keep its calls", restart)
        .flag("--dry-run", "Only check, and say which calls it would end")
        .flag("--force", "Do not ask if it would end calls");
    program.add("log-level", "Show or set the log level", show_report)
        .option("level", "LEVEL", "debug, info, warning or error");
    program.add("follow", "Show all that happens to one cell or UE", show_followed)
        .with_filters()
        .with_duration();
    Command capturing = program.add("capture", "Write a file for Wireshark", nullptr);
    capturing.add("signalling", "Iuh, Iurh and M3UA; with a filter, only the cell's", capture)
        .with_filters()
        .with_output();
    capturing.add("bearer", "The packets of one bearer, or of a cell's or UE's", capture)
        .with_filters()
        .with_output()
        .option("--id", "ID", "This bearer");
    capturing.add("drops", "Dropped packets, each with its reason as a comment", capture).with_output();
    program.add("decode", "Decode PDUs, one in hex on each line of input. Needs no gateway", decode)
        .option("protocol", "PROTOCOL", "What they are")
        ->required()
        ->transform(CLI::IsMember({"hnbap", "rua", "ranap", "rna"}, CLI::ignore_case));
    program.add("import-osmo", "Print the configuration that matches an osmo-hnbgw one", import_osmo)
        .option("file", "FILE", "osmo-hnbgw.cfg")
        ->required();
    Command examine = program.add("doctor", "Check this host against a configuration", doctor);
    examine.option("-c,--config", "FILE", "/etc/hnbgw/hnbgw.toml by default")
        ->excludes(examine.option("file", "FILE", "The same"));
    examine.option("--user", "NAME", "Judge for this user; by default the service's for its file, else you");
    examine.option("--root", "DIR", "Read /sys, /proc and /dev from a copy under this folder");
}

/// The gateway's own default, unless only the system service's socket is there.
std::string default_socket() {
    constexpr const char* plain = "/run/hnbgw.sock";
    constexpr const char* service = "/run/hnbgw/hnbgw.sock";
    return ::access(plain, F_OK) != 0 && ::access("/run/hnbgw", F_OK) == 0 ? service : plain;
}

Result<> carry_out(const Choice& choice) {
    try {
        Result<> outcome = choice.action(choice.invocation);
        return std::fflush(stdout) == 0 ? outcome : fail("cannot write the output: {}", std::strerror(errno));
    } catch (const std::exception& error) {
        return fail("{}", error.what());
    }
}

int run(int argc, char** argv) {
    Choice choice{{.socket = default_socket()}};
    CLI::App app("Looks into and steers a running hnbgw.", "hnbgw-ctl");
    app.add_option("-s,--socket", choice.invocation.socket, "The gateway's control socket")
        ->type_name("PATH")
        ->envname("HNBGW_SOCKET")
        ->capture_default_str();
    app.add_flag("--json", choice.invocation.json, "Print JSON, for scripts");
    app.set_version_flag("--version", "hnbgw-ctl " HNBGW_VERSION);
    app.require_subcommand(0, 1);
    Command program(app, choice);
    declare_state(program);
    declare_tools(program);
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : bad_usage;
    }
    if (choice.action == nullptr) {
        fmt::print(stderr, "{}", app.help());
        return bad_usage;
    }
    const Result<> outcome = carry_out(choice);
    if (!outcome) {
        fmt::print(stderr, "hnbgw-ctl: {}\n", outcome.error().message);
    }
    return outcome ? 0 : command_failed;
}

}  // namespace
}  // namespace hnbgw::ctl

int main(int argc, char** argv) {
    return hnbgw::ctl::run(argc, argv);
}
