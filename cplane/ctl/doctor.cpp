#include "cplane/config/config.hpp"
#include "cplane/ctl/client.hpp"
#include "cplane/host/checks.hpp"

namespace hnbgw::ctl {
namespace {

constexpr const char* service_file = "/etc/hnbgw/hnbgw.toml";

/// The service's file is judged as the service would start with it, whoever asks.
Result<host::Account> account_for(const Invocation& invocation, const std::string& file,
                                  const std::filesystem::path& root) {
    const std::string user = invocation.argument("user");
    if (!user.empty()) {
        return user == host::Account::service_user ? host::Account::of_service(root)
                                                   : host::Account::of_user(user);
    }
    std::error_code absent;
    const Result<host::Account> service = host::Account::of_service(root);
    return service && std::filesystem::equivalent(file, service_file, absent)
               ? *service
               : host::Account::of_this_process();
}

std::string_view result_of(const host::Finding& finding) {
    const std::string_view failed = finding.severity == host::Severity::problem ? "problem" : "warning";
    return finding.holds ? "ok" : failed;
}

void print_findings(const std::vector<host::Finding>& findings, bool as_json) {
    Json records = Json::array();
    for (const host::Finding& finding : findings) {
        if (as_json) {
            records.push_back({{"topic", finding.topic},
                               {"result", result_of(finding)},
                               {"check", finding.claim},
                               {"fault", finding.holds ? Json() : Json(finding.fault)},
                               {"remedy", finding.holds ? Json() : Json(finding.remedy)}});
        } else if (finding.holds) {
            fmt::print("ok       {}\n", finding.claim);
        } else {
            fmt::print("{}  {}\n         mend: {}\n", result_of(finding), finding.fault, finding.remedy);
        }
    }
    if (as_json) {
        fmt::print("{}\n", records.dump(-1, ' ', false, Json::error_handler_t::replace));
    }
}

}  // namespace

Result<> doctor(const Invocation& invocation) {
    const std::string file = invocation.argument("config", invocation.argument("file", service_file));
    const std::filesystem::path root = invocation.argument("root", "/");
    const Result<host::Account> account = account_for(invocation, file, root);
    if (!account) {
        return failure_of(account);
    }
    if (account->kind == host::Account::Kind::service) {
        setenv("RUNTIME_DIRECTORY", host::Account::service_folder,
               1);  // The default place of the control socket
    }
    const Result<Settings> settings = config::load(file);
    if (!settings) {
        return failure_of(settings);
    }
    const bool gateway_runs =
        root == "/" && fetch(settings->gateway.control_socket, {{"command", "status"}}).has_value();
    const std::vector<host::Finding> findings = host::examine(*settings, {root, *account, gateway_runs});
    print_findings(findings, invocation.json);
    const auto problems = std::ranges::count(findings, "problem", result_of);
    return problems == 0 ? Result<>() : fail("problems found: {}", problems);
}

}  // namespace hnbgw::ctl
